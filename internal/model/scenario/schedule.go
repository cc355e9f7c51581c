package scenario

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/activerouter/activerouter/internal/proto/timers"
)

// A Step is one thing that a run does at a time: it sends a datagram, causes a
// fault, or gives a receiver its next interest.
type Step struct {
	At time.Duration
	// Send is -1 for the other two.
	Send               int
	Fault              *Fault
	Receiver, Interest int
}

// A Schedule gives every step from time 0 in order. At one time, faults go first and datagrams last.
type Schedule struct {
	sends   []Send
	changes []Step
	// Sent counts the datagrams that have been taken.
	Sent int
}

// Schedule returns one at its start. Copies of it go on apart.
func (s *Scenario) Schedule() Schedule {
	var changes []Step
	for i := range s.Faults {
		changes = append(changes, Step{At: s.Faults[i].At, Send: -1, Fault: &s.Faults[i]})
	}
	for row, r := range s.Receivers {
		for i := 1; i < len(r.Interests); i++ {
			changes = append(changes, Step{At: r.Interests[i].At, Send: -1, Receiver: row, Interest: i})
		}
	}
	slices.SortStableFunc(changes, func(a, b Step) int { return cmp.Compare(a.At, b.At) })
	return Schedule{sends: s.Sends, changes: changes}
}

// Next is the time of the next step, or timers.Never.
func (s *Schedule) Next() time.Duration {
	next := timers.Never
	if len(s.changes) > 0 {
		next = s.changes[0].At
	}
	if s.Sent < len(s.sends) {
		next = min(next, s.sends[s.Sent].At)
	}
	return next
}

// Take returns the next step.
func (s *Schedule) Take() (step Step) {
	if at := s.Next(); len(s.changes) == 0 || s.changes[0].At != at {
		s.Sent++
		return Step{At: at, Send: s.Sent - 1}
	}
	step, s.changes = s.changes[0], s.changes[1:]
	return step
}

// Last is the time of the last step, or zero.
func (s *Schedule) Last() (last time.Duration) {
	if len(s.changes) > 0 {
		last = s.changes[len(s.changes)-1].At
	}
	if len(s.sends) > 0 {
		last = max(last, s.sends[len(s.sends)-1].At)
	}
	return last
}

// Stop leaves out the steps that have not been taken.
func (s *Schedule) Stop() { s.sends, s.changes = s.sends[:s.Sent], nil }

// WithSend returns a copy in which a host sends one more datagram, after any others of that time, and its index.
func (s *Scenario) WithSend(host, space int, at time.Duration, payload []byte) (_ *Scenario, id int) {
	more := *s
	id = sort.Search(len(s.Sends), func(i int) bool { return s.Sends[i].At > at })
	sender := slices.IndexFunc(s.Senders, func(sender Sender) bool { return sender.Host == host && sender.Space == space })
	if sender < 0 {
		sender, more.Senders = len(s.Senders), append(slices.Clip(s.Senders), Sender{Host: host, Space: space, Spaces: []int{space}})
	}
	more.Sends, more.Spaces = slices.Insert(slices.Clone(s.Sends), id, NewSend(at, sender, payload)), slices.Clone(s.Spaces)
	more.number()
	return &more, id
}

// number gives each datagram its Serial, and each space its count.
func (s *Scenario) number() {
	for i := range s.Spaces {
		s.Spaces[i].Sends = 0
	}
	for i, send := range s.Sends {
		space := &s.Spaces[s.Senders[send.Sender].Space]
		s.Sends[i].Serial = int32(space.Sends)
		space.Sends++
	}
}
