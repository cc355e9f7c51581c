package audit

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

const (
	udpHeaderSize = 8
	// firstTTL is the TTL with which a scenario's hosts send.
	firstTTL = 255
)

// readCaptures fills in the auditor's datagrams and control frames.
func (a *auditor) readCaptures(captures [][]byte) error {
	a.control = make([][]*frame, len(captures))
	sightings := map[datagramKey][]*frame{}
	// originals holds the first frame of each datagram that each host put on its link, in order.
	originals := map[int][]*frame{}
	for link, capture := range captures {
		frames, err := readFrames(a.Network, link, capture)
		if err != nil {
			return fmt.Errorf("the capture of %s: %w", a.Network.LinkName(link), err)
		}
		for _, f := range frames {
			if f.protocol != layers.IPProtocolUDP {
				a.control[link] = append(a.control[link], f)
				continue
			}
			sightings[f.key] = append(sightings[f.key], f)
			if f.offset == 0 && a.Network.Address(f.by) == f.key.source {
				originals[f.by.Node] = append(originals[f.by.Node], f)
			}
		}
	}
	zero, err := a.matchSends(originals, sightings)
	if err != nil {
		return err
	}
	for _, frames := range slices.Concat(a.datagrams, a.control) {
		for _, f := range frames {
			f.shift(zero)
		}
	}
	return nil
}

// matchSends pairs each host's datagrams on the wire with its Sends, in order. It takes what it pairs out of both maps.
// It returns the scenario's time 0 on the captures' clock, which the first datagram gives away.
func (a *auditor) matchSends(originals map[int][]*frame, sightings map[datagramKey][]*frame) (time.Duration, error) {
	a.datagrams = make([][]*frame, len(a.Sends))
	var zero time.Duration
	for id, send := range a.Sends {
		host := a.Senders[send.Sender].Host
		if !a.NetworkAt(send.At).IsUp(network.Interface{Node: host}) {
			continue
		}
		if len(originals[host]) == 0 {
			return 0, fmt.Errorf("datagram %d is not on its sender's link", id)
		}
		first := originals[host][0]
		originals[host] = originals[host][1:]
		zero = cmp.Or(zero, first.at-send.At)
		if first.at != zero+send.At {
			return 0, fmt.Errorf("datagram %d is not on its sender's link at %v", id, send.At)
		}
		a.datagrams[id] = sightings[first.key]
		delete(sightings, first.key)
		for _, f := range a.datagrams[id] {
			if !carriesPartOf(f, send.Payload()) {
				return 0, fmt.Errorf("datagram %d has other bytes on %s", id, a.Network.LinkName(f.link))
			}
		}
	}
	if len(sightings) > 0 {
		return 0, fmt.Errorf("the captures have %d datagrams that the scenario does not send", len(sightings))
	}
	return zero, nil
}

// carriesPartOf reports whether a frame's bytes are those of a UDP payload, at the frame's offset.
func carriesPartOf(f *frame, payload []byte) bool {
	body := f.body
	start := f.offset - udpHeaderSize
	if f.offset == 0 {
		body = body[min(udpHeaderSize, len(body)):]
		start = 0
	}
	return start <= len(payload) && bytes.HasPrefix(payload[start:], body)
}

// countCopies says how many whole copies of a datagram its chosen frames make. That is how often they cover the byte
// that they cover least, which is the first byte or one that follows a frame.
func (a *auditor) countCopies(id int, chosen func(*frame) bool) int {
	size := udpHeaderSize + a.Sends[id].Size()
	type piece struct{ start, end int }
	var pieces []piece
	for _, f := range a.datagrams[id] {
		if chosen(f) {
			pieces = append(pieces, piece{start: f.offset, end: f.offset + len(f.body)})
		}
	}
	countCovering := func(offset int) (count int) {
		for _, p := range pieces {
			if p.start <= offset && offset < p.end {
				count++
			}
		}
		return count
	}
	copies := countCovering(0)
	for _, p := range pieces {
		if p.end < size {
			copies = min(copies, countCovering(p.end))
		}
	}
	return copies
}

func (a *auditor) wasFragmented(id int) bool {
	return slices.ContainsFunc(a.datagrams[id], func(f *frame) bool { return f.offset > 0 })
}

// countLoops counts the datagrams whose TTL shows that they passed some router twice.
// One that was in flight as the routes changed may turn back, so it does not count.
func (a *auditor) countLoops() (looped int) {
	var routers int
	for _, node := range a.Network.Nodes {
		if node.Role != network.Host {
			routers++
		}
	}
	for id, frames := range a.datagrams {
		hasLooped := func(f *frame) bool {
			return firstTTL-int(f.ttl) > routers && !a.linksChangeIn(span{from: a.Sends[id].At, until: f.at})
		}
		if slices.ContainsFunc(frames, hasLooped) {
			looped++
		}
	}
	return looped
}

func (a *auditor) linksChangeIn(s span) bool {
	return slices.ContainsFunc(a.Faults, func(f scenario.Fault) bool { return changesLinks(&f) && s.holds(f.At) })
}

func changesLinks(f *scenario.Fault) bool {
	return f.Kind == scenario.LinkDown || f.Kind == scenario.LinkUp
}
