package core

import (
	"bytes"
	"encoding/binary"
)

const (
	// mostPartial bounds the bytes of messages that await a piece.
	mostPartial = 256 << 20
	// remembered is how many whole bundles are known to have come, at the least.
	remembered = 4096
)

// An assembler joins pieces, and lets each bundle through once, however many groups bring it.
type assembler struct {
	// Bundles go by their host and serial number together.
	partial map[uint64]map[int][]byte
	held    int
	// done holds the latest whole bundles. When it is full it becomes older.
	done  map[uint64]bool
	older map[uint64]bool
}

// add takes a datagram less its interest header. It returns a bundle that is now whole, or nil.
func (a *assembler) add(numbered []byte) []byte {
	id := binary.BigEndian.Uint64(numbered)
	index := int(binary.BigEndian.Uint16(numbered[8:]))
	count := int(binary.BigEndian.Uint16(numbered[10:]))
	whole := numbered[prefixSize-headerSize:]
	if a.done[id] || a.older[id] || index >= count {
		return nil
	}
	if count > 1 {
		whole = a.join(id, index, count, whole)
	}
	if whole == nil {
		return nil
	}
	if len(a.done)%remembered == 0 {
		a.older = a.done
		a.done = map[uint64]bool{}
	}
	a.done[id] = true
	return whole
}

func (a *assembler) join(id uint64, index, count int, piece []byte) (whole []byte) {
	if a.partial == nil || a.held > mostPartial {
		a.partial = map[uint64]map[int][]byte{}
		a.held = 0
	}
	if a.partial[id] == nil {
		a.partial[id] = map[int][]byte{}
	}
	pieces := a.partial[id]
	if pieces[index] == nil {
		pieces[index] = bytes.Clone(piece)
		a.held += pieceSize
	}
	if len(pieces) < count {
		return nil
	}
	for i := range count {
		whole = append(whole, pieces[i]...)
	}
	delete(a.partial, id)
	a.held -= len(pieces) * pieceSize
	return whole
}
