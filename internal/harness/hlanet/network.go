// Package hlanet runs the RTIs of several hosts in one goroutine, in virtual time, for tests and simulations.
//
// Each link keeps its own order, as TCP would. A seed decides everything else: which link delivers next,
// when a host's filters come into force, and which datagrams are lost. A datagram reaches only the hosts whose
// filters in force pass it. Start at Network.
package hlanet

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// stepTime is the virtual time that each event takes.
const stepTime = 20 * time.Microsecond

// A Network is some hosts, of which the first coordinates.
type Network struct {
	Random *rand.Rand
	Now    time.Duration
	// Loss is the share of datagrams that are lost.
	Loss float64
	// Hosts has those that have crashed, too.
	Hosts []*Host
	// Saves are the coordinator's files. Another network may be given the same map.
	Saves map[SaveName][]byte
	// DiskIsBusy keeps saves from being written until FreeDisk.
	DiskIsBusy bool
	// Warnings are what the hosts have logged.
	Warnings []string
	// Reports are the lines that they have added to files of service reports.
	Reports []string
	// Filtered and Lost count the datagrams that did not reach a host which had joined their group.
	Filtered int
	Lost     int
	// Tamper, if set, may alter a host's copy of an rtiwire.Ordered or an rtiwire.Direct, to plant a fault.
	Tamper func(to uint32, m fedpro.Message)

	coordinator *core.Coordinator
	lanes       map[laneKey]*lane
	// busy are the lanes that have events, in an order that the seed decides.
	busy []*lane
	// stalled are the lanes that wait for a time. None of them is among the busy.
	stalled []*lane
	// writes are those of the saves that wait for the disk.
	writes []func()
}

// A SaveName stands for a file's.
type SaveName struct {
	Federation string
	Label      string
}

// A lane is a series of events that must keep their order.
type lane struct {
	events []func()
	// resumeAt is zero unless the lane is stalled.
	resumeAt time.Duration
}

type laneKey struct {
	kind string
	from uint32
	to   uint32
}

// New returns a network whose hosts have all joined.
func New(seed uint64, hosts int) *Network {
	return NewGrouped(seed, hosts, rti.UsualGrouping)
}

// NewGrouped is New with another grouping.
func NewGrouped(seed uint64, hosts int, grouping core.Grouping) *Network {
	n := &Network{Random: rand.New(rand.NewPCG(seed, 0)), Saves: map[SaveName][]byte{}, lanes: map[laneKey]*lane{}}
	n.coordinator = core.NewCoordinator(n.broadcast)
	first := n.newHost(core.CoordinatorHost)
	first.Core = core.NewHost(driver{first}, grouping)
	for range hosts - 1 {
		n.AddHost()
	}
	n.Run()
	return n
}

// AddHost starts another host. Its Core is nil until it has had its snapshot.
func (n *Network) AddHost() *Host {
	h := n.newHost(n.coordinator.NextHost())
	n.coordinator.Join("")
	return h
}

func (n *Network) newHost(id uint32) *Host {
	h := &Host{ID: id, network: n, federates: map[uint32]*Federate{}}
	n.Hosts = append(n.Hosts, h)
	return h
}

func (n *Network) host(id uint32) *Host { return n.Hosts[id-core.CoordinatorHost] }

func (n *Network) broadcast(down *rtiwire.Down) {
	for _, h := range n.Hosts {
		own := overTheWire(down, &rtiwire.Down{})
		if n.Tamper != nil && own.GetOrdered() != nil {
			n.Tamper(h.ID, own.GetOrdered())
		}
		n.inOrder(laneKey{kind: "down", to: h.ID}, func() { h.takeDown(own) })
	}
}

func (n *Network) lane(key laneKey) *lane {
	if n.lanes[key] == nil {
		n.lanes[key] = &lane{}
	}
	return n.lanes[key]
}

// inOrder adds an event after the others of its lane.
func (n *Network) inOrder(key laneKey, event func()) {
	l := n.lane(key)
	if len(l.events) == 0 && l.resumeAt == 0 {
		n.busy = append(n.busy, l)
	}
	l.events = append(l.events, event)
}

// Sometime adds an event that keeps no order with any other.
func (n *Network) Sometime(event func()) {
	n.busy = append(n.busy, &lane{events: []func(){event}})
}

// Step carries out one event. It reports whether there was any to carry out without a wait.
func (n *Network) Step() bool {
	n.Now += stepTime
	n.resumeLanes()
	for _, h := range n.Hosts {
		h.wakeIfDue()
	}
	if len(n.busy) == 0 {
		return false
	}
	at := n.Random.IntN(len(n.busy))
	l := n.busy[at]
	event := l.events[0]
	l.events = l.events[1:]
	if len(l.events) == 0 {
		n.busy = slices.Delete(n.busy, at, at+1)
	}
	event()
	return true
}

// shortWait covers the hosts' own short timers, but not the periods that federates may ask for.
const shortWait = 100 * time.Millisecond

// Run goes on until nothing is on its way, and no host is about to wake or link to resume.
func (n *Network) Run() {
	for busy := true; busy; {
		busy = n.StepOrWait()
	}
}

// StepOrWait is one turn of Run. It reports whether there was anything to do.
func (n *Network) StepOrWait() bool {
	return n.Step() || n.skipToAlarm(n.Now+shortWait)
}

// RunFor lets some virtual time pass.
func (n *Network) RunFor(wait time.Duration) {
	end := n.Now + wait
	for busy := true; busy; {
		busy = n.Step() || n.skipToAlarm(end)
	}
	n.Now = max(n.Now, end)
}

// skipToAlarm moves the time to the next at which a host wakes or a link resumes, if that is soon enough.
func (n *Network) skipToAlarm(latest time.Duration) bool {
	next, found := latest, false
	for _, h := range n.Hosts {
		if h.alarm != 0 && h.alarm <= next && !h.Crashed {
			next, found = h.alarm, true
		}
	}
	for _, l := range n.stalled {
		if l.resumeAt <= next {
			next, found = l.resumeAt, true
		}
	}
	if found {
		n.Now = max(n.Now, next)
	}
	return found
}
