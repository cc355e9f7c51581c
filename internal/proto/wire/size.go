package wire

import "github.com/activerouter/activerouter/internal/proto/packet"

// MinMTU is the size of packet that every path is taken to carry (RFC 791).
const MinMTU = 576

const (
	// overhead is the most that a packet needs for its headers, its signature and its objects of fixed size.
	overhead = 252
	ackSize  = 12
)

// A Room is how many bytes of layout, terms, senders, region, text and acks one message can hold.
type Room int

// MinRoom is the room on any path. It holds the largest layout.
const MinRoom Room = MinMTU - overhead

// RoomIn returns the room in a packet of a size. No message is larger than Ethernet's MTU, for which zero stands.
func RoomIn(mtu int) Room {
	if mtu == 0 || mtu > packet.MTU {
		mtu = packet.MTU
	}
	return max(Room(mtu-overhead), MinRoom)
}

// Acks returns how many acks fit in a message that holds nothing else.
func (r Room) Acks() int { return int(r) / ackSize }

// Holds reports whether a message fits, with so many acks piggybacked on it.
func (r Room) Holds(m *Message, acks int) bool {
	size := ackSize * acks
	size += len(m.Layout) + totalSize(m.AddTerms) + totalSize(m.RemoveTerms)
	size += addressSize * (len(m.AddSenders) + len(m.RemoveSenders))
	size += len(m.Error.Text)
	size += len(m.Region.Layout) + len(m.Region.Box)
	return size <= int(r)
}

func totalSize(terms []Term) (size int) {
	for _, term := range terms {
		size += len(term)
	}
	return size
}

// HoldsTerm reports whether a term fits in a message by itself.
func (r Room) HoldsTerm(term Term) bool { return len(term) <= int(r) }

// FitTerm returns a term that fits, and that matches all that the given one does.
// A term that is too large loses its program, and then as many of its last ranges as it must.
func (r Room) FitTerm(term Term) Term {
	if r.HoldsTerm(term) {
		return term
	}
	var parsed Parsed
	term.Parse(&parsed)
	parsed.Program = nil
	for !r.HoldsTerm(parsed.Encode()) {
		parsed.Box = parsed.Box[:len(parsed.Box)-1]
	}
	return parsed.Encode()
}

// FitRegion returns a region that fits, and that holds the given one.
func (r Room) FitRegion(region Region) Region {
	region.Box = (r - Room(len(region.Layout))).FitTerm(region.Box)
	return region
}

// FitText cuts a reason short if it does not fit.
func (r Room) FitText(text string) string { return text[:min(len(text), int(r))] }
