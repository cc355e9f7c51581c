package scenario

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/traffic"
)

// A Send is one datagram. It holds no payload, but knows how to get it.
type Send struct {
	At     time.Duration
	Sender int
	// Serial is its place among those of its sender's declared space.
	Serial int32
	fan    int32

	payloads *payloads
	// turn is its place among its sender's payloads.
	turn int32
	size int32
}

// payloads are those of one sender, by turn. They are either recorded or generated.
type payloads struct {
	recorded []traffic.Datagram
	generate traffic.Generator
	// entities is how many generated entities report in turn, each with its number in the field entity.
	// It is zero for other traffic.
	entities int
}

// NewSend returns a datagram with a payload of its own.
func NewSend(at time.Duration, sender int, payload []byte) Send {
	own := &payloads{recorded: []traffic.Datagram{{Payload: payload}}}
	return Send{At: at, Sender: sender, payloads: own, size: int32(len(payload))}
}

// Size is the length of the payload, and costs nothing.
func (s *Send) Size() int { return int(s.size) }

// Payload returns bytes that the caller must not change. A generated payload is made anew at each call.
func (s *Send) Payload() []byte {
	var room []byte
	return s.PayloadIn(&room)
}

// PayloadIn is Payload for a loop. The bytes may be in room, and so last only until room is next used.
func (s *Send) PayloadIn(room *[]byte) []byte {
	p := s.payloads
	if p.generate == nil && len(p.recorded[s.turn].Payload) == s.Size() {
		return p.recorded[s.turn].Payload
	}
	*room = slices.Grow((*room)[:0], s.Size())
	payload := (*room)[:s.size:s.size]
	clear(payload)
	if p.generate == nil {
		copy(payload, p.recorded[s.turn].Payload)
	} else {
		p.generate(payload, int(s.turn))
	}
	return payload
}

// A generatedEntity is one entity of one sender.
type generatedEntity struct {
	sender, index int
}

// entity says whose report a generated datagram is, with no need of its payload.
func (s *Send) entity() (_ generatedEntity, known bool) {
	if s.payloads.entities == 0 {
		return generatedEntity{}, false
	}
	return generatedEntity{sender: s.Sender, index: int(s.turn) % s.payloads.entities}, true
}
