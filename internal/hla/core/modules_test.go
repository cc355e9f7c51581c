package core_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func modulesOf(texts ...string) *fedpro.Modules {
	modules := &fedpro.Modules{}
	for _, text := range texts {
		modules.Each = append(modules.Each, federate.Module("module.xml", text))
	}
	return modules
}

// moduleWithClass is of 1516-2010. The class's one attribute is Place.
func moduleWithClass(name, transportation string) string {
	return fmt.Sprintf(`<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010"><objects>
		<objectClass><name>HLAobjectRoot</name><objectClass><name>%s</name>
		<attribute><name>Place</name><transportation>%s</transportation></attribute>
		</objectClass></objectClass></objects></objectModel>`, name, transportation)
}

func sampleModule(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile("../fom/testdata/" + file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func zippedModule(t *testing.T, texts ...string) *fedpro.Module {
	t.Helper()
	var zipped bytes.Buffer
	archive := zip.NewWriter(&zipped)
	for i, text := range texts {
		file, err := archive.Create(fmt.Sprint(i, ".xml"))
		if err == nil {
			_, err = file.Write([]byte(text))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return &fedpro.Module{Form: &fedpro.Module_Zipped{Zipped: zipped.Bytes()}}
}

func TestABadCreateSaysWhyAndMakesNothing(t *testing.T) {
	good := modulesOf(testFOM)
	url := &fedpro.Module{Form: &fedpro.Module_Url{Url: "file:///boat.xml"}}
	only := func(module *fedpro.Module) *fedpro.Modules { return &fedpro.Modules{Each: []*fedpro.Module{module}} }
	type create = fedpro.CreateWithMIM
	a := newStage(t, 3).connect("a")
	for _, c := range []struct {
		request *create
		fault   fedpro.Fault
		says    string
	}{
		{&create{Modules: good, Time: "HLAfloat32Time"}, fedpro.CouldNotCreateLogicalTimeFactory, "HLAfloat64Time"},
		{&create{}, fedpro.CouldNotOpenFOM, "needs a module"},
		{&create{Modules: only(url)}, fedpro.CouldNotOpenFOM, "as a file"},
		{&create{Modules: only(zippedModule(t, testFOM, testFOM))}, fedpro.CouldNotOpenFOM, "one file"},
		{&create{Modules: modulesOf("<objectModel>")}, fedpro.ErrorReadingFOM, "module.xml"},
		{
			&create{Modules: modulesOf(testFOM, moduleWithClass("Thing", "HLAbestEffort"))},
			fedpro.InconsistentFOM, "Place",
		},
		{
			&create{Modules: modulesOf(sampleModule(t, "unknown-transport.xml"))},
			fedpro.InconsistentFOM, "HLAbesteffortt",
		},
		{&create{Modules: good, Mim: url}, fedpro.CouldNotOpenMIM, "as a file"},
		{&create{Modules: good, Mim: federate.Module("mim.xml", "<a>")}, fedpro.ErrorReadingMIM, "mim.xml"},
		{
			&create{Modules: good, Mim: federate.Module("HLAstandardMIM", testFOM)},
			fedpro.DesignatorIsHLAstandardMIM, "MIM",
		},
	} {
		c.request.Federation = federationName
		_, err := hlanet.Call(a.Federate, fedpro.CreateFederationExecutionWithMIMAndTime, c.request)
		if !c.fault.Is(err) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v; want %s, with %q", err, c.fault, c.says)
		}
	}
	must(a, fedpro.ListFederationExecutions, nothing)
	hears(a, fedpro.ReportFederationExecutions, &fedpro.Federations{All: listingsOf()})
}

func TestAJoinWithABadModuleChangesNothing(t *testing.T) {
	s := newStage(t, 3)
	a, b := s.join("a"), s.connect("b")
	for fault, bad := range map[fedpro.Fault]string{
		fedpro.ErrorReadingFOM: "<objectModel>",
		fedpro.InconsistentFOM: moduleWithClass("Thing", "HLAbestEffort"),
	} {
		modules := modulesOf(moduleWithClass("Boat", "HLAreliable"), bad)
		throws(b, fault, fedpro.JoinFederationExecutionWithModules,
			&fedpro.Join{Federation: federationName, Modules: modules})
		throws(a, fedpro.NameNotFound, fedpro.GetObjectClassHandle, spelled("Boat"))
		throws(b, fedpro.FederateNotExecutionMember, fedpro.GetObjectClassHandle, spelled("Thing"))
	}
}

func TestAModuleMayComeZipped(t *testing.T) {
	s := newStage(t, 1)
	s.fom = moduleWithClass("Boat", "HLAreliable")
	create := &fedpro.Create{Federation: federationName, Module: zippedModule(t, testFOM)}
	must(s.connect("creator"), fedpro.CreateFederationExecution, create)
	s.join("a").find(fedpro.GetObjectClassHandle, "Thing.Car")
}

func TestAModuleMayUseADimensionOfTheMIM(t *testing.T) {
	s := newStage(t, 1)
	s.fom = sampleModule(t, "mim-dimension.xml")
	a := s.join("a")
	order := a.find(fedpro.GetInteractionClassHandle, "Order")
	dimension := a.find(fedpro.GetDimensionHandle, "HLAfederate")
	gives(a, fedpro.GetAvailableDimensionsForInteractionClass, order.One(), severalOf(dimension))
}

func TestAModuleOf1516From2000CarriesUpdates(t *testing.T) {
	s := newStage(t, 3)
	s.fom = sampleModule(t, "fom-1516-2000.xml")
	a, b := s.join("a"), s.join("b")
	class := a.find(fedpro.GetObjectClassHandle, "Boat")
	place := a.findMember(fedpro.GetAttributeHandle, class, "Place")
	a.publish(class, place)
	b.subscribe(class, place)
	boat := a.register(class)
	b.discoversAs(boat, class)
	a.updateEach(boat, place)
	b.reflectsJust(boat, place)
}

// FedProClient's Evolved adapter calls the short discoverObjectInstance only if no producer is named.
func TestTheProducerIsConveyedAsTheModulesSay(t *testing.T) {
	evolved := strings.Replace(testFOM, "IEEE1516-2025", "IEEE1516-2010", 1)
	asking := strings.Replace(evolved, "</objectModel>",
		`<switches><conveyProducingFederate isEnabled="true"/></switches></objectModel>`, 1)
	for name, c := range map[string]struct {
		created  string
		joined   *fedpro.Modules
		conveyed bool
	}{
		"HLA 4":                         {created: testFOM, conveyed: true},
		"1516-2010":                     {created: evolved, joined: modulesOf(evolved)},
		"1516-2010 with the switch":     {created: asking, joined: modulesOf(evolved), conveyed: true},
		"joining with one of HLA 4":     {created: evolved, joined: modulesOf(evolved, testFOM), conveyed: true},
		"joining with one that asks":    {created: evolved, joined: modulesOf(asking), conveyed: true},
		"joining with one of 1516-2010": {created: testFOM, joined: modulesOf(evolved)},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStage(t, 3)
			s.fom = c.created
			a, b := s.join("a"), s.connect("b")
			must(b, fedpro.JoinFederationExecutionWithModules,
				&fedpro.Join{Federation: federationName, Modules: c.joined})
			a.publish(a.car, a.place)
			b.subscribe(a.car, a.place)
			car := a.register(a.car)
			a.updateEach(car, a.place)
			must(a, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: car.Handle()})
			var want fedpro.ID
			if c.conveyed {
				want = a.self
			}
			for _, got := range []*fedpro.Handle{
				b.discoversAs(car, a.car).Producer,
				b.reflectsJust(car, a.place).Producer,
				next(b, fedpro.RemoveObjectInstance).Producer,
			} {
				if got.ID() != want {
					t.Errorf("the producer is %d; want %d", got.ID(), want)
				}
			}
		})
	}
}

func TestTheFOMSaysHowALostFederateResigns(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		s.fom = strings.Replace(testFOM, "</objectModel>",
			`<switches><automaticResignAction resignAction="UnconditionallyDivestAttributes"/>
			</switches></objectModel>`, 1)
		a, b := s.join("a"), s.join("b")
		car := carInView(a, b, a.place)
		a.Drop()
		s.Run()
		throws(b, fedpro.NameNotFound, fedpro.GetFederateHandle, spelled("a"))
		gives(b, fedpro.GetKnownObjectClassHandle, car.One(), b.car.One())
	})
}
