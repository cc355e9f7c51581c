package core

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/timing"
)

// savedModes start with that of a federate that is not advancing.
var savedModes = []timing.Mode{
	"", timing.Advance, timing.AdvanceAvailable, timing.NextMessage, timing.NextMessageAvailable, timing.FlushQueue,
}

func (s saveCheck) checkFederate(me *federate) {
	_, defined := resignActions[me.AutomaticResign]
	insist(defined, "a resign action is not defined")
	s.checkClock(&me.Clock)
	checkMembers(s, me.Published, func(bool) {})
	checkMembers(s, me.Transports, s.checkTransport)
	checkMembers(s, me.Orders, checkOrder)
	checkMembers(s, me.Subscribed, func(subscriptions) {})
	for of, attributes := range me.Subscribed {
		for attribute, regions := range attributes {
			for region := range regions {
				if region != defaultRegion {
					s.checkUse(region, me.Handle, s.classes[of], attribute)
				}
			}
		}
	}
	s.checkDirected(me.PublishedDirected)
	s.checkDirected(me.SubscribedDirected)
}

// checkMembers is for a table that goes by class and then attribute.
func checkMembers[V any](s saveCheck, table map[handle]map[handle]V, checkValue func(V)) {
	for id, members := range table {
		of := s.anyClass(id)
		for member, value := range members {
			insist(of.has(member), "a federate declares an attribute that its class lacks")
			checkValue(value)
		}
	}
}

func (s saveCheck) checkDirected(table map[handle]set) {
	for of, interactions := range table {
		s.objectClass(of)
		for id := range interactions {
			insist(s.anyClass(id).isInteraction, "an object class stands for an interaction class")
		}
	}
}

func (s saveCheck) checkClock(clock *timing.Clock) {
	insist(slices.Contains(savedModes, clock.Mode), "a way to advance time is not defined")
	insist(max(clock.Time, clock.Lookahead, clock.Requested) <= s.Time.Final(), "a time is after the final time")
	insist(!clock.Advancing() || clock.Requested >= clock.Time, "a federate advances into its past")
}

func (s saveCheck) checkView(federate handle, v *view) {
	insist(v != nil, "it lacks a federate's part")
	for id, known := range v.Known {
		s.objectClass(known.Class)
		insist(id != 0 && id <= s.Last, "a federate knows an object that was never registered")
		// An object that has gone is still known while its removal waits.
		if o := s.Objects[id]; o != nil {
			insist(s.classes[o.Class].isA(known.Class), "a federate knows an object at a class that it is not of")
		}
	}
	for id, ranges := range v.Bounds {
		r := s.Regions[id]
		insist(r != nil && r.Owner == federate, "a federate has set the bounds of a region that is not its own")
		for dimension, bounds := range ranges {
			s.checkRange(bounds)
			fits := handle(bounds.Dimension) == dimension && slices.Contains(r.Dimensions, dimension)
			insist(fits, "a region's ranges are not in its dimensions")
		}
	}
	for _, m := range v.Stamped {
		insist(m.hasTime && m.serial != 0, "a message waits for its time, and has none")
		s.checkMessage(m)
	}
	for _, m := range v.Held {
		s.checkMessage(m)
	}
}

func (s saveCheck) checkMessage(m *message) {
	of := s.anyClass(m.class)
	s.checkTransport(m.transport)
	insist(m.time <= s.Time.Final(), "a timestamp is after the final time")
	insist(m.object != 0 || of.isInteraction && !m.removes, "an update or a removal has no object")
	for _, value := range m.values {
		insist(of.has(value.Of.ID()), "a message has a value that its class lacks")
	}
	for _, bounds := range slices.Concat(m.regions...) {
		s.checkRange(bounds)
	}
}
