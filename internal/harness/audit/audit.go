// Package audit is a second account of an emulated run, beside the ledger's. It reads only the scenario and the
// links' captures, and shares no code with the ledger, the tree or the datapath.
//
// Start at Run. frames.go reads the captures, and datagrams.go matches them to what the scenario sends. arrivals.go
// says what reached a receiver. reasons.go follows a miss to the last link that carried it, and seeks a reason there.
//
// It knows no grouping, SRM, shedding or full queue. A datagram that one of those drops has no reason.
package audit

import (
	"fmt"
	"time"

	"github.com/activerouter/activerouter/internal/model/scenario"
)

// A Range bounds a count. A capture shows that a frame was sent, but not its jitter or whether the link lost it.
// So the ends differ if a frame was on a lossy last link, or in flight as its receiver joined, left or was unplugged.
type Range struct{ Least, Most int }

// Holds reports whether a count lies in the range.
func (r Range) Holds(count int) bool { return r.Least <= count && count <= r.Most }

func (r *Range) add(other Range) {
	r.Least += other.Least
	r.Most += other.Most
}

// A Receiver is the account of one host in one space.
type Receiver struct {
	Wanted     int
	Delivered  Range
	Missed     Range
	Duplicates Range
	// MissedBy divides the certain misses by reason.
	MissedBy map[Reason]int
	// FirstUnexplained describes the first miss with no reason, and is empty if there is none.
	FirstUnexplained string
	// LastDuplicate is when the latest datagram was sent that certainly crossed the receiver's link twice.
	LastDuplicate time.Duration
}

// An Account is what the captures say of a run.
type Account struct {
	// Receivers are in the scenario's order.
	Receivers []Receiver
	// Looped counts the datagrams that passed more routers than there are, while no link changed.
	Looped int
}

// An auditor holds a scenario and what its captures show. Times are on the scenario's clock.
type auditor struct {
	*scenario.Scenario
	// datagrams holds every sighting of each of the scenario's Sends.
	datagrams [][]*frame
	// control holds each link's IGMP, PIM and AFSP frames, in time order.
	control [][]*frame
	// impairments holds the times at which each link may lose or delay control messages.
	impairments [][]span
}

// Run makes the account of a run from its pcap captures, by link.
// It fails if the captures cannot be read, or show data that the scenario did not send.
func Run(s *scenario.Scenario, captures [][]byte) (*Account, error) {
	if links := len(s.Network.Links); len(captures) != links {
		return nil, fmt.Errorf("there are %d captures; give one for each of %d links", len(captures), links)
	}
	a := &auditor{Scenario: s, impairments: listImpairments(s)}
	if err := a.readCaptures(captures); err != nil {
		return nil, err
	}
	account := &Account{Looped: a.countLoops()}
	for row := range s.Receivers {
		account.Receivers = append(account.Receivers, a.auditReceiver(&s.Receivers[row]))
	}
	return account, nil
}

func (a *auditor) auditReceiver(receiver *scenario.Receiver) Receiver {
	result := Receiver{MissedBy: map[Reason]int{}}
	for id, send := range a.Sends {
		sender := &a.Senders[send.Sender]
		if sender.Space != receiver.Space || sender.Host == receiver.Host {
			continue
		}
		copies := a.countArrivals(id, receiver)
		delivered := Range{Least: min(copies.Least, 1), Most: min(copies.Most, 1)}
		result.Delivered.add(delivered)
		duplicates := Range{Least: copies.Least - delivered.Least, Most: copies.Most - delivered.Most}
		if duplicates.Least > 0 && a.wasFragmented(id) {
			// A host joins the fragments of several copies into one datagram if they come mixed.
			duplicates.Least = 0
		}
		result.Duplicates.add(duplicates)
		if copies.Least > 1 {
			result.LastDuplicate = send.At
		}
		if !receiver.Interests[receiver.InterestAt(send.At)].Wants(send.Payload()) {
			continue
		}
		result.Wanted++
		result.Missed.add(Range{Least: 1 - delivered.Most, Most: 1 - delivered.Least})
		if delivered.Most == 0 {
			a.countMiss(&result, id, receiver)
		}
	}
	return result
}

func (a *auditor) countMiss(result *Receiver, id int, receiver *scenario.Receiver) {
	m := a.followMiss(id, receiver)
	reason := a.findReason(m)
	result.MissedBy[reason]++
	if reason == Unexplained && result.FirstUnexplained == "" {
		const format = "datagram %d, sent by %s at %v, was last seen on %s"
		sender := a.Network.Nodes[m.sender].Name
		result.FirstUnexplained = fmt.Sprintf(format, id, sender, m.flight.from, a.Network.LinkName(m.ahead[0]))
	}
}
