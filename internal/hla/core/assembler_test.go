package core

import (
	"encoding/binary"
	"testing"
)

func numberedPiece(serial uint32, index, count uint16, text string) []byte {
	piece := binary.BigEndian.AppendUint64(nil, uint64(serial))
	piece = binary.BigEndian.AppendUint16(piece, index)
	return append(binary.BigEndian.AppendUint16(piece, count), text...)
}

func TestTheAssemblerRemembersTheLatestBundlesAndNoMore(t *testing.T) {
	var a assembler
	for serial := range uint32(5 * remembered) {
		if a.add(numberedPiece(serial, 0, 1, "new")) == nil {
			t.Fatalf("bundle %d was taken for a repeat", serial)
		}
		if serial >= remembered && a.add(numberedPiece(serial-remembered, 0, 1, "old")) != nil {
			t.Fatalf("bundle %d came through twice", serial-remembered)
		}
	}
	if known := len(a.done) + len(a.older); known > 2*remembered {
		t.Errorf("it remembers %d bundles", known)
	}
}

func TestPiecesThatAreNeverJoinedTakeBoundedMemory(t *testing.T) {
	var a assembler
	const fit = mostPartial / pieceSize
	for serial := range uint32(fit + 10) {
		a.add(numberedPiece(serial, 0, 2, "first"))
	}
	if len(a.partial) > fit {
		t.Errorf("it holds %d pieces", len(a.partial))
	}
	if got := string(a.add(numberedPiece(fit+9, 1, 2, " and last"))); got != "first and last" {
		t.Errorf("the newest came as %q", got)
	}
}
