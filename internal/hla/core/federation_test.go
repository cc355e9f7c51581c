package core_test

import (
	"fmt"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func listingsOf(namesAndDetails ...string) *fedpro.Listings {
	all := &fedpro.Listings{}
	for i := 0; i < len(namesAndDetails); i += 2 {
		all.Each = append(all.Each, &fedpro.Listing{Name: namesAndDetails[i], Detail: namesAndDetails[i+1]})
	}
	return all
}

func TestEachFormOfConnectConnectsOnce(t *testing.T) {
	s := newStage(t, 1)
	credentials := &fedpro.Credentials{Type: "HLAnoCredentials"}
	configured := &fedpro.ConnectWith{Configuration: &fedpro.Configuration{Name: "any"}, Credentials: credentials}
	for _, connect := range []func(*player){
		func(p *player) { must(p, fedpro.Connect, nothing) },
		func(p *player) { must(p, fedpro.ConnectWithCredentials, &fedpro.ConnectAs{Credentials: credentials}) },
		func(p *player) { must(p, fedpro.ConnectWithConfiguration, &fedpro.ConnectWith{}) },
		func(p *player) { must(p, fedpro.ConnectWithConfigurationAndCredentials, configured) },
	} {
		p := s.open("a")
		throws(p, fedpro.NotConnected, fedpro.ListFederationExecutions, nothing)
		connect(p)
		throws(p, fedpro.AlreadyConnected, fedpro.Connect, nothing)
		throws(p, fedpro.FederateNotExecutionMember, fedpro.GetObjectClassHandle, spelled("Thing"))
		must(p, fedpro.Disconnect, nothing)
		throws(p, fedpro.NotConnected, fedpro.DestroyFederationExecution, spelled(federationName))
		connect(p)
	}
	throws(s.join("member"), fedpro.FederateIsExecutionMember, fedpro.Disconnect, nothing)
}

func TestEachFormOfCreateMakesAFederationThatAllHostsList(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		const float, integer = "HLAfloat64Time", "HLAinteger64Time"
		a, b := s.connect("a"), s.connect("b")
		module := federate.Module("test.xml", testFOM)
		modules := modulesOf(testFOM, moduleWithClass("Boat", "HLAreliable"))
		mim := federate.Module("mine.xml", moduleWithClass("Manager", "HLAreliable"))
		must(a, fedpro.CreateFederationExecution, &fedpro.Create{Federation: "1", Module: module})
		must(a, fedpro.CreateFederationExecutionWithTime,
			&fedpro.Create{Federation: "2", Module: module, Time: integer})
		must(a, fedpro.CreateFederationExecutionWithModules,
			&fedpro.CreateFromModules{Federation: "3", Modules: modules})
		must(a, fedpro.CreateFederationExecutionWithModulesAndTime,
			&fedpro.CreateFromModules{Federation: "4", Modules: modules, Time: integer})
		must(a, fedpro.CreateFederationExecutionWithMIM,
			&fedpro.CreateWithMIM{Federation: "5", Modules: modules, Mim: mim})
		must(a, fedpro.CreateFederationExecutionWithMIMAndTime,
			&fedpro.CreateWithMIM{Federation: "6", Modules: modules, Mim: mim, Time: integer})
		throws(b, fedpro.FederationExecutionAlreadyExists, fedpro.CreateFederationExecution,
			&fedpro.Create{Federation: "1", Module: module})

		must(b, fedpro.ListFederationExecutions, nothing)
		all := listingsOf("1", float, "2", integer, "3", float, "4", integer, "5", float, "6", integer)
		hears(b, fedpro.ReportFederationExecutions, &fedpro.Federations{All: all})
		if got := must(b, fedpro.JoinFederationExecution, &fedpro.Join{Federation: "6"}).Result.Time; got != integer {
			t.Errorf("the join gave the time type %q", got)
		}
		for _, class := range []string{"Thing", "Boat", "Manager", "HLAmanager.HLAfederate"} {
			b.find(fedpro.GetObjectClassHandle, class)
		}
	})
}

func TestAFederationIsDestroyedOnlyWhenEmpty(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, outsider := s.join("a"), s.connect("outsider")
		name := spelled(federationName)
		throws(outsider, fedpro.FederatesCurrentlyJoined, fedpro.DestroyFederationExecution, name)
		must(a, fedpro.ResignFederationExecution, &fedpro.Resignation{})
		must(outsider, fedpro.DestroyFederationExecution, name)
		throws(a, fedpro.FederationExecutionDoesNotExist, fedpro.DestroyFederationExecution, name)
		throws(a, fedpro.FederationExecutionDoesNotExist, fedpro.JoinFederationExecution,
			&fedpro.Join{Federation: federationName})
		must(a, fedpro.ListFederationExecutionMembers, name)
		hears(a, fedpro.ReportFederationExecutionDoesNotExist, name)
		s.join("again")
	})
}

func TestEachFormOfJoinMakesAMemberWithItsOwnName(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b, c, d := s.join("a"), s.connect("b"), s.connect("c"), s.connect("d")
		throws(a, fedpro.FederateAlreadyExecutionMember, fedpro.JoinFederationExecution,
			&fedpro.Join{Federation: federationName})
		throws(b, fedpro.FederateNameAlreadyInUse, fedpro.JoinFederationExecutionWithName,
			&fedpro.JoinByName{Name: "a", Federation: federationName})

		second := must(b, fedpro.JoinFederationExecution, &fedpro.Join{Type: "plain", Federation: federationName})
		boat := modulesOf(moduleWithClass("Boat", "HLAreliable"))
		third := must(c, fedpro.JoinFederationExecutionWithModules,
			&fedpro.Join{Type: "sailor", Federation: federationName, Modules: boat})
		plane := modulesOf(moduleWithClass("Plane", "HLAreliable"))
		must(d, fedpro.JoinFederationExecutionWithNameAndModules,
			&fedpro.JoinByName{Name: "d", Type: "pilot", Federation: federationName, Modules: plane})

		givenName := func(joined *fedpro.JoinResult) string {
			return must(a, fedpro.GetFederateName, joined.Result.Federate.ID().One()).Name
		}
		must(a, fedpro.ListFederationExecutionMembers, spelled(federationName))
		all := listingsOf("a", "a", givenName(second), "plain", givenName(third), "sailor", "d", "pilot")
		hears(a, fedpro.ReportFederationExecutionMembers, &fedpro.Federates{Federation: federationName, All: all})
		// The modules are there for all, and change no handle.
		gives(a, fedpro.GetObjectClassHandle, spelled("Boat"), d.find(fedpro.GetObjectClassHandle, "Boat").One())
		a.find(fedpro.GetObjectClassHandle, "Plane")
		gives(d, fedpro.GetObjectClassHandle, spelled("Thing.Car"), a.car.One())
	})
}

func TestTheRTINeverGivesAFederateANameThatIsTaken(t *testing.T) {
	s := newStage(t, 1)
	a := s.join("a")
	// Each join uses as many handles as the last, which foretells the fourth federate's.
	second := s.join("b").self
	fourth := second + 2*(second-a.self)
	squatter := s.join(fmt.Sprint("HLAfederate", fourth))
	joined := must(s.connect("d"), fedpro.JoinFederationExecution, &fedpro.Join{Federation: federationName})
	if got := must(a, fedpro.GetFederateName, joined.Result.Federate.ID().One()).Name; got == squatter.name {
		t.Errorf("two federates have the name %s", got)
	}
}

// The standard does not forbid them, and released RTIs take them.
func TestAnEmptyNameOrLabelIsTaken(t *testing.T) {
	s := newStage(t, 1)
	p := s.connect("a")
	must(p, fedpro.CreateFederationExecution, &fedpro.Create{Module: federate.Module("test.xml", testFOM)})
	self := must(p, fedpro.JoinFederationExecutionWithName, &fedpro.JoinByName{}).Result.Federate
	if name := must(p, fedpro.GetFederateName, &fedpro.One{Handle: self}).Name; name == "" {
		t.Error("the RTI chose no name")
	}
	must(p, fedpro.RegisterFederationSynchronizationPoint, &fedpro.Point{})
	hears(p, fedpro.SynchronizationPointRegistrationSucceeded, &fedpro.Name{})
	hears(p, fedpro.AnnounceSynchronizationPoint, &fedpro.Point{})
}
