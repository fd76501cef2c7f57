<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="Relief">
    <define-gate name="overpressure">
      <or>
        <and><basic-event name="valve1"/><basic-event name="valve2"/><basic-event name="valve3"/></and>
        <and><basic-event name="sensor"/><not><house-event name="manned"/></not></and>
      </or>
    </define-gate>
    <define-house-event name="manned"><constant value="false"/></define-house-event>
    <define-basic-event name="sensor">
      <periodic-test>
        <parameter name="rate"/><float value="0.1"/><float value="720"/><float value="360"/><system-mission-time/>
      </periodic-test>
    </define-basic-event>
    <define-parameter name="rate"><float value="2e-6"/></define-parameter>
    <define-CCF-group name="valves" model="phi-factor">
      <members><basic-event name="valve1"/><basic-event name="valve2"/><basic-event name="valve3"/></members>
      <distribution><exponential><parameter name="rate"/><system-mission-time/></exponential></distribution>
      <factors>
        <factor level="1"><float value="0.9"/></factor>
        <factor level="2"><float value="0.07"/></factor>
        <factor level="3"><float value="0.03"/></factor>
      </factors>
    </define-CCF-group>
  </define-fault-tree>
</opsa-mef>
