package core_test

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func TestMOMNamesTheSaveThatWasRestored(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		asked := momWatch(g.bob, momFederation, "HLAlastSaveName")
		federation := momDiscovers(g.bob)
		for _, label := range []string{"one", "two", "three"} {
			g.saveAs(label)
			momReflects(g.bob, federation, momValues{"HLAlastSaveName": hlacode.Text(label)})
		}
		g.restoreFrom("two")
		want := momValues{"HLAlastSaveName": hlacode.Text("two")}
		momReflects(g.bob, federation, want)
		must(g.bob, fedpro.RequestClassAttributeValueUpdate, asked)
		momReflects(g.bob, federation, want)
	})
}

func withDimension(model, dimension string) string {
	const list = "<dimension><name>X</name>"
	return strings.Replace(model, list, "<dimension>"+dimension+"</dimension>"+list, 1)
}

func TestASaveIsRestoredThoughTheFOMBoundsTheMOMsDimension(t *testing.T) {
	s := newStage(t, 3)
	s.fom = withDimension(testFOM, "<name>HLAfederate</name><upperBound>4</upperBound>")
	g := newGarage(s)
	gives(g.ann, fedpro.GetDimensionUpperBound, g.ann.find(fedpro.GetDimensionHandle, "HLAfederate").One(),
		&fedpro.Number{Value: 4})
	// The change of each federate's state waits in the save, as a message in that federate's region.
	momWatch(g.ann, momFederate, "HLAfederateState")
	momForget(g.ann)
	g.saveAs("one")
	momForget(g.ann)
	g.restoreFrom("one")
	momForget(g.ann)
}

func TestAModuleMayNotBoundADimensionThatARegionHas(t *testing.T) {
	s := newStage(t, 3)
	s.fom = withDimension(testFOM, "<name>Y</name>")
	first, late := s.join("first"), s.connect("late")
	first.x = first.find(fedpro.GetDimensionHandle, "Y")
	region := first.between(0, 1000)
	module := federate.Module("y.xml", withDimension(testFOM, "<name>Y</name><upperBound>10</upperBound>"))
	joining := &fedpro.Join{Federation: federationName, Modules: &fedpro.Modules{Each: []*fedpro.Module{module}}}
	throws(late, fedpro.InconsistentFOM, fedpro.JoinFederationExecutionWithModules, joining)
	must(first, fedpro.DeleteRegion, region.One())
	must(late, fedpro.JoinFederationExecutionWithModules, joining)
}
