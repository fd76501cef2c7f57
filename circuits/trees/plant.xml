<?xml version="1.0"?>
<opsa-mef>
  <define-initiating-event name="leak" event-tree="response"/>
  <define-event-tree name="response">
    <define-functional-event name="isolation"/>
    <define-functional-event name="cooling"/>
    <define-sequence name="safe"/>
    <define-sequence name="release"/>
    <define-sequence name="damage"/>
    <initial-state>
      <fork functional-event="isolation">
        <path state="success">
          <collect-formula><not><gate name="no_isolation"/></not></collect-formula>
          <sequence name="safe"/>
        </path>
        <path state="failure">
          <collect-formula><gate name="no_isolation"/></collect-formula>
          <set-house-event name="flooded"><constant value="true"/></set-house-event>
          <fork functional-event="cooling">
            <path state="success">
              <collect-formula><not><gate name="no_cooling"/></not></collect-formula>
              <sequence name="release"/>
            </path>
            <path state="failure">
              <collect-formula><gate name="no_cooling"/></collect-formula>
              <sequence name="damage"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>

  <define-fault-tree name="Isolation">
    <define-gate name="no_isolation">
      <or><basic-event name="power"/><and><basic-event name="valve1"/><basic-event name="valve2"/></and></or>
    </define-gate>
  </define-fault-tree>
  <define-fault-tree name="Cooling">
    <define-gate name="no_cooling">
      <or>
        <basic-event name="power"/>
        <and><basic-event name="pump"/><or><basic-event name="spare"/><house-event name="flooded"/></or></and>
      </or>
    </define-gate>
  </define-fault-tree>

  <model-data>
    <define-house-event name="flooded"><constant value="false"/></define-house-event>
    <define-parameter name="valve_rate">
      <lognormal-deviate><float value="1e-5"/><float value="5"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-basic-event name="valve1">
      <periodic-test><parameter name="valve_rate"/><float value="4380"/><float value="4380"/><system-mission-time/></periodic-test>
    </define-basic-event>
    <define-basic-event name="valve2">
      <periodic-test><parameter name="valve_rate"/><float value="4380"/><float value="2190"/><system-mission-time/></periodic-test>
    </define-basic-event>
    <define-basic-event name="power">
      <GLM><float value="0"/><float value="2e-6"/><float value="0.05"/><system-mission-time/></GLM>
    </define-basic-event>
    <define-basic-event name="pump"><exponential><float value="1e-5"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="spare"><float value="0.02"/></define-basic-event>
  </model-data>
</opsa-mef>
