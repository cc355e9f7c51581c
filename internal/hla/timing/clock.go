package timing

import "slices"

// A Mode is one of the five ways to advance.
type Mode string

// The modes. After an "available" one, more messages may come at the granted time.
const (
	Advance              Mode = "advance"
	AdvanceAvailable     Mode = "advance_available"
	NextMessage          Mode = "next_message"
	NextMessageAvailable Mode = "next_message_available"
	FlushQueue           Mode = "flush_queue"
)

// past is the earliest timestamp that a grant leaves open.
func (m Mode) past(granted Time) Time {
	if m == Advance || m == NextMessage {
		return granted + 1
	}
	return granted
}

// A Clock is one federate's place in logical time. Every host has the same copy of it.
type Clock struct {
	Time Time

	Regulating bool
	// Lookahead is as it was asked for. After a decrease, Floor keeps the old promise for a while.
	Lookahead Time
	// Floor is the earliest timestamp that the federate may send. It never falls while the federate regulates.
	Floor Time

	Constrained bool
	// AwaitsConstraint is set until the regulators have caught up with Time.
	AwaitsConstraint bool
	// Released is the earliest timestamp that may still come. What is earlier can be delivered.
	Released Time

	// Mode is empty unless the federate is advancing toward Requested.
	Mode      Mode
	Requested Time
	// Earliest is the first timestamp in the federate's queue, as its host last reported.
	// It is kept only while the grant depends on it.
	Earliest Time
	// Doubts are the reasons since that report why the queue may have changed.
	Doubts []Doubt

	// GALT is the greatest available logical time, which Solve sets. It is Unbounded if no other federate regulates.
	GALT Time
	// promise is the earliest timestamp that the federate could send, whatever the others do.
	promise Time
}

// A Doubt says that, before some entry of the log, a queue may have changed at or after a timestamp.
// If From is Unbounded, the queue has only lost messages.
type Doubt struct {
	Index uint64
	From  Time
}

// Advancing reports whether the federate awaits a grant.
func (c *Clock) Advancing() bool { return c.Mode != "" }

// followsQueue reports whether the federate's next grant depends on the messages that wait for it.
func (c *Clock) followsQueue() bool {
	return c.Constrained && c.Advancing() && c.Mode != Advance && c.Mode != AdvanceAvailable
}

// floorAfter is what Floor would be after a grant.
func (c *Clock) floorAfter(k Kind, granted Time) Time {
	return max(c.Floor, k.Add(granted, c.Lookahead), c.Mode.past(granted))
}

// SendLimit is the earliest timestamp that the federate may send now.
func (c *Clock) SendLimit(k Kind) Time {
	if c.Advancing() {
		return c.floorAfter(k, c.Requested)
	}
	return c.Floor
}

// CanRetract reports whether no federate can have been given a message in timestamp order, but by a flush.
func (c *Clock) CanRetract(k Kind, stamp Time) bool {
	from := c.Time
	if c.Advancing() {
		from = c.Requested
	}
	return c.Regulating && stamp > k.Add(from, c.Lookahead) && stamp >= c.SendLimit(k)
}

// ActualLookahead is larger than Lookahead while a decrease takes effect.
func (c *Clock) ActualLookahead(k Kind) Time {
	// A floor just after the time comes of the last grant's mode, and not of a lookahead.
	if c.Advancing() || c.Floor <= max(k.Add(c.Time, c.Lookahead), c.Time+1) {
		return c.Lookahead
	}
	return k.Between(c.Time, c.Floor)
}

// SetLookahead takes effect at once if it is an increase.
func (c *Clock) SetLookahead(k Kind, lookahead Time) {
	c.Lookahead = lookahead
	c.Floor = c.floorAfter(k, c.Time)
}

// Regulate starts regulation.
// If the federate could then send into another's past, it is moved up to the least
// time at which it cannot. It is never moved past that one's time, so with zero lookahead only Floor keeps it out.
func (c *Clock) Regulate(k Kind, lookahead Time, all []*Clock) {
	var released, latest Time
	for _, other := range all {
		if other == c || !other.Constrained {
			continue
		}
		released = max(released, other.Released)
		latest = max(latest, other.Time)
		if other.Released > other.Time+1 {
			latest = max(latest, min(other.Released, other.Requested))
		}
	}
	if k.Add(c.Time, lookahead) < released {
		c.Time = max(c.Time, min(latest, k.earliestReaching(released, lookahead)))
	}
	c.Regulating = true
	c.Floor = released
	c.Released = max(c.Released, c.Time)
	c.SetLookahead(k, lookahead)
}

// Request starts an advance. The index is that of its entry in the log.
func (c *Clock) Request(mode Mode, until Time, index uint64) {
	c.Mode = mode
	c.Requested = until
	c.Earliest = Unbounded
	c.Doubt(index, c.Time)
}

// Doubt notes that the queue may have changed. No grant passes that timestamp until the host has reported again.
func (c *Clock) Doubt(index uint64, from Time) {
	if c.followsQueue() && from <= c.Requested {
		c.Doubts = append(c.Doubts, Doubt{Index: index, From: from})
	}
}

// DoubtEarliest notes that the queue may have lost its first message. The federate's promise stands,
// but it has no grant until the host has reported again.
func (c *Clock) DoubtEarliest(index uint64) {
	if c.followsQueue() {
		c.Doubts = append(c.Doubts, Doubt{Index: index, From: Unbounded})
	}
}

func (c *Clock) doubtsEarliest() bool {
	return slices.ContainsFunc(c.Doubts, func(d Doubt) bool { return d.From == Unbounded })
}

// Report takes the first timestamp in the queue, as it was after an entry. One that settles no doubt is out of date.
func (c *Clock) Report(index uint64, earliest Time) {
	if len(c.Doubts) == 0 || c.Doubts[0].Index > index {
		return
	}
	c.Earliest = earliest
	c.Doubts = slices.DeleteFunc(c.Doubts, func(d Doubt) bool { return d.Index <= index })
}

// target is the time of the next grant, if no doubt is borne out and no earlier message comes.
func (c *Clock) target() Time {
	if c.followsQueue() {
		return max(c.Time, min(c.Requested, c.Earliest))
	}
	return c.Requested
}

// soonest is the time of the next grant, if every doubt is borne out.
func (c *Clock) soonest() Time {
	soonest := c.target()
	if c.followsQueue() {
		for _, doubt := range c.Doubts {
			soonest = min(soonest, max(c.Time, doubt.From))
		}
	}
	return soonest
}

// NextGrant gives the time to which an advancing federate can be granted now, if there is one.
func (c *Clock) NextGrant() (granted Time, ok bool) {
	granted = c.target()
	switch {
	case !c.Constrained:
		return granted, true
	case c.doubtsEarliest():
		return granted, false
	case c.Mode == FlushQueue:
		granted = max(c.Time, min(granted, c.GALT))
		return granted, c.soonest() >= granted
	}
	return granted, c.soonest() == granted && c.GALT >= c.Mode.past(granted)
}

// Reached reports whether the federate has had all that is before a time, and is at it or has asked to pass it.
func (c *Clock) Reached(t Time) bool {
	return c.Time >= t || c.Advancing() && c.soonest() >= t && c.GALT >= t
}

// Release lets an advancing federate have the messages that are safe before its grant, up to and including a time.
func (c *Clock) Release(through Time) {
	if c.Constrained && !c.followsQueue() {
		c.Released = max(c.Released, min(c.GALT, c.Mode.past(c.Requested), min(through, c.Requested)+1))
	}
}

// Grant ends an advance.
func (c *Clock) Grant(k Kind, granted Time) {
	c.Floor = c.floorAfter(k, granted)
	if c.Constrained {
		c.Released = max(c.Released, c.Mode.past(granted))
	}
	c.Time = granted
	c.Mode = ""
	c.Doubts = c.Doubts[:0]
}

// Constrain ends the wait for constraint, if no message can now come in the federate's past.
func (c *Clock) Constrain() bool {
	if !c.AwaitsConstraint || c.GALT < c.Time {
		return false
	}
	c.AwaitsConstraint = false
	c.Constrained = true
	c.Released = c.Time
	return true
}
