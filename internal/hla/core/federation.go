package core

import (
	"cmp"
	"fmt"
	"maps"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

func (t serviceTable) addFederationServices() {
	answer(t, strangers, (*call).connect, fedpro.Connect)
	answer(t, strangers, (*call).connectAs, fedpro.ConnectWithCredentials)
	answer(t, strangers, (*call).connectWith,
		fedpro.ConnectWithConfiguration, fedpro.ConnectWithConfigurationAndCredentials)
	serve(t, strangers, (*call).disconnect, fedpro.Disconnect)

	serve(t, shared|outsiders, (*call).createFromModule,
		fedpro.CreateFederationExecution, fedpro.CreateFederationExecutionWithTime)
	serve(t, shared|outsiders, (*call).createFromModules,
		fedpro.CreateFederationExecutionWithModules, fedpro.CreateFederationExecutionWithModulesAndTime)
	serve(t, shared|outsiders, (*call).createWithMIM,
		fedpro.CreateFederationExecutionWithMIM, fedpro.CreateFederationExecutionWithMIMAndTime)
	serve(t, shared|outsiders, (*call).destroy, fedpro.DestroyFederationExecution)
	serve(t, outsiders, (*call).listFederations, fedpro.ListFederationExecutions)
	serve(t, outsiders, (*call).listFederates, fedpro.ListFederationExecutionMembers)

	answer(t, shared|outsiders, (*call).join, fedpro.JoinFederationExecution, fedpro.JoinFederationExecutionWithModules)
	answer(t, shared|outsiders, (*call).joinByName,
		fedpro.JoinFederationExecutionWithName, fedpro.JoinFederationExecutionWithNameAndModules)
	serve(t, shared|always, (*call).resign, fedpro.ResignFederationExecution)
}

func (c *call) connect(*fedpro.Nothing) *fedpro.ConnectResult {
	return c.connectAs(&fedpro.ConnectAs{})
}

func (c *call) connectWith(request *fedpro.ConnectWith) *fedpro.ConnectResult {
	return c.connectAs(&fedpro.ConnectAs{Credentials: request.Credentials})
}

func (c *call) connectAs(request *fedpro.ConnectAs) *fedpro.ConnectResult {
	s := c.sessionOf(c.who)
	require(!s.connected, fedpro.AlreadyConnected, "this session is connected")
	if refusal := c.driver.Admit(request.Credentials); refusal != nil {
		throw(fedpro.Fault(refusal.Name), refusal.Details)
	}
	s.connected = true
	return &fedpro.ConnectResult{Result: &fedpro.Configured{}}
}

func (c *call) disconnect(*fedpro.Nothing) {
	require(c.me == nil, fedpro.FederateIsExecutionMember, "resign first")
	c.sessionOf(c.who).connected = false
}

func (c *call) createFromModule(request *fedpro.Create) {
	modules := &fedpro.Modules{Each: []*fedpro.Module{request.Module}}
	c.createWithMIM(&fedpro.CreateWithMIM{Federation: request.Federation, Modules: modules, Time: request.Time})
}

func (c *call) createFromModules(request *fedpro.CreateFromModules) {
	c.createWithMIM(&fedpro.CreateWithMIM{Federation: request.Federation, Modules: request.Modules, Time: request.Time})
}

func (c *call) createWithMIM(request *fedpro.CreateWithMIM) {
	name := request.Federation
	require(c.world.Federations[name] == nil, fedpro.FederationExecutionAlreadyExists, name)
	kind := cmp.Or(timing.Kind(request.Time), timing.Float)
	if kind != timing.Float && kind != timing.Integer {
		throw(fedpro.CouldNotCreateLogicalTimeFactory,
			fmt.Sprintf("%.200q is not a time type; give %s or %s", kind, timing.Float, timing.Integer))
	}
	require(len(request.Modules.GetEach()) > 0, fedpro.CouldNotOpenFOM, "a federation needs a module")
	models := readModules(fomFaults, request.Modules.Each...)
	if request.Mim != nil {
		require(request.Mim.GetFile().GetName() != "HLAstandardMIM", fedpro.DesignatorIsHLAstandardMIM,
			"every federation has the standard MIM; give another name, or no MIM")
		models = append(models, readModules(mimFaults, request.Mim)...)
	}
	model := mergeModels(fom.Base(), models)

	c.world.LastID++
	c.world.add(&federation{
		ID:        c.world.LastID,
		Name:      name,
		Time:      kind,
		Model:     model,
		Switches:  switchesOf(model),
		Handles:   map[string]handle{},
		Federates: map[handle]*federate{},
		Objects:   map[handle]*object{},
		Names:     map[string]handle{},
		Regions:   map[handle]*region{},
		Points:    map[string]*syncPoint{},
	})
}

func (c *call) federationNamed(name string) *federation {
	require(c.world.Federations[name] != nil, fedpro.FederationExecutionDoesNotExist, name)
	return c.world.Federations[name]
}

func (c *call) destroy(request *fedpro.Name) {
	f := c.federationNamed(request.Name)
	require(len(f.Federates) == 0, fedpro.FederatesCurrentlyJoined, f.Name)
	delete(c.world.Federations, f.Name)
	delete(c.world.byID, f.ID)
	delete(c.savedViews, f.ID)
}

func (c *call) listFederations(*fedpro.Nothing) {
	all := &fedpro.Listings{}
	for _, name := range sortedKeys(c.world.Federations) {
		all.Each = append(all.Each, &fedpro.Listing{Name: name, Detail: string(c.world.Federations[name].Time)})
	}
	c.callBack(c.who, fedpro.ReportFederationExecutions.With(&fedpro.Federations{All: all}), true)
}

func (c *call) listFederates(request *fedpro.Name) {
	f := c.world.Federations[request.Name]
	if f == nil {
		c.callBack(c.who, fedpro.ReportFederationExecutionDoesNotExist.With(request), true)
		return
	}
	all := &fedpro.Listings{}
	for _, member := range f.members {
		all.Each = append(all.Each, &fedpro.Listing{Name: member.Name, Detail: member.Type})
	}
	report := &fedpro.Federates{Federation: f.Name, All: all}
	c.callBack(c.who, fedpro.ReportFederationExecutionMembers.With(report), true)
}

func (f *federation) federateNamed(name string) handle {
	for _, member := range f.members {
		if member.Name == name {
			return member.Handle
		}
	}
	return 0
}

func (c *call) join(request *fedpro.Join) *fedpro.JoinResult {
	unnamed := &fedpro.JoinByName{Type: request.Type, Federation: request.Federation, Modules: request.Modules}
	return c.joinByName(unnamed)
}

// joinByName names the federate if the request does not.
func (c *call) joinByName(request *fedpro.JoinByName) *fedpro.JoinResult {
	require(c.me == nil, fedpro.FederateAlreadyExecutionMember, "resign first")
	f := c.federationNamed(request.Federation)
	f.requireAvailable(local)
	require(f.federateNamed(request.Name) == 0, fedpro.FederateNameAlreadyInUse, request.Name)
	models := readModules(fomFaults, request.Modules.GetEach()...)
	if len(models) > 0 {
		merged := mergeModels(f.Model, models)
		f.requireSameDimensionsInRegions(merged)
		f.Model = merged
		f.buildCatalog()
	}
	me := f.newFederate(c.who, request.Name, request.Type)
	if len(models) > 0 {
		me.Switches[fom.ConveyProducer] = f.conveysProducerTo(models)
	}
	if c.isHere(me) {
		me.view = newView()
	}
	f.Federates[me.Handle] = me
	f.listMembers()
	c.world.members[c.who] = me
	c.announceOpenPoints(me)
	c.advanceTime(f)
	return &fedpro.JoinResult{Result: &fedpro.Joined{Federate: me.Handle.Handle(), Time: string(f.Time)}}
}

// unusedFederateName allows for a federate that has chosen a name like those that the RTI gives.
func (f *federation) unusedFederateName(id handle) string {
	name := fmt.Sprint(reservedPrefix, "federate", id)
	for f.federateNamed(name) != 0 {
		name += "_"
	}
	return name
}

func (f *federation) newFederate(who caller, name, kind string) *federate {
	id := f.newHandle()
	return &federate{
		caller:             who,
		Handle:             id,
		Name:               cmp.Or(name, f.unusedFederateName(id)),
		Type:               kind,
		Published:          map[handle]set{},
		Transports:         map[handle]map[handle]handle{},
		Orders:             map[handle]map[handle]fedpro.Order{},
		ImplicitPrivilege:  set{},
		Subscribed:         map[handle]map[handle]subscriptions{},
		PublishedDirected:  map[handle]set{},
		SubscribedDirected: map[handle]set{},
		Switches:           maps.Clone(f.Switches),
		AutomaticResign:    automaticResignOf(f.Model),
		Retracted:          map[uint64]timing.Time{},
	}
}
