package emu

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// transmitOversize handles a packet that is larger than its link's MTU. Data goes in fragments, as from a live router.
// A control packet is lost, as one with DF would be. That excuses no miss, because its sender should have sized it.
func (d *dense) transmitOversize(from network.Interface, to netip.Addr, f frame) {
	if f.send == control {
		d.ledger.ControlOverMTU++
		return
	}
	// The node's count of events is the same for any number of workers.
	freshID := func() uint16 { return uint16(d.serials[from.Node]) }
	fragments, err := f.packet.Fragment(d.qualityAt(from).MTU(), freshID)
	if err != nil {
		d.reporter(from.Node)(err)
	}
	for _, fragment := range fragments {
		f.packet = fragment
		d.transmit(from, to, f)
	}
}

// A piece is the range of a datagram's body that one fragment holds.
type piece struct{ start, end int }

// reassemble takes in a fragment, and reports whether its datagram is now whole.
func (h *host) reassemble(f frame) bool {
	start := f.packet.Offset()
	pieces := h.fragments[f.send]
	pieces = append(pieces, piece{start: start, end: start + len(f.packet.Body())})
	slices.SortFunc(pieces, func(a, b piece) int { return cmp.Compare(a.start, b.start) })
	covered := 0
	for _, p := range pieces {
		if p.start <= covered {
			covered = max(covered, p.end)
		}
	}
	if covered < packet.UDPHeaderSize+h.Sends[f.send].Size() {
		h.fragments[f.send] = pieces
		return false
	}
	delete(h.fragments, f.send)
	return true
}
