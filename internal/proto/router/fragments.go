package router

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	// maxPartialPackets is how many control packets may await fragments. A further one displaces the oldest.
	maxPartialPackets = 64
	// maxReassembledSize is more than any control message needs, even from a link of jumbo frames.
	maxReassembledSize = 16 << 10
	// maxFragments is enough for that size at an MTU of 576.
	maxFragments = 32
	// reassemblyTime is short, since every protocol here repeats what is lost.
	reassemblyTime = 2 * time.Second
)

// The IP header has one field for a fragment's flags and offset (RFC 791, 3.1).
const (
	fragmentFieldAt    = 6
	moreFragmentsFlag  = 0x2000
	fragmentOffsetMask = 0x1fff
	fragmentOffsetUnit = 8
)

var errBadFragment = errors.New("the fragment overlaps another, or its packet is too large")

// A reassembler joins the fragments of control packets. A router reads those from the link, before the kernel would.
type reassembler struct {
	// partial has the oldest first.
	partial []*partialPacket
}

// A fragmentKey is what the fragments of one packet share.
type fragmentKey struct {
	port                int
	source, destination netip.Addr
	protocol            uint8
	id                  uint16
}

// A partialPacket is the fragments that have come so far, in order of offset. None overlaps another.
type partialPacket struct {
	key       fragmentKey
	expiresAt time.Duration
	fragments []fragment
}

// A fragment is a part of a packet's body.
type fragment struct {
	offset int
	body   []byte
	isLast bool
}

func (f fragment) end() int { return f.offset + len(f.body) }

func fragmentOf(p packet.IPv4) fragment {
	field := binary.BigEndian.Uint16(p[fragmentFieldAt:])
	return fragment{
		offset: fragmentOffsetUnit * int(field&fragmentOffsetMask),
		body:   slices.Clone(p.Body()),
		isLast: field&moreFragmentsFlag == 0,
	}
}

// add takes a fragment. It returns the whole packet if that is now complete, and otherwise nil.
func (r *reassembler) add(now time.Duration, port int, p packet.IPv4) (packet.IPv4, error) {
	key := fragmentKey{port: port, source: p.Source(), destination: p.Destination(), protocol: p.Protocol(), id: p.ID()}
	partial := r.findOrAdd(now, key)
	if !partial.insert(fragmentOf(p)) {
		r.remove(partial)
		return nil, errBadFragment
	}
	body, isWhole := partial.join()
	if !isWhole {
		return nil, nil
	}
	r.remove(partial)
	whole := packet.ControlOf(port, p)
	whole.Body = body
	return whole.Encode(), nil
}

func (r *reassembler) findOrAdd(now time.Duration, key fragmentKey) *partialPacket {
	r.partial = slices.DeleteFunc(r.partial, func(p *partialPacket) bool { return p.expiresAt <= now })
	for _, partial := range r.partial {
		if partial.key == key {
			return partial
		}
	}
	if len(r.partial) == maxPartialPackets {
		r.remove(r.partial[0])
	}
	added := &partialPacket{key: key, expiresAt: now + reassemblyTime}
	r.partial = append(r.partial, added)
	return added
}

func (r *reassembler) remove(partial *partialPacket) {
	r.partial = slices.DeleteFunc(r.partial, func(other *partialPacket) bool { return other == partial })
}

// insert reports whether a fragment is acceptable. One that repeats another's place replaces it.
func (p *partialPacket) insert(next fragment) bool {
	p.fragments = slices.DeleteFunc(p.fragments, func(f fragment) bool {
		return f.offset == next.offset && f.end() == next.end()
	})
	overlaps := func(f fragment) bool { return f.offset < next.end() && next.offset < f.end() }
	isTooLarge := next.end() > maxReassembledSize || len(p.fragments) == maxFragments
	if isTooLarge || slices.ContainsFunc(p.fragments, overlaps) {
		return false
	}
	p.fragments = append(p.fragments, next)
	slices.SortFunc(p.fragments, func(a, b fragment) int { return a.offset - b.offset })
	return true
}

// join returns the packet's body, if no fragment is missing.
func (p *partialPacket) join() (body []byte, isWhole bool) {
	for _, f := range p.fragments {
		if f.offset != len(body) {
			break
		}
		body = append(body, f.body...)
		if f.isLast {
			return body, true
		}
	}
	return nil, false
}
