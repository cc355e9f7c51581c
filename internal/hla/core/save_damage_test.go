package core_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

func TestASaveWithWrongContentIsRefusedAndChangesNothing(t *testing.T) {
	golden := readGoldenSave(t)
	damages := []struct{ pattern, replacement, reason string }{
		{`(?s).*`, `null`, "holds no federation"},
		{`.$`, ``, "unexpected EOF"},
		{`$`, `{}`, "follows its end"},
		{`"Leaving"`, `"Going"`, "unknown field"},
		{`"Leaving":\[\d+`, `"Leaving":[1`, "list of deleted objects"},
		{`"Last":\d+`, `"Last":5`, "never given out"},
		{`"Owner":\d+,"KnownClass"`, `"Owner":7,"KnownClass"`, "has not joined"},
		{`"KnownClass":\d+`, `"KnownClass":1`, "at a class that lacks"},
		{`"Acquirers":\[`, `"Acquirers":[null,`, "null"},
		{`"Held":\[`, `"Held":[null,`, "null"},
		{`"Held":\[`, `"Held":["",`, "class is not defined"},
		{`"Committed":true`, `"Committed":false`, "not made and committed"},
		{`"AssociatedAhead":true`, `"AssociatedAhead":false`, "its objects disagree"},
		{`"Upper":20`, `"Upper":2000`, "does not fit"},
		{`"Mode":""`, `"Mode":"leap"`, "way to advance"},
		{`"Waiting":\{[^}]*`, `"Waiting":{`, "never be reached"},
		{`"Grid":\[`, `"Grid":[1,`, "grid"},
		{`"HLAinteger64Time"`, `"HLAfloat64Time"`, "its time is"},
		{`"MOM":\{"Object":\d+,"Evolved"`, `"MOM":{"Object":1,"Evolved"`, "object of the MOM is missing"},
		{`"Object":\d+,"Region"`, `"Object":1,"Region"`, "point in the HLAfederate dimension"},
		{`"Region":\d+`, `"Region":1`, "point in the HLAfederate dimension"},
		{`"\d+":\{"Owner":4294967295,[^{}]*"Regions":\{\}\},`, ``, "RTI does not own"},
		{`"Period"`, `"Modules":[1],"Period"`, "module that the federation lacks"},
		{`"Period":\d+`, `"Period":1`, "report period"},
		{`"Period":`, `"Period":-`, "report period"},
		{`"busy","Time":\d+`, `"busy","Time":18446744073709551000`, "last save's time"},
		{`"Invocations":0`, `"Invocations":-1`, "count is negative"},
		{`"Tallies":\[null`, `"Tallies":[{"0":-1}`, "count is negative"},
		{`"Tallies":\[null`, `"Tallies":[{"99":1}`, "transportation type is not defined"},
	}
	g := newGarage(newStage(t, 3))
	for _, damage := range damages {
		damaged := regexp.MustCompile(damage.pattern).ReplaceAll(golden, []byte(damage.replacement))
		g.Saves[saveNamed("damaged")] = damaged
		g.Warnings = nil
		g.refusesToRestore("damaged")
		if !strings.Contains(g.Warnings[0], damage.reason) {
			t.Errorf("with %s, the operator was told %q; want %q", damage.replacement, g.Warnings[0], damage.reason)
		}
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	}
}

// These find what an edit may replace: a number, whether a key or a value, and an innermost map or list.
var (
	savedNumber = regexp.MustCompile(`\b\d+\b`)
	savedLeaf   = regexp.MustCompile(`\{[^{}\[\]]*\}|\[[^{}\[\]]*\]|true|false`)
	// The handles of the MIM's names are many and all alike, as are a digest's bytes, so they would waste the edits.
	savedAlike = regexp.MustCompile(`"Handles":\{[^}]*\}|"Digest":\[[^]]*\]`)
)

// editSave makes one change that leaves the content JSON, mostly. A number may become any other that the save has.
func editSave(content []byte, place, change uint16) []byte {
	alike := savedAlike.FindAllIndex(content, -1)
	findAll := func(pattern *regexp.Regexp) [][]int {
		return slices.DeleteFunc(pattern.FindAllIndex(content, -1), func(at []int) bool {
			return slices.ContainsFunc(alike, func(span []int) bool { return span[0] <= at[0] && at[0] < span[1] })
		})
	}
	numbers := findAll(savedNumber)
	places := slices.Concat(numbers, findAll(savedLeaf))
	pick := int(place) % len(places)
	choices := []string{"null", "{}", "[]", "false", "true"}
	if pick < len(numbers) {
		other := numbers[int(change)%len(numbers)]
		number := string(content[other[0]:other[1]])
		choices = []string{"0", "1", "4294967295", number, number}
	}
	at := places[pick]
	return slices.Concat(content[:at[0]], []byte(choices[int(change)%len(choices)]), content[at[1]:])
}

// survivesRestoring requires that a save be refused, or else run to the federation's end with every call answered.
func survivesRestoring(t *testing.T, content []byte, object fedpro.ID) {
	g := emptyGarage(newStage(t, 2))
	g.names = g.ann.names
	g.object = object
	g.Saves[saveNamed(busyLabel)] = content
	must(g.ann, fedpro.RequestFederationRestore, &fedpro.Name{Name: busyLabel})
	if takeAll(g.ann, fedpro.RequestFederationRestoreFailed) == 1 {
		return
	}
	allCall(g.all(), fedpro.FederateRestoreComplete)
	for _, p := range g.all() {
		g.setOffEverything(p)
		g.Run()
		g.setOffTheMOM(p)
		g.RunFor(time.Hour)
		g.Hosts[0].Core.Regroup()
	}
	for _, p := range g.all() {
		must(p, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST))
		p.heard = nil
	}
	must(g.ann, fedpro.DestroyFederationExecution, &fedpro.Name{Name: federationName})
}

// setOffEverything makes calls that reach each part of the state. Any may be refused.
func (g *garage) setOffEverything(p *player) {
	// The save's other objects and its regions were made soon after the first object.
	const laterHandles = 8
	for id := g.object; id < g.object+laterHandles; id++ {
		setOff(p, fedpro.CommitRegionModifications, &fedpro.Several{Handles: fedpro.HandlesOf(id)})
		setOff(p, fedpro.GetRangeBounds, &fedpro.Member{Of: id.Handle(), Member: g.x.Handle()})
		setOff(p, fedpro.QueryAttributeOwnership, fedpro.MembersOf(id, g.place, g.noise))
		setOff(p, fedpro.DeleteRegion, id.One())
	}
	setOff(p, fedpro.UpdateAttributeValues, g.newPlace(""))
	setOff(p, fedpro.UpdateAttributeValues, g.newNoise(""))
	setOff(p, fedpro.SendInteraction, &fedpro.Send{Of: g.shout.Handle()})
	setOff(p, fedpro.RequestClassAttributeValueUpdate, fedpro.MembersOf(g.car, g.place))
	setOff(p, fedpro.RegisterObjectInstance, g.car.One())
	setOff(p, fedpro.ConfirmDivestiture, g.thePlace(""))
	setOff(p, fedpro.AttributeOwnershipAcquisition, g.some("", g.speed))
	setOff(p, fedpro.SynchronizationPointAchieved, &fedpro.Achieved{Label: "point"})
	setOff(p, fedpro.TimeAdvanceRequest, g.at(10))
	setOff(p, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(g.car, g.speed))
}

// setOffTheMOM asks for every value of the MOM's objects.
func (g *garage) setOffTheMOM(p *player) {
	for _, name := range []string{momFederate, momFederation} {
		attributes := slices.Sorted(maps.Keys(standardModel.Objects[fom.ObjectRoot+"."+name].Members))
		setOff(p, fedpro.RequestClassAttributeValueUpdate, momWatch(p, name, attributes...))
	}
}

var standardModel = fom.Base()

func TestNoEditOfASavePanicsAHost(t *testing.T) {
	golden := readGoldenSave(t)
	object := firstCarIn(t, golden)
	random := rand.New(rand.NewPCG(1, 0))
	for range 60 {
		place := uint16(random.Uint32())
		change := uint16(random.Uint32())
		t.Run(fmt.Sprint(place, " ", change), func(t *testing.T) {
			t.Parallel()
			survivesRestoring(t, editSave(golden, place, change), object)
		})
	}
}

// FuzzRestore also changes a byte, which reaches the names and the queued messages.
func FuzzRestore(f *testing.F) {
	golden := readGoldenSave(f)
	object := firstCarIn(f, golden)
	f.Add(uint16(0), uint16(0), uint16(0), byte('{'))
	f.Fuzz(func(t *testing.T, place, change, offset uint16, value byte) {
		survivesRestoring(t, editSave(golden, place, change), object)
		changed := bytes.Clone(golden)
		changed[int(offset)%len(changed)] = value
		survivesRestoring(t, changed, object)
	})
}
