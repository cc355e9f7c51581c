package hlasim

import (
	"fmt"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// An actor is a federate. It makes one call at a time.
type actor struct {
	*simulation
	names
	state
	name    string
	session *hlanet.Federate
	calling bool
	left    bool
	// setUp are the steps that are left before it takes part. Each is repeated until its call succeeds.
	setUp  []func()
	self   fedpro.ID
	region fedpro.ID
	// requested are the kinds of request to do with time that it has made.
	requested map[string]bool
	saver
	manager
}

var nothing = &fedpro.Nothing{}

// try makes a call. Any of the standard's exceptions is a fair answer, since federates race with each other.
func try[Q, R fedpro.Message](a *actor, service fedpro.Service[Q, R], arguments Q, answered func(R, error)) {
	a.calling = true
	a.trace("calls", service.Name, arguments)
	hlanet.Start(a.session, service, arguments, func(result R, err error) {
		a.calling = false
		if err == nil {
			a.Counts[service.Name]++
			a.trace("has", service.Name, result)
		} else {
			a.Counts["exceptions"]++
			a.trace("is refused", err.Error(), nothing)
		}
		if fedpro.RTIinternalError.Is(err) {
			a.report(InternalError, "%s: %s: %v", a.name, service.Name, err)
		}
		if answered != nil {
			answered(result, err)
		}
	})
}

// call is try, for a caller that has something to do only on success.
func call[Q, R fedpro.Message](a *actor, service fedpro.Service[Q, R], arguments Q, succeeded func(R)) {
	try(a, service, arguments, func(result R, err error) {
		if err == nil {
			succeeded(result)
		}
	})
}

func (a *actor) trace(verb, what string, m fedpro.Message) {
	if a.Trace != nil {
		a.Trace("%s on host %d %s %s {%v}", a.name, a.session.Host.ID, verb, what, m)
	}
}

func (s *simulation) addActor() {
	s.started++
	a := &actor{simulation: s, name: fmt.Sprint("f", s.started), state: newState()}
	a.requested = map[string]bool{}
	a.saved = map[string]state{}
	a.session = pick(s.random, s.liveHosts()...).Open(a.hear)
	a.planSetUp()
	s.actors = append(s.actors, a)
}

// doDuty makes the next call of a save, a restore or the set-up, and reports whether there was one.
func (a *actor) doDuty() bool {
	switch {
	case a.duty != nil:
		duty := a.duty
		a.duty = nil
		duty()
	case len(a.setUp) > 0 && !a.frozen:
		a.setUp[0]()
	default:
		return false
	}
	return true
}

// actions have weights, which say how often each is picked.
var actions = []struct {
	weight int
	act    func(*actor)
}{
	{150, (*actor).advance},
	{90, (*actor).interact},
	{80, (*actor).update},
	{20, (*actor).retract},
	{60, (*actor).switchRegulation},
	{60, (*actor).switchConstraint},
	{8, (*actor).switchAsynchronous},
	{12, (*actor).modifyLookahead},
	{15, (*actor).move},
	{10, (*actor).register},
	{8, (*actor).deleteObject},
	{45, (*actor).seekAttribute},
	{35, (*actor).offerAttribute},
	{20, (*actor).manage},
	{3, (*actor).saveOrRestore},
	{3, (*actor).restoreIfPossible},
	{1, (*actor).resign},
}

func (a *actor) actAtRandom() {
	total := 0
	for _, action := range actions {
		total += action.weight
	}
	left := a.random.IntN(total)
	for _, action := range actions {
		left -= action.weight
		if left < 0 && !a.frozen {
			action.act(a)
			return
		}
	}
}

func (a *actor) resign() {
	a.removeActor(a)
	try(a, fedpro.ResignFederationExecution,
		&fedpro.Resignation{Action: fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST}, nil)
}

// passFirstDelay follows a request to do with time. The RTI keeps back a session's first answer of each kind for about
// as long as a whole run takes, so that time is mostly made to pass a few events later.
func (a *actor) passFirstDelay(kind string) {
	const firstDelay = 50 * time.Millisecond
	if !a.requested[kind] && !a.oneIn(10) {
		a.network.Sometime(func() { a.network.Pause(firstDelay) })
	}
	a.requested[kind] = true
}

// on handles a callback if it is of one kind.
func on[A fedpro.Message](a *actor, heard fedpro.Envelope, callback fedpro.Callback[A], handle func(A)) {
	if arguments, ok := callback.In(heard); ok {
		a.trace("hears", callback.Name, arguments)
		handle(arguments)
	}
}

func (a *actor) hear(heard fedpro.Envelope) {
	if a.left && heard.Number != fedpro.FederateResigned.Number {
		return
	}
	a.Counts[fedpro.CallbackNames[heard.Number]]++
	a.hearOfTime(heard)
	a.hearOfMessages(heard)
	a.hearOfSaves(heard)
	on(a, heard, fedpro.AttributeOwnershipAcquisitionNotification, a.takeAttributes)
	on(a, heard, fedpro.RequestAttributeOwnershipRelease, a.considerRelease)
}
