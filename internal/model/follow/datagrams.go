package follow

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	// mostPartial is how many datagrams may await fragments. Past that, the oldest is given up.
	mostPartial = 64
	// mostFragments is enough for the largest datagram at the least MTU.
	mostFragments = 128
	// fragmentLife is how long a fragment waits for the rest, so that a reused IP id does not mix two datagrams.
	fragmentLife = time.Second

	flagsAt          = 6
	moreFragmentsBit = 0x20
)

// A Datagram is a whole UDP datagram.
type Datagram struct {
	Source  netip.AddrPort
	Port    uint16
	Payload []byte
}

// An Assembler puts the fragments of UDP datagrams together, in bounded memory. The zero value is ready.
type Assembler struct {
	partials []*partial
}

// A partial is a datagram that lacks fragments.
type partial struct {
	name      datagramName
	since     time.Duration
	fragments []packet.IPv4
}

// A datagramName is what the fragments of one datagram share.
type datagramName struct {
	source, destination netip.Addr
	id                  uint16
}

// Add returns the datagram that a packet completes, if any. Its payload may share the packet's memory.
func (a *Assembler) Add(now time.Duration, p packet.IPv4) (Datagram, bool) {
	if p.Protocol() != packet.ProtoUDP {
		return Datagram{}, false
	}
	body := p.Body()
	if p.IsFragment() {
		body = a.addFragment(now, p)
	}
	port, payload, isWhole := packet.ParseUDP(body)
	if !isWhole {
		return Datagram{}, false
	}
	source := netip.AddrPortFrom(p.Source(), binary.BigEndian.Uint16(body))
	return Datagram{Source: source, Port: port, Payload: payload}, true
}

// addFragment returns nil until the datagram's body is whole.
func (a *Assembler) addFragment(now time.Duration, p packet.IPv4) []byte {
	a.partials = slices.DeleteFunc(a.partials, func(old *partial) bool { return now-old.since > fragmentLife })
	name := datagramName{source: p.Source(), destination: p.Destination(), id: p.ID()}
	at := slices.IndexFunc(a.partials, func(other *partial) bool { return other.name == name })
	if at < 0 {
		if len(a.partials) == mostPartial {
			a.partials = slices.Delete(a.partials, 0, 1)
		}
		at = len(a.partials)
		a.partials = append(a.partials, &partial{name: name, since: now})
	}
	waiting := a.partials[at]
	waiting.fragments = append(waiting.fragments, slices.Clone(p))
	body := waiting.join()
	if body != nil || len(waiting.fragments) == mostFragments {
		a.partials = slices.Delete(a.partials, at, at+1)
	}
	return body
}

// join returns nil if there is a hole.
func (d *partial) join() []byte {
	slices.SortFunc(d.fragments, func(a, b packet.IPv4) int { return cmp.Compare(a.Offset(), b.Offset()) })
	if d.fragments[len(d.fragments)-1][flagsAt]&moreFragmentsBit != 0 {
		return nil
	}
	var body []byte
	for _, fragment := range d.fragments {
		if fragment.Offset() > len(body) {
			return nil
		}
		body = append(body[:fragment.Offset()], fragment.Body()...)
	}
	return body
}
