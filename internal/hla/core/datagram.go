package core

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// After the interest header come the sending host and a serial number, as u32, and two u16: which piece this is, of
// how many. The pieces make an rtiwire.Bundle.
const (
	prefixSize = headerSize + 12
	// TrailerRoom is what a driver may add to a datagram, to sign it.
	TrailerRoom  = 32
	mostDatagram = packet.MaxUnfragmented - TrailerRoom
	pieceSize    = mostDatagram - prefixSize
	// mostBestEffort is the size of the largest best-effort message, with room to spare for its other fields.
	mostBestEffort = math.MaxUint16*pieceSize - 1<<20
)

type datagramState struct {
	// serial numbers what this host sends.
	serial    uint32
	open      bundle
	body      []byte
	assembler assembler
}

// A bundle is a datagram that has room for more messages. Those of one class whose
// regions overlap the same subscriptions pass the same filters, so the first one's header does for all.
type bundle struct {
	datagram []byte
	// groups is empty if there is no such datagram.
	groups     []int
	federation uint32
	class      uint32
	overlaps   []ddm.ID
}

// Flush sends the datagram that was being filled.
func (h *Host) Flush() {
	open := &h.datagrams.open
	for _, group := range open.groups {
		h.driver.Multicast(h.groupAddress(group), open.datagram)
	}
	open.groups = nil
}

var overlapsOfDefaultRegion = []ddm.ID{ddm.ID(defaultRegion)}

// overlapsOf names the subscriptions that a message in some regions reaches, if that is cheap to tell.
func (f *federation) overlapsOf(regions []handle) (overlaps []ddm.ID, known bool) {
	switch {
	case len(regions) == 0:
		return overlapsOfDefaultRegion, true
	case len(regions) == 1 && f.isUpdateRegion(regions[0]):
		return f.matcher.Subscriptions(ddm.ID(regions[0])), true
	}
	return nil, false
}

func requireFitsDatagrams(m *message) {
	if m.size()+messageOverhead*len(m.values) > mostBestEffort {
		const tooLarge = "a best-effort message is over the limit of %d MB"
		throw(fedpro.RTIinternalError, fmt.Sprintf(tooLarge, mostBestEffort>>20))
	}
}

// multicast sends a message once for each of its regions, to each group of that region.
func (h *Host) multicast(f *federation, m *rtiwire.Message, regions []handle) {
	d := &h.datagrams
	d.body = fedpro.Append(d.body[:0], &rtiwire.Bundle{Each: []*rtiwire.Message{m}})
	pieces := (len(d.body) + pieceSize - 1) / pieceSize
	overlaps, shares := f.overlapsOf(regions)
	shares = shares && pieces == 1
	if shares && d.open.takes(m, overlaps, len(d.body)) {
		d.open.datagram = append(d.open.datagram, d.body...)
		return
	}
	h.Flush()
	d.serial++
	if len(regions) == 0 {
		regions = onlyDefaultRegion
	}
	for _, region := range regions {
		groups := h.groupsOf(f, region)
		for i := range pieces {
			datagram := f.appendHeader(d.open.datagram[:0], m.Class, region)
			datagram = binary.BigEndian.AppendUint32(datagram, h.id)
			datagram = binary.BigEndian.AppendUint32(datagram, d.serial)
			datagram = binary.BigEndian.AppendUint16(datagram, uint16(i))
			datagram = binary.BigEndian.AppendUint16(datagram, uint16(pieces))
			datagram = append(datagram, d.body[i*pieceSize:min(len(d.body), (i+1)*pieceSize)]...)
			d.open = bundle{datagram: datagram, groups: groups, federation: f.ID, class: m.Class, overlaps: overlaps}
			if !shares {
				h.Flush()
			}
		}
	}
}

func (b *bundle) takes(m *rtiwire.Message, overlaps []ddm.ID, size int) bool {
	alike := b.federation == m.Federation && b.class == m.Class && slices.Equal(b.overlaps, overlaps)
	return len(b.groups) > 0 && alike && len(b.datagram)+size <= mostDatagram
}

// ReceiveDatagram takes what another host sent with Driver.Multicast. It does not keep the bytes.
func (h *Host) ReceiveDatagram(datagram []byte) {
	if len(datagram) <= prefixSize {
		return
	}
	from := binary.BigEndian.Uint32(datagram[headerSize:])
	p := h.livePeer(from)
	if p == nil {
		return
	}
	var whole rtiwire.Bundle
	if whole.UnmarshalVT(h.datagrams.assembler.add(datagram[headerSize:])) != nil {
		return
	}
	for _, m := range whole.Each {
		switch {
		case m.After <= h.world.Applied && len(p.earlyDatagrams) == 0:
			h.takeDatagram(from, p, m)
		case len(p.earlyDatagrams) < mostEarlyDatagrams:
			p.earlyDatagrams = append(p.earlyDatagrams, m)
		}
	}
	h.catchUp()
}
