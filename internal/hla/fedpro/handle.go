package fedpro

import "encoding/binary"

// An ID is the number in a handle. Nothing has the ID zero.
type ID uint32

const idSize = 4

// The transportation types that every federation has. FedProClient's Evolved adapter takes these numbers for granted.
const (
	Reliable   ID = 1
	BestEffort ID = 2
)

// ID is zero for a handle that is absent, or that this RTI cannot have made.
func (h *Handle) ID() ID {
	if len(h.GetData()) != idSize {
		return 0
	}
	return ID(binary.BigEndian.Uint32(h.Data))
}

// Handle gives the ID its form on the wire.
func (id ID) Handle() *Handle {
	// The handle and its bytes share one allocation, since every callback has several.
	both := &struct {
		handle Handle
		data   [idSize]byte
	}{}
	binary.BigEndian.PutUint32(both.data[:], uint32(id))
	both.handle.Data = both.data[:]
	return &both.handle
}

// One is the argument of the many services that take one handle.
func (id ID) One() *One { return &One{Handle: id.Handle()} }

// IDs returns each handle's, in order.
func (h *Handles) IDs() []ID {
	ids := make([]ID, len(h.GetEach()))
	for i, each := range h.GetEach() {
		ids[i] = each.ID()
	}
	return ids
}

// HandlesOf gives some IDs their form on the wire.
func HandlesOf(ids ...ID) *Handles {
	handles := &Handles{Each: make([]*Handle, len(ids))}
	for i, id := range ids {
		handles.Each[i] = id.Handle()
	}
	return handles
}

// MembersOf names some attributes of a class or an object.
func MembersOf(of ID, members ...ID) *Members {
	return &Members{Of: of.Handle(), Members: HandlesOf(members...)}
}
