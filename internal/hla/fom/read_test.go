package fom

import (
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/files/input"
)

// module2000 has each form that only 1516-2000 writes, and a part of that edition's MOM.
const module2000 = `<!DOCTYPE objectModel SYSTEM "HLA.dtd"><objectModel DTDversion="1516.2">
<objects><objectClass name="HLAobjectRoot">
 <attribute name="HLAprivilegeToDeleteObject" dimensions="NA" transportation="HLAbestEffort" order="Receive"/>
 <objectClass name="Boat">
  <attribute name="Place" dimensions="East Federate " transportation="Radio" order="TimeStamp"/>
 </objectClass>
 <objectClass name="HLAmanager"><objectClass name="HLAfederate">
  <attribute name="HLAfederateHandle" dimensions="Federate" transportation="HLAbestEffort" order="TimeStamp"/>
  <attribute name="Mood" transportation="HLAbestEffort" order="Receive"/>
 </objectClass></objectClass>
</objectClass></objects>
<interactions><interactionClass name="HLAinteractionRoot" transportation="HLAbestEffort" order="Receive">
 <interactionClass name="Horn" transportation="NA" order="NA"><parameter name="Pitch"/></interactionClass>
</interactionClass></interactions>
<dimensions><dimension name="East" upperBound="200" value="[1 .. 9)"/><dimension name="Federate"/></dimensions>
<transportations>
 <transportation name="HLAreliable"/><transportation name="HLAbestEffort"/><transportation name="Radio"/>
</transportations>
<switches autoProvide="Enabled" autoProvideNotes="1" serviceReporting="Disabled"/></objectModel>`

func TestRealModulesAreRead(t *testing.T) {
	restaurant := map[string]Dimension{"SodaFlavor": {3, 0, 3}, "BarQuantity": {25, 0, 1}, "WaiterId": {20, 0, 0}}
	for name, want := range map[string]struct {
		objects    int
		dimensions map[string]Dimension
	}{
		"RestaurantFOMmodule.xml": {39, restaurant},
		"HLAstandardMIM.xml":      {4, map[string]Dimension{"HLAfederate": {}, "HLAserviceGroup": {UpperBound: 7}}},
		"RPR-Base_v2.0.xml":       {3, map[string]Dimension{}},
		"RPR-Physical_v2.0.xml":   {20, map[string]Dimension{}},
	} {
		m := readReal(t, name)
		expectEqual(t, name, len(m.Objects), want.objects)
		expectEqual(t, name, m.Dimensions, want.dimensions)
	}
	expectEqual(t, "interactions", len(readReal(t, "RestaurantFOMmodule.xml").Interactions), 15)
}

func TestARealFEDIsRead(t *testing.T) {
	m := readReal(t, "testfom.fed")
	expectEqual(t, "dimensions", len(m.Dimensions), 2)
	expectEqual(t, "ba", m.Objects["HLAobjectRoot.A.B"].Members["ba"],
		Delivery{Reliable, TimestampOrder, []string{"TestDimension"}})
	expectEqual(t, "Y", m.Interactions["HLAinteractionRoot.X.Y"].Delivery, Delivery{Reliable, TimestampOrder, nil})
	expectEqual(t, "Manager", m.Interactions["HLAinteractionRoot.Manager"].Order, ReceiveOrder)
	expectEqual(t, "blah", m.Objects["HLAobjectRoot.BestEffortTest"].Members["blah"].Transportation, BestEffort)
}

func TestTheEditionOf2000IsRead(t *testing.T) {
	const boat = ObjectRoot + ".Boat"
	tiny := readFile(t, "testdata/fom-1516-2000.xml")
	expectEqual(t, "Boat", tiny.Objects[boat].Members, map[string]Delivery{"Place": {Reliable, ReceiveOrder, nil}})

	m := readText(t, module2000)
	expectEqual(t, "Place", m.Objects[boat].Members["Place"],
		Delivery{"Radio", TimestampOrder, []string{"East", "Federate"}})
	expectEqual(t, "Horn", m.Interactions[horn], Class{Members: map[string]Delivery{"Pitch": {}}})
	expectEqual(t, "dimensions", m.Dimensions, map[string]Dimension{"East": {200, 1, 9}, "Federate": {}})
	expectEqual(t, "reliable", m.Transportations, map[string]bool{Reliable: true, BestEffort: false, "Radio": true})
	expectEqual(t, "switches", m.Switches,
		map[string]bool{AutoProvide: true, ServiceReporting: false, ConveyProducer: false})
	expectEqual(t, "check", federate(t, m).Check(), nil)
}

func TestOtherSpellingsOfADeliveryAreRead(t *testing.T) {
	for fields, want := range map[string]Delivery{
		"<transportation>best_effort</transportation><order>timestamp</order>": {BestEffort, TimestampOrder, nil},
		"<transportation>RELIABLE</transportation><order>RECEIVE</order>":      {Reliable, ReceiveOrder, nil},
		"<transportation> HLABestEffort </transportation>":                     {BestEffort, "", nil},
		"<transportation>NA</transportation><order>N/A</order>":                {},
	} {
		expectEqual(t, fields, readText(t, olderModule(hornSection(fields))).Interactions[horn].Delivery, want)
	}
	own := readText(t, olderModule(hornSection("<transportation>Reliable</transportation>")+
		"<transportations><transportation><name>Reliable</name></transportation></transportations>"))
	expectEqual(t, "a module's own name", own.Interactions[horn].Transportation, "Reliable")
}

func TestATraceThatMentionsAFederationIsNoFOM(t *testing.T) {
	expectEqual(t, "a trace", Is([]byte("time,name\n1,cargo (FED 12)")), false)
	expectEqual(t, "a FED", Is([]byte(";; a comment\n\n(FED (objects))")), true)
}

func TestBrokenModulesSayWhere(t *testing.T) {
	const entity = `<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]>`
	for _, test := range []struct{ text, want string }{
		{withDimension("<name>d</name><upperBound>many</upperBound>"), `f:3: in dimension: "many"`},
		{
			withDimension("<name>d</name><upperBound>3</upperBound><value>[1..4)</value>"),
			"f:3: in dimension: the default range",
		},
		{"(FED\n((objects)", "f:2: in a list: the list is never closed"},
		{entity + withDimension("<name>&e;</name>"), "f:3: in name: not valid XML: invalid character entity"},
		{"<objectModel>\n<objects></objectModel>", "f:2: in objects"},
		{"<objectModel>" + strings.Repeat("<a>", 300), "limit of 200"},
		{olderModule(hornSection("<parameter/>")), "in parameter: a name is missing"},
		{"<?xml version='1.0'?>\n<html><br></html>", "f:2: is XML, but not a FOM: its top element is html"},
		{"<!-- nothing -->", "is XML, but not a FOM"},
		{"(FED (objects\n(class ObjectRoot (attribute a quick receive))))", "f:2: in attribute: the transport"},
		{"(FED\n(objects (class ObjectRoot)", "f:2: in objects: the list is never closed"},
		{"(FED " + strings.Repeat("()", maxElements) + ")", "elements; split it"},
	} {
		_, err := Read("f", []byte(test.text))
		expectError(t, err, test.want)
		expectEqual(t, "is the input's fault", input.Is(err), true)
	}
}

func TestCheckNamesWhatNoModuleDefines(t *testing.T) {
	expectError(t, federate(t, readFile(t, "testdata/unknown-transport.xml")).Check(),
		"the attribute Where of the class HLAobjectRoot.Boat uses the transportation HLAbesteffortt")
	byRadio := olderModule(hornSection("<transportation>Radio</transportation>"))
	for _, test := range []struct{ text, want string }{
		{byRadio, "the class HLAinteractionRoot.Horn uses the transportation Radio"},
		{olderModule(hornSection("<order>Soon</order>")), "has the order Soon"},
		{olderModule(hornSection("<dimensions><dimension>Up</dimension></dimensions>")), "uses the dimension Up"},
		{"(FED (objects (class ObjectRoot (class A (attribute a reliable soon)))))", "has the order soon"},
	} {
		expectError(t, federate(t, readText(t, test.text)).Check(), test.want)
	}
	radio := olderModule("<transportations><transportation><name>Radio</name></transportation></transportations>")
	expectEqual(t, "defined by another module", federate(t, readText(t, byRadio), readText(t, radio)).Check(), nil)
}

func TestAModelTooLargeToServeIsRefused(t *testing.T) {
	var members, classes strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&members, "(attribute a%d)", i)
		fmt.Fprintf(&classes, "(class c%d)", i)
	}
	m := readText(t, "(FED (objects (class ObjectRoot "+members.String()+classes.String()+")))")
	expectError(t, m.Check(), "over the limit")
}

func FuzzRead(f *testing.F) {
	f.Add(withDimension("<name>d</name><value>[1..2)</value>"))
	f.Add(module2000)
	f.Add(hla4Module(hornSection("<order>Receive</order>") + `<switches><autoProvide isEnabled="1"/></switches>`))
	f.Add("(FED (spaces (space s (dimension d)))" +
		"(interactions (class InteractionRoot reliable receive s (parameter p))))")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Read("f", []byte(text))
		if err != nil {
			expectEqual(t, "is the input's fault", input.Is(err), true)
			return
		}
		merged := federate(t, m, m)
		// A .fed file can have names that XML cannot hold.
		if merged.Check() == nil && strings.HasPrefix(text, "<") {
			expectRoundTrips(t, merged)
		}
	})
}
