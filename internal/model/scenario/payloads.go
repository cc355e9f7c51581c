package scenario

import (
	"bytes"

	"github.com/activerouter/activerouter/internal/model/traffic"
)

// payloads are those of one sender, by turn. They are either recorded or generated.
type payloads struct {
	recorded []traffic.Datagram
	generate traffic.Generator
	// latest is the last generated payload, which the next shares if it is the same.
	latest []byte
}

// send returns a Send that has the payload of a turn.
func (p *payloads) send(turn, size int) Send {
	if p.generate == nil && len(p.recorded[turn].Payload) == size {
		return Send{Payload: p.recorded[turn].Payload}
	}
	payload := make([]byte, size)
	if p.generate == nil {
		copy(payload, p.recorded[turn].Payload)
	} else {
		p.generate(payload, turn)
	}
	if !bytes.Equal(payload, p.latest) {
		p.latest = payload
	}
	return Send{Payload: p.latest}
}
