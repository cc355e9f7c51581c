package core

import (
	"encoding/binary"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A retraction names what one call sent in timestamp order.
// Its handle holds all three fields, so a sender keeps nothing.
type retraction struct {
	Sender handle
	Serial uint64
	Time   timing.Time
}

const retractionSize = 4 + 8 + 8

func (m *message) retraction() retraction {
	return retraction{Sender: m.sender, Serial: m.serial, Time: m.time}
}

func (r retraction) handle() *fedpro.Handle {
	data := binary.BigEndian.AppendUint32(make([]byte, 0, retractionSize), uint32(r.Sender))
	data = binary.BigEndian.AppendUint64(data, r.Serial)
	return &fedpro.Handle{Data: binary.BigEndian.AppendUint64(data, uint64(r.Time))}
}

// retractionOf is zero for a handle that is not one.
func retractionOf(h *fedpro.Handle) retraction {
	data := h.GetData()
	if len(data) != retractionSize {
		return retraction{}
	}
	return retraction{
		Sender: handle(binary.BigEndian.Uint32(data)),
		Serial: binary.BigEndian.Uint64(data[4:]),
		Time:   timing.Time(binary.BigEndian.Uint64(data[12:])),
	}
}

// retract is logged, so every host has had the message before it withdraws it.
func (c *call) retract(request *fedpro.One) {
	c.requireRegulating()
	r := retractionOf(request.Handle)
	ours := r.Sender == c.me.Handle && r.Serial != 0 && r.Time <= c.f.Time.Final()
	require(ours, fedpro.InvalidMessageRetractionHandle, "this federate sent no such message")
	_, again := c.me.Retracted[r.Serial]
	require(!again, fedpro.MessageCanNoLongerBeRetracted, "it has been retracted")
	require(c.me.Clock.CanRetract(c.f.Time, r.Time), fedpro.MessageCanNoLongerBeRetracted,
		"its timestamp is not after this federate's time plus its lookahead")
	isDeletion := r.Serial&loggedSerial != 0
	require(!isDeletion || c.f.findLeaving(r) >= 0, fedpro.MessageCanNoLongerBeRetracted, "the object has gone")

	c.me.Retracted[r.Serial] = r.Time
	for _, member := range c.f.members {
		if c.isHere(member) {
			c.withdrawFrom(member, r)
		}
	}
	c.undoDeletion(c.f, r)
	c.doubtEarliest(c.f)
	c.advanceTime(c.f)
}

func (h *Host) withdrawFrom(member *federate, r retraction) {
	v := member.view
	v.withdraw(func(m *message) bool { return m.retraction() == r })
	if slices.Contains(v.Retractable, r) {
		v.Retractable = slices.DeleteFunc(v.Retractable, func(other retraction) bool { return other == r })
		h.tell(member, fedpro.RequestRetraction.With(&fedpro.One{Handle: r.handle()}))
	}
}

// noteRetractable remembers a delivered message for as long as its sender could retract it.
// That goes by the sender's time, since it may enable regulation anew with a smaller lookahead.
func (me *federate) noteRetractable(m *message) {
	f := me.federation
	isFinal := func(r retraction) bool {
		sender := f.Federates[r.Sender]
		return sender == nil || r.Time <= sender.Clock.Time
	}
	if isFinal(m.retraction()) {
		return
	}
	v := me.view
	v.Retractable = append(v.Retractable, m.retraction())
	if len(v.Retractable) > v.pruneAt {
		v.Retractable = slices.DeleteFunc(v.Retractable, isFinal)
		v.pruneAt = 2 * len(v.Retractable)
	}
}
