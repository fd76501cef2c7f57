<?xml version="1.0" encoding="UTF-8"?>
<!-- A half adder as a DX Competition system. -->
<systemCatalog xmlns="urn:org:dx-competition:system">
  <systems>
    <system>
      <systemName>half_adder</systemName>
      <components>
        <component><name>a</name><componentType>port</componentType></component>
        <component><name>b</name><componentType>port</componentType></component>
        <component><name>sum</name><componentType>port</componentType></component>
        <component><name>carry</name><componentType>port</componentType></component>
        <component><name>odd</name><componentType>xor2</componentType></component>
        <component><name>odd.o</name><componentType>wire</componentType></component>
        <component><name>odd.i1</name><componentType>wire</componentType></component>
        <component><name>odd.i2</name><componentType>wire</componentType></component>
        <component><name>both</name><componentType>and2</componentType></component>
        <component><name>both.o</name><componentType>wire</componentType></component>
        <component><name>both.i1</name><componentType>wire</componentType></component>
        <component><name>both.i2</name><componentType>wire</componentType></component>
      </components>
      <connections>
        <connection><c1>odd.o</c1><c2>sum</c2></connection>
        <connection><c1>odd.i1</c1><c2>a</c2></connection>
        <connection><c1>odd.i2</c1><c2>b</c2></connection>
        <connection><c1>both.o</c1><c2>carry</c2></connection>
        <connection><c1>both.i1</c1><c2>a</c2></connection>
        <connection><c1>both.i2</c1><c2>b</c2></connection>
      </connections>
    </system>
  </systems>
</systemCatalog>
