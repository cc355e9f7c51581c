package fom

import "testing"

func switchTable(switches string) string { return "<switches>" + switches + "</switches>" }

func listSwitchesOn(m *Model) []string {
	var on []string
	for _, name := range switchNames {
		if m.Switch(name) {
			on = append(on, name)
		}
	}
	return on
}

func TestAModulesSwitchesHold(t *testing.T) {
	m := federate(t, readFile(t, "testdata/small.xml"))
	expectEqual(t, "stated", m.Switches, map[string]bool{AutoProvide: true, ConveyProducer: false})
	expectEqual(t, "on", listSwitchesOn(m), []string{AutoProvide, NonRegulatedGrant})
	expectEqual(t, "resign", m.AutomaticResign, UnconditionallyDivestAttributes)
}

func TestEachFormOfASwitchIsRead(t *testing.T) {
	for table, want := range map[string]map[string]bool{
		switchTable(`<autoProvide isEnabled="true"/>`):           {AutoProvide: true},
		switchTable(`<autoProvide isEnabled="0"/>`):              {AutoProvide: false},
		switchTable(`<autoProvide/>`):                            {AutoProvide: false},
		switchTable(`<autoProvide> Enabled </autoProvide>`):      {AutoProvide: true},
		switchTable(`<autoProvide>Disabled</autoProvide>`):       {AutoProvide: false},
		switchTable(`<autoProvide>NA</autoProvide>`):             {},
		switchTable(`<vendorSwitch isEnabled="true"/>`):          {},
		switchTable(`<sendServiceReportsToFile isEnabled="1"/>`): {ReportsToFile: true},
		`<switches autoProvide="Enabled"/>`:                      {AutoProvide: true},
	} {
		expectEqual(t, table, readText(t, hla4Module(table)).Switches, want)
	}
	for action, want := range map[string]string{
		`<automaticResignAction resignAction="NoAction"/>`:              NoAction,
		`<automaticResignAction>DELETE_OBJECTS</automaticResignAction>`: DeleteObjects,
		`<automaticResignAction/>`:                                      NoAction,
		`<automaticResignAction resignAction="Vanish"/>`:                "",
	} {
		expectEqual(t, action, readText(t, olderModule(switchTable(action))).AutomaticResign, want)
	}
}

func TestTheProducerIsConveyedByEdition(t *testing.T) {
	hla4 := readText(t, hla4Module(""))
	older := readText(t, olderModule(""))
	asks := readText(t, olderModule(switchTable(`<conveyProducingFederate isEnabled="true"/>`)))
	prefixed := readText(t, `<o:objectModel xmlns:o="http://standards.ieee.org/IEEE1516-2025"/>`)
	expectEqual(t, "HLA 4", listSwitchesOn(federate(t, hla4, prefixed)), []string{ConveyProducer, NonRegulatedGrant})
	expectEqual(t, "1516-2010", federate(t, older).Switch(ConveyProducer), false)
	expectEqual(t, "1.3", federate(t, readText(t, "(FED)")).Switch(ConveyProducer), false)
	expectEqual(t, "a mix", expectAnyOrder(t, hla4, older).Switch(ConveyProducer), false)
	expectEqual(t, "one asks", expectAnyOrder(t, hla4, older, asks).Switch(ConveyProducer), true)
}

func TestSwitchesThatDifferMergeInAnyOrder(t *testing.T) {
	on := readText(t, hla4Module(switchTable(`<autoProvide isEnabled="true"/><nonRegulatedGrant isEnabled="true"/>
		<automaticResignAction resignAction="NoAction"/>`)))
	off := readText(t, hla4Module(switchTable(`<autoProvide/><nonRegulatedGrant/><allowRelaxedDDM/>
		<automaticResignAction resignAction="DeleteObjects"/>`)))
	m := expectAnyOrder(t, on, off)
	expectEqual(t, "switches", m.Switches,
		map[string]bool{AutoProvide: true, NonRegulatedGrant: false, AllowRelaxedDDM: false})
	expectEqual(t, "resign", m.AutomaticResign, DeleteObjects)
}
