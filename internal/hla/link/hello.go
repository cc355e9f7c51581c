package link

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// A hello has the form of an empty Federate Protocol frame, with the link's version in the frame's type. Version 1
// sends only such frames. So it can read any later hello and refuse it, and its first frame reads as a hello.
// Every version must keep the size and the places of the mark and the version.
const (
	helloSize = 24
	keyedAt   = 19
	markAt    = 20
	versionAt = 22

	// openingSize is how much of its hello a dialler sends before it has heard from the acceptor.
	openingSize = 4

	// rtiMark is "AF".
	rtiMark = 0x4146
	// version must change with anything that RTIs say to each other.
	version = 2
)

var (
	errStranger = errors.New("the other end is not an RTI's port for other RTIs; check the address and the port")
	errOnlyHere = errors.New("this RTI has keys and the other has none; " + keysEverywhere)
	errOnlyPeer = errors.New("the other RTI has keys and this one has none; " + keysEverywhere)
)

const keysEverywhere = "give every RTI its host's keys, or give none any (docs/security.md)"

// A hello is the first thing that each end sends, in the clear. To alter one can only make the handshake fail,
// since an end that has keys never makes a plain link.
type hello struct {
	version uint16
	keyed   bool
}

func (h hello) encode() []byte {
	frame := make([]byte, helloSize)
	binary.BigEndian.PutUint32(frame, helloSize)
	if h.keyed {
		frame[keyedAt] = 1
	}
	binary.BigEndian.PutUint16(frame[markAt:], rtiMark)
	binary.BigEndian.PutUint16(frame[versionAt:], h.version)
	return frame
}

func readHello(from io.Reader) (hello, error) {
	var frame [helloSize]byte
	if _, err := io.ReadFull(from, frame[:]); err != nil {
		return hello{}, err
	}
	if binary.BigEndian.Uint16(frame[markAt:]) != rtiMark {
		return hello{}, errStranger
	}
	return hello{version: binary.BigEndian.Uint16(frame[versionAt:]), keyed: frame[keyedAt] != 0}, nil
}

// checkPeer returns why this end cannot be linked to one that sent another hello.
func (h hello) checkPeer(peer hello) error {
	switch {
	case peer.version != h.version:
		return fmt.Errorf("the other RTI speaks version %d of the link protocol, and this one version %d; "+
			"the RTIs of a federation must be of one release, so install the same afsp on every host",
			peer.version, h.version)
	case h.keyed && !peer.keyed:
		return errOnlyHere
	case !h.keyed && peer.keyed:
		return errOnlyPeer
	}
	return nil
}

// greetAcceptor finishes its hello only after the acceptor's. Version 1 hangs up as soon as it has a whole hello,
// perhaps before it has sent anything by which it could be known.
func greetAcceptor(conn io.ReadWriter, own hello) error {
	frame := own.encode()
	if _, err := conn.Write(frame[:openingSize]); err != nil {
		return err
	}
	peer, err := readHello(conn)
	if err != nil {
		return err
	}
	_, err = conn.Write(frame[openingSize:])
	return cmp.Or(own.checkPeer(peer), err)
}

// greetDialler sends its hello only after the dialler's opening, for the same reason.
func greetDialler(conn io.ReadWriter, own hello) error {
	opening := make([]byte, openingSize)
	if _, err := io.ReadFull(conn, opening); err != nil {
		return err
	}
	if _, err := conn.Write(own.encode()); err != nil {
		return err
	}
	peer, err := readHello(io.MultiReader(bytes.NewReader(opening), conn))
	if err != nil {
		return err
	}
	return own.checkPeer(peer)
}
