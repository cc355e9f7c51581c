// Package emu runs a scenario in virtual time. A scenario and seed always give
// the same result, however many workers share the nodes.
//
// The dense level runs the daemons' own state machines on encoded messages. The
// centralized and session levels compute what those would settle on.
//
// emu.go has the main loop, which takes events (events.go) from a calendar queue (calendar.go). dense.go, router.go
// and host.go are the dense level; direct.go, forward.go and timetable.go are the other two. link.go carries packets
// for all three, link_change.go changes links, and share.go splits a run among workers.
package emu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/run/emu/backplane"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

const (
	// leadTime is the least length of each phase before time 0, and of each step while the traffic drains.
	leadTime = 100 * time.Millisecond
	// settleTime is how long a run lasts at least, so that its report shows settled filters.
	settleTime = time.Second
	// recoveryTime is how long SRM may go on after the traffic has ended.
	recoveryTime = 5 * time.Minute
)

// Options are what a run needs beside its scenario.
type Options struct {
	// CaptureFolder, if set, gets one capture for each link. It needs a single worker.
	CaptureFolder string
	// Report gets what the nodes would log.
	Report func(error)
	// Progress, if set, hears often how far the run is, and where it will end.
	Progress func(now, end time.Duration)
	// Partner carries the links that say so. It needs the dense level, and a single worker.
	Partner *backplane.Partner
	// Detailed has the ledger keep its Detail.
	Detailed bool
	// Trail, if set, is filled in for its Send. It needs a single worker.
	Trail *Trail
}

// A level is one way to carry multicast. It is told of every step of the scenario, and acts for the worker's own nodes.
type level interface {
	// prepare sets the network up, and returns at time 0.
	prepare() error
	// setInterest moves the receiver in a row to the interest with a number.
	setInterest(row, interest int)
	// applyFault is called once the current network reflects the fault.
	applyFault(f *scenario.Fault, before *network.Network)
	// followLink is called once one of the worker's interfaces has a new quality.
	followLink(iface network.Interface)
	// multicast sends a datagram from a host.
	multicast(host, space int, send int32, payload []byte)
	// handle acts on an event that has come due.
	handle(next event, p parcel)
	// finish writes the routers' figures to the ledger.
	finish()
}

// An emulation is the state of one worker. A run that is not shared has only one.
type emulation struct {
	*scenario.Scenario
	share
	ctx     context.Context
	options Options
	ledger  *ledger.Ledger
	level   level
	// noting says that there is a Detail or a Trail.
	noting bool
	// payloadRoom holds the generated payload that is being sent.
	payloadRoom []byte

	now time.Duration
	// zero is the scenario's time 0. Until then, links lose nothing.
	zero     time.Duration
	schedule scenario.Schedule
	queue    calendarQueue
	store    store
	serials  []uint64 // counts the events that each node has caused
	ports    []port   // by interface number
	// current is the network as its faults have left it.
	current  *network.Network
	sessions sessions
	captures []*capture.Writer
	border   *border

	// inFlight counts the copies of data that are in the queue, or held by a router.
	inFlight int
	// unconfirmed counts the filters that await their confirmation.
	unconfirmed int
	// everyone is the state of all workers, as of the last exchange.
	everyone status
}

// Run plays a scenario on one worker. If ctx ends after time 0, what has been sent drains, and the ledger is partial.
func Run(ctx context.Context, s *scenario.Scenario, options Options) (*ledger.Ledger, error) {
	return run(ctx, s, share{window: leadTime}, options)
}

func run(ctx context.Context, s *scenario.Scenario, own share, options Options) (_ *ledger.Ledger, err error) {
	e := newEmulation(ctx, s, own, options)
	defer func() {
		for _, w := range e.captures {
			err = errors.Join(err, w.Close())
		}
	}()
	if err := e.openCaptures(); err != nil {
		return nil, err
	}
	if options.Partner != nil {
		if err := e.greetPartner(); err != nil {
			return nil, err
		}
	}
	if err := e.level.prepare(); err != nil {
		return nil, err
	}
	if err := e.play(); err != nil {
		return nil, err
	}
	if e.border != nil {
		if err := e.finishPartner(); err != nil {
			return nil, err
		}
	}
	e.finishLedger()
	return e.ledger, nil
}

func newEmulation(ctx context.Context, s *scenario.Scenario, own share, options Options) *emulation {
	e := &emulation{
		Scenario: s,
		share:    own,
		ctx:      ctx,
		options:  options,
		ledger:   ledger.New(s),
		noting:   options.Detailed || options.Trail != nil,
		zero:     timers.Never,
		schedule: s.Schedule(),
		serials:  make([]uint64, len(s.Network.Nodes)),
		current:  s.Network,
	}
	if options.Detailed {
		e.ledger.KeepDetail()
	}
	e.makePorts()
	if s.Routing == scenario.Dense {
		e.level = &dense{emulation: e}
	} else {
		e.level = &direct{emulation: e}
	}
	return e
}

// openCaptures creates a capture file for each link, if the options ask for them.
func (e *emulation) openCaptures() error {
	if e.options.CaptureFolder == "" {
		return nil
	}
	for link := range e.Network.Links {
		w, err := capture.Create(e.options.CaptureFolder, e.Network.FileName(link))
		if err != nil {
			return err
		}
		e.captures = append(e.captures, w)
	}
	return nil
}

// finishLedger copies into the ledger the figures that were counted elsewhere during the run.
func (e *emulation) finishLedger() {
	e.level.finish()
	e.finishSessions()
	for number := range e.ports {
		e.ledger.Links[number] = e.ports[number].data
	}
	e.ledger.Sends = e.schedule.Sent
}

// play runs from time 0 to the end of the scenario, and then until the data has drained and SRM has recovered.
func (e *emulation) play() error {
	e.startSessions()
	end := e.zero + cmp.Or(e.Duration, max(e.schedule.Last()+leadTime, settleTime))
	err := e.runTo(end)
	awaitsRecovery := func() bool {
		return e.everyone.recovering && e.Duration == 0 && !e.ledger.Partial && e.now < end+recoveryTime
	}
	for err == nil && (e.everyone.flying || awaitsRecovery()) {
		err = e.runTo(max(e.now+leadTime, e.everyone.next))
	}
	return err
}

// runTo advances virtual time to end. It goes by windows so short that no other worker's event can fall inside one.
func (e *emulation) runTo(end time.Duration) error {
	for {
		if err := e.exchange(); err != nil {
			return err
		}
		switch {
		case e.everyone.interrupted && e.zero == timers.Never:
			return cmp.Or(context.Cause(e.ctx), context.Canceled)
		case e.everyone.interrupted && !e.ledger.Partial:
			e.ledger.Partial = true
			e.schedule.Stop()
			return nil
		case e.everyone.next > end:
			e.now = end
			return nil
		}
		if e.border == nil {
			e.runWindow(min(end, e.everyone.next+e.window-1))
		} else if err := e.stepWithPartner(end); err != nil {
			return err
		}
		if e.options.Progress != nil && e.zero != timers.Never {
			e.options.Progress(e.now-e.zero, max(end, e.now)-e.zero)
		}
	}
}

// nextStep returns the virtual time of the scenario's next send, fault or change of interest.
func (e *emulation) nextStep() time.Duration {
	if next := e.schedule.Next(); next != timers.Never && e.zero != timers.Never {
		return e.zero + next
	}
	return timers.Never
}

// runWindow handles all events and steps up to end. A step comes after the events of the same time.
func (e *emulation) runWindow(end time.Duration) {
	for {
		stepAt := e.nextStep()
		until := min(end, stepAt)
		for first := e.queue.peek(); first != nil && first.at <= until; first = e.queue.peek() {
			next := e.queue.remove(first)
			e.now = next.at
			if next.send >= 0 {
				e.inFlight--
			}
			p := e.store.take(next.parcel)
			if next.kind() >= memberWake {
				e.handleMember(next, p)
			} else {
				e.level.handle(next, p)
			}
		}
		if stepAt > end {
			e.now = end
			return
		}
		e.now = stepAt
		e.takeStep(e.schedule.Take())
	}
}

func (e *emulation) takeStep(step scenario.Step) {
	switch {
	case step.Send >= 0:
		if host := e.Senders[e.Sends[step.Send].Sender].Host; e.owns(host) {
			e.noteSent(step.Send)
			payload := e.Sends[step.Send].PayloadIn(&e.payloadRoom)
			for _, space := range e.SpacesOf(step.Send) {
				e.level.multicast(host, space, int32(step.Send), payload)
			}
		}
	case step.Fault != nil && step.Fault.Kind == scenario.LinkChange:
		e.changeLink(step.Fault)
	case step.Fault != nil:
		before := e.current
		e.current = step.Fault.After
		e.level.applyFault(step.Fault, before)
	default:
		if e.owns(e.Receivers[step.Receiver].Host) {
			e.ledger.Asked(step.Receiver, step.Interest, step.At)
		}
		e.level.setInterest(step.Receiver, step.Interest)
	}
}

// post puts an event in the queue of the worker that has its node.
func (e *emulation) post(origin int32, what kind, next event, p parcel) {
	e.serials[origin]++
	next.order = uint64(origin)<<originAt | e.serials[origin]<<kindBits | uint64(what)
	if e.owns(int(next.node)) {
		e.admit(next, p)
	} else {
		e.export(next, p)
	}
}

// admit puts an event in this worker's own queue.
func (e *emulation) admit(next event, p parcel) {
	next.parcel = e.store.put(p)
	if next.send >= 0 {
		e.inFlight++
	}
	e.queue.push(next)
}

func (e *emulation) reporter(index int) func(error) {
	return func(err error) { e.options.Report(fmt.Errorf("%s: %w", e.Network.Nodes[index].Name, err)) }
}
