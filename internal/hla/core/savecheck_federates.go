package core

import (
	"errors"
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/rtiwire"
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
	s.checkCounts(v)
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
			s.checkBounds(bounds)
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

// checkSave finds each federate its place in a save: that of its own name, or else the first that is left of its type.
func (f *federation) checkSave(step *rtiwire.SaveStep) (*federation, map[handle]handle, error) {
	if step.Failure != "" {
		return nil, nil, errors.New(step.Failure)
	}
	content, err := decodeSave(step.Content)
	if err != nil {
		return nil, nil, err
	}
	saved := content.Federation
	saved.listMembers()
	if saved.Time != f.Time {
		return nil, nil, fmt.Errorf("its time is %s, and the federation's is %s", saved.Time, f.Time)
	}
	if len(saved.members) != len(f.members) {
		return nil, nil, fmt.Errorf("it has %d federates, and %d have joined", len(saved.members), len(f.members))
	}
	handles := map[handle]handle{}
	left := slices.Clone(saved.members)
	for _, byName := range []bool{true, false} {
		for _, member := range f.members {
			at := slices.IndexFunc(left, func(was *federate) bool {
				return was.Type == member.Type && (!byName || was.Name == member.Name)
			})
			if at >= 0 && handles[member.Handle] == 0 {
				handles[member.Handle] = left[at].Handle
				left = slices.Delete(left, at, at+1)
			}
		}
	}
	if len(left) > 0 {
		return nil, nil, fmt.Errorf("no federate of the type %.100q has joined in the place of %.100q",
			left[0].Type, left[0].Name)
	}
	return saved, handles, nil
}
