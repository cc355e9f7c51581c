package wire

import "net/netip"

// A Change is one step in the life of a request.
type Change struct {
	// Request is chosen by the node that asks, and is never zero.
	Request uint32
	// Version, if not zero, asks for a ResvConf once the change is in force
	// all the way upstream.
	Version uint32
	Flags   Flags
	// Layout must come before the first term of a request, and never changes.
	Layout Layout

	AddTerms, RemoveTerms     []Term
	AddSenders, RemoveSenders []netip.Addr
}

// Flags are the state of a request after a change.
type Flags uint32

// The flags of a request.
const (
	// Wildcard marks a host's request, which lists no senders.
	Wildcard Flags = 1 << iota
	// Filling says that the first terms are still on their way.
	Filling
	// Everything asks for all datagrams, whatever the terms.
	Everything
	// Idle asks for nothing at all, since no member lies behind the request.
	Idle
	// Forwards is only in a ResvConf to a host. It says that no known sender reaches the link through another router.
	Forwards
)

// Has reports whether any of the given flags is set.
func (f Flags) Has(some Flags) bool { return f&some != 0 }

// Split returns changes that each fit in the room, and together have the effect of c. Each term must fit by itself.
// They add before they remove, so that no wanted datagram is filtered out between two of them.
// Only the last has the flags and version of c. The others have the interim flags.
func (c Change) Split(interim Flags, room Room) []Change {
	parts := []Change{{Request: c.Request, Flags: interim, Layout: c.Layout}}
	used := len(c.Layout)
	// reserve returns the part that is to take so many more bytes, and starts a new part if the last is full.
	reserve := func(size int) *Change {
		if used+size > int(room) {
			parts = append(parts, Change{Request: c.Request, Flags: interim})
			used = 0
		}
		used += size
		return &parts[len(parts)-1]
	}
	for _, term := range c.AddTerms {
		part := reserve(len(term))
		part.AddTerms = append(part.AddTerms, term)
	}
	for _, sender := range c.AddSenders {
		part := reserve(addressSize)
		part.AddSenders = append(part.AddSenders, sender)
	}
	for _, sender := range c.RemoveSenders {
		part := reserve(addressSize)
		part.RemoveSenders = append(part.RemoveSenders, sender)
	}
	for _, term := range c.RemoveTerms {
		part := reserve(len(term))
		part.RemoveTerms = append(part.RemoveTerms, term)
	}
	last := &parts[len(parts)-1]
	last.Flags = c.Flags
	last.Version = c.Version
	return parts
}
