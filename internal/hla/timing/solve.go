package timing

// Solve sets each clock's GALT: the least promise of the other regulators.
//
// A federate that waits for its next message promises nothing before that message, and the message is itself no
// earlier than another's promise. So the promises are found together, and time leaps to the next message in one step,
// however small the lookaheads are.
func Solve(k Kind, clocks []*Clock) {
	for _, c := range clocks {
		c.promise = c.ownPromise(k)
	}
	// No chain of messages starts before the least of those promises, so one pass finds the rest.
	least, _ := leastTwo(clocks)
	for _, c := range clocks {
		if c.Regulating && c.followsQueue() && least < c.promise {
			c.promise = min(c.promise, c.floorAfter(k, max(c.Time, min(least, c.Requested))))
		}
	}
	least, second := leastTwo(clocks)
	for _, c := range clocks {
		c.GALT = least
		if c.promise == least {
			c.GALT = second
		}
	}
}

// ownPromise takes no account of messages that have yet to be sent.
func (c *Clock) ownPromise(k Kind) Time {
	switch {
	case !c.Regulating:
		return Unbounded
	case c.Advancing():
		return c.floorAfter(k, c.soonest())
	}
	return c.Floor
}

func leastTwo(clocks []*Clock) (least, second Time) {
	least, second = Unbounded, Unbounded
	for _, c := range clocks {
		second = min(second, max(least, c.promise))
		least = min(least, c.promise)
	}
	return least, second
}
