package core

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A message is an update, an interaction or a removal. An interaction with an object is directed.
// Federates share it, so it never changes once it is sent.
type message struct {
	sender    handle
	class     handle
	object    handle
	transport handle
	values    []*fedpro.Value
	tag       []byte
	removes   bool
	// sentClass is zero unless the message has been narrowed.
	sentClass handle
	// regions are as they were when it was sent. With none, it is in the default region.
	regions [][]ddm.Range

	hasTime bool
	time    timing.Time
	// serial is zero unless it was sent in timestamp order.
	serial uint64
}

// messageOverhead is about what a queued message takes besides its bytes.
const messageOverhead = 256

func (m *message) size() int {
	size := messageOverhead + len(m.tag)
	for _, value := range m.values {
		size += len(value.Data)
	}
	return size
}

// narrowed is the message as it is at a class, with only some values. It is a copy only if it differs.
func (m *message) narrowed(class handle, keep func(id handle) bool) *message {
	values := m.values
	for i, value := range m.values {
		if !keep(value.Of.ID()) {
			rest := slices.Clone(m.values[i+1:])
			rest = slices.DeleteFunc(rest, func(v *fedpro.Value) bool { return !keep(v.Of.ID()) })
			values = slices.Concat(m.values[:i], rest)
			break
		}
	}
	if class == m.class && len(values) == len(m.values) {
		return m
	}
	narrow := *m
	narrow.sentClass = cmp.Or(m.sentClass, m.class)
	narrow.class = class
	narrow.values = values
	return &narrow
}

const wordsInRange = 3

func encodeRegion(ranges []ddm.Range) *rtiwire.Region {
	words := make([]uint32, 0, wordsInRange*len(ranges))
	for _, r := range ranges {
		words = append(words, uint32(r.Dimension), r.Lower, r.Upper)
	}
	return &rtiwire.Region{Words: words}
}

func decodeRegion(region *rtiwire.Region) []ddm.Range {
	words := region.GetWords()
	ranges := make([]ddm.Range, len(words)/wordsInRange)
	for i := range ranges {
		at := words[wordsInRange*i:]
		ranges[i] = ddm.Range{Dimension: int(at[0]), Lower: at[1], Upper: at[2]}
	}
	return ranges
}

func (m *message) encode() *rtiwire.Message {
	wire := &rtiwire.Message{
		Sender:    uint32(m.sender),
		Class:     uint32(m.class),
		Object:    uint32(m.object),
		Transport: uint32(m.transport),
		Values:    m.values,
		Tag:       m.tag,
		Removes:   m.removes,
		Serial:    m.serial,
	}
	if m.hasTime {
		wire.Time = (*uint64)(&m.time)
	}
	for _, ranges := range m.regions {
		wire.Regions = append(wire.Regions, encodeRegion(ranges))
	}
	return wire
}

func decodeMessage(wire *rtiwire.Message) *message {
	m := &message{
		sender:    handle(wire.Sender),
		class:     handle(wire.Class),
		object:    handle(wire.Object),
		transport: handle(wire.Transport),
		values:    wire.Values,
		tag:       wire.Tag,
		removes:   wire.Removes,
		hasTime:   wire.Time != nil,
		time:      timing.Time(wire.GetTime()),
		serial:    wire.Serial,
	}
	for _, region := range wire.Regions {
		m.regions = append(m.regions, decodeRegion(region))
	}
	return m
}

// MarshalJSON is for saves. It writes the message's protobuf bytes.
func (m *message) MarshalJSON() ([]byte, error) {
	return json.Marshal(fedpro.Append(nil, m.encode()))
}

// UnmarshalJSON reads what MarshalJSON writes.
func (m *message) UnmarshalJSON(text []byte) error {
	var encoded []byte
	if err := json.Unmarshal(text, &encoded); err != nil {
		return err
	}
	wire := &rtiwire.Message{}
	err := wire.UnmarshalVT(encoded)
	*m = *decodeMessage(wire)
	return err
}
