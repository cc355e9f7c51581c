package fom

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// expectAnyOrder merges modules in many orders and groupings, and returns the one result.
func expectAnyOrder(t *testing.T, modules ...*Model) *Model {
	t.Helper()
	want := federate(t, modules...)
	modules = append(slices.Clone(modules), Base())
	random := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		random.Shuffle(len(modules), func(i, j int) { modules[i], modules[j] = modules[j], modules[i] })
		split := random.IntN(len(modules))
		first, err := Merge(modules[:split]...)
		expectEqual(t, "the first modules' error", err, nil)
		got, err := Merge(append([]*Model{first}, modules[split:]...)...)
		expectEqual(t, "the error", err, nil)
		expectEqual(t, "another order", got, want)
	}
	return want
}

func TestRealModulesMergeInAnyOrder(t *testing.T) {
	var modules []*Model
	for _, name := range []string{
		"RestaurantFOMmodule.xml", "HLAstandardMIM.xml", "RPR-Base_v2.0.xml", "RPR-Physical_v2.0.xml", "testfom.fed",
	} {
		modules = append(modules, readReal(t, name))
	}
	merged := expectAnyOrder(t, modules...)
	expectEqual(t, "check", merged.Check(), nil)
	expectRoundTrips(t, merged)
}

func TestModulesThatDisagreeAreRefused(t *testing.T) {
	for _, test := range []struct{ text, from, to, want string }{
		{withDimension("<name>d</name><upperBound>3</upperBound>"), "3", "4", "the dimension d"},
		{olderModule(hornSection("<order>Receive</order>")), ReceiveOrder, TimestampOrder, "has Receive, and"},
		{olderModule(hornSection("<transportation>HLAreliable</transportation>")), Reliable, BestEffort, "Horn"},
		{module2000, `"Mood" transportation="HLAbestEffort"`, `"Mood" transportation="Radio"`, "its member Mood"},
	} {
		other := strings.Replace(test.text, test.from, test.to, 1)
		_, err := Merge(Base(), readText(t, test.text), readText(t, other))
		expectError(t, err, test.want)
	}
}

func TestAModuleMayDifferFromTheMIM(t *testing.T) {
	groups := readText(t, withDimension("<name>HLAserviceGroup</name><upperBound>8</upperBound>"))
	m := expectAnyOrder(t, readText(t, module2000), groups, Base())
	own := Delivery{BestEffort, ReceiveOrder, nil}
	expectEqual(t, "the privilege", m.Objects[ObjectRoot].Members["HLAprivilegeToDeleteObject"], own)
	expectEqual(t, "the root", m.Interactions[InteractionRoot].Delivery, own)
	expectEqual(t, "the dimension", m.Dimensions["HLAserviceGroup"].UpperBound, 8)
	members := m.Objects["HLAobjectRoot.HLAmanager.HLAfederate"].Members
	expectEqual(t, "an extension", members["Mood"], own)
	expectEqual(t, "the MOM's own", members["HLAfederateHandle"],
		Delivery{Reliable, ReceiveOrder, []string{"Federate", "HLAfederate"}})
}

func TestAMergedModelSurvivesJSONAndXML(t *testing.T) {
	hla4 := readText(t, hla4Module(`<objects><objectClass><name>HLAobjectRoot</name>
		<objectClass><name>R&amp;D &lt;é&gt;</name><directedInteraction><name>Horn</name></directedInteraction>
		</objectClass></objectClass></objects>
		<updateRates><updateRate><name>Low</name><rate>0.1234567891</rate></updateRate></updateRates>`))
	expectRoundTrips(t, Base())
	expectRoundTrips(t, federate(t, hla4))
	expectRoundTrips(t, federate(t, hla4, readText(t, module2000)))
	expectRoundTrips(t, federate(t, readFile(t, "testdata/small.xml")))
}

func TestFEDsOfTwoVendorsMerge(t *testing.T) {
	const fed = "(FED (interactions (class InteractionRoot reliable receive (class RTIprivate reliable receive))))"
	expectAnyOrder(t, readText(t, fed), readText(t, strings.ReplaceAll(fed, "receive", "timestamp")))
}
