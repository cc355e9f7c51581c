// Package hlasim runs random federates on several hosts, with crashes, stalls and loss, and checks what they see.
//
// The checks use only the federates' own calls and callbacks, except that the hosts' snapshots must be the same.
// Start at Run. Then actor.go is a federate, clock.go checks its time, ledger.go its messages, owner.go its
// attributes, and manager.go what the management object model shows it.
package hlasim

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A Violation is a kind of thing that must never happen.
type Violation string

// The violations.
const (
	InThePast      Violation = "a message in a federate's past"
	OutOfOrder     Violation = "a message out of timestamp order"
	Untimely       Violation = "a message that the federate's state does not allow"
	Repeated       Violation = "a repeated message"
	NeverDelivered Violation = "a wanted message that never came"
	NotRetracted   Violation = "a retraction that a receiver was not told of"
	WrongGrant     Violation = "a grant to the wrong time"
	TwoOwners      Violation = "two owners of one attribute"
	WrongMOM       Violation = "a MOM that does not show the federation"
	SaveRefused    Violation = "a true save that is refused"
	Deadlock       Violation = "a deadlock"
	HostsDiffer    Violation = "hosts whose states differ"
	InternalError  Violation = "an internal error"
)

// A Result is that of one seed.
type Result struct {
	// Violation is the first, at which the run ended, or is empty.
	Violation Violation
	Details   string
	// Counts has the calls that succeeded and the callbacks, by name, and other events in lower case.
	Counts map[string]int
}

// Options are for looking into a seed, and for testing the checks.
type Options struct {
	// Trace, if set, gets each call, answer and callback.
	Trace func(format string, arguments ...any)
	// Tamper is hlanet.Network.Tamper.
	Tamper func(to uint32, m fedpro.Message)
}

const (
	mostHosts  = 5
	mostActors = 6
	// turns is how many chances the federates get to do something at random.
	turns        = 440
	longestStall = 20 * time.Millisecond
)

type simulation struct {
	Options
	Result
	network *hlanet.Network
	random  *rand.Rand
	kind    timing.Kind
	// actors are those that have not left.
	actors []*actor
	// dismissed are those that a manager has tried to resign.
	dismissed []*actor
	started   int
	messages  []*message
	// doomed are the objects that a federate has tried to delete, or has been told to remove.
	doomed map[fedpro.ID]bool
	// lastSave is the label of the last save that succeeded, and lastSavers were the actors then.
	lastSave   string
	lastSavers []*actor
	// closing says that the federates only make for the horizon.
	closing bool
}

// Run plays one seed, which decides everything.
func Run(seed uint64, options Options) (result Result) {
	random := rand.New(rand.NewPCG(seed, 1))
	s := &simulation{
		Options: options,
		Result:  Result{Counts: map[string]int{}},
		network: hlanet.New(seed, 2+random.IntN(2)),
		random:  random,
		kind:    pick(random, timing.Float, timing.Integer),
		doomed:  map[fedpro.ID]bool{},
	}
	s.network.Loss = pick(random, 0, 0.1, 0.5)
	s.network.Tamper = options.Tamper
	defer func() {
		if cause := recover(); cause != nil {
			s.report(InternalError, "%v\n%s", cause, debug.Stack())
		}
		result = s.Result
	}()
	s.play()
	s.closeRun()
	s.countNetwork()
	return s.Result
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (s *simulation) oneIn(n int) bool { return s.random.IntN(n) == 0 }

func (s *simulation) report(violation Violation, format string, arguments ...any) {
	if s.Violation == "" {
		s.Violation = violation
		s.Details = fmt.Sprintf(format, arguments...)
	}
}

func (s *simulation) play() {
	for range 3 + s.random.IntN(2) {
		s.addActor()
	}
	// The pace is how many events the network gets for each turn. At a low one, much is on its way at once.
	pace := pick(s.random, 3, 8, 20)
	for turn := 0; turn < turns && s.Violation == ""; {
		a := pick(s.random, s.actors...)
		if !a.calling && !a.doDuty() {
			turn++
			a.actAtRandom()
			s.disturb()
		}
		for range 1 + s.random.IntN(pace) {
			s.network.Step()
		}
		if s.allAreCalling() && !s.network.StepOrWait() {
			s.report(Deadlock, "no call is answered")
		}
	}
}

func (s *simulation) allAreCalling() bool {
	return !slices.ContainsFunc(s.actors, func(a *actor) bool { return !a.calling })
}

// disturb now and then adds, stalls or ends a federate or a host.
func (s *simulation) disturb() {
	a := pick(s.random, s.actors...)
	stall := time.Duration(1 + s.random.Int64N(int64(longestStall)))
	switch {
	case len(s.actors) < mostActors && s.oneIn(150):
		s.addActor()
	case len(s.network.Hosts) < mostHosts && s.oneIn(300):
		s.Counts["late hosts"]++
		s.network.AddHost()
	case s.oneIn(80):
		s.Counts["stalled sessions"]++
		a.session.Stall(stall)
	case s.oneIn(25):
		s.Counts["stalled links"]++
		a.session.Host.StallLink(stall)
	case s.oneIn(200):
		s.network.Pause(time.Second) // The MOM's periodic updates fall due.
	case s.oneIn(600):
		s.Counts["lost sessions"]++
		a.session.Drop()
		s.removeActor(a)
	case a.session.Host != s.network.Hosts[0] && s.oneIn(600):
		s.crashHost(a.session.Host)
	}
}

func (s *simulation) crashHost(h *hlanet.Host) {
	s.Counts["crashed hosts"]++
	h.Crash()
	for _, a := range slices.Clone(s.actors) {
		if a.session.Host == h {
			s.removeActor(a)
		}
	}
}

func (s *simulation) liveHosts() []*hlanet.Host {
	return slices.DeleteFunc(slices.Clone(s.network.Hosts), func(h *hlanet.Host) bool {
		return h.Crashed || h.Core == nil
	})
}

func (s *simulation) removeActor(a *actor) {
	a.left = true
	s.actors = slices.DeleteFunc(s.actors, func(other *actor) bool { return other == a })
	if len(s.actors) < 2 {
		s.addActor()
	}
}
