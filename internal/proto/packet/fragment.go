package packet

import (
	"encoding/binary"
	"errors"
	"slices"
)

// These are the offsets of fields in the IP header.
const (
	totalLengthAt = 2
	idAt          = 4
	fragmentAt    = 6
	checksumAt    = 10
)

const (
	dontFragment = 0x4000
	// fragmentUnit is the number of bytes in which a fragment's offset is counted.
	fragmentUnit = 8
	// headerUnit is the number of bytes in which a header's length is counted.
	headerUnit = 4
	// versionBits is the first byte of a header, less its length.
	versionBits = 0x40
	// maxPacketSize is the most that a header's total length can say.
	maxPacketSize = 1<<16 - 1
)

// These are from the type byte of an IP option.
const (
	optionEnd        = 0
	optionNoOp       = 1
	optionCopiedFlag = 0x80
)

// Why a packet cannot be fragmented.
var (
	ErrNoRoom  = errors.New("the MTU leaves no room after the IP header")
	ErrOverrun = errors.New("the fragment ends past the largest datagram")
)

// Fragment cuts a packet, which may itself be a fragment, into packets of at most mtu bytes (RFC 791, section 3.2).
// It does not change the packet, and returns one that fits as it is.
//
// It cuts even a packet that has DF set, and clears the flag. The ID of a whole datagram with DF
// need not be unique (RFC 6864), so its fragments get one from freshID.
func (p IPv4) Fragment(mtu int, freshID func() uint16) ([]IPv4, error) {
	if len(p) <= mtu {
		return []IPv4{p}, nil
	}
	field := binary.BigEndian.Uint16(p[fragmentAt:])
	offset := p.Offset()
	if mtu < p.headerSize()+fragmentUnit {
		return nil, ErrNoRoom
	}
	if HeaderSize+offset+len(p.Body()) > maxPacketSize {
		return nil, ErrOverrun
	}
	id := p.ID()
	if field&dontFragment != 0 && !p.IsFragment() {
		id = freshID()
	}

	var fragments []IPv4
	head, laterHead := p[:p.headerSize()], p.laterHeader()
	for rest := p.Body(); len(rest) > 0; head = laterHead {
		size := len(rest)
		more := field & moreFragments
		if room := mtu - len(head); size > room {
			size = room - room%fragmentUnit
			more = moreFragments
		}
		fragment := IPv4(slices.Concat([]byte(head), rest[:size]))
		binary.BigEndian.PutUint16(fragment[fragmentAt:], more|uint16(offset/fragmentUnit))
		fragment.finishHeader(id)
		fragments = append(fragments, fragment)
		rest = rest[size:]
		offset += size
	}
	return fragments, nil
}

// laterHeader returns the header for the fragments after the first, which has only the options with the copied flag.
// It leaves out an option whose length is wrong, and all that follow that one.
func (p IPv4) laterHeader() IPv4 {
	head := slices.Clone(p[:HeaderSize])
	options := p[HeaderSize:p.headerSize()]
	for size := optionSize(options); size > 0; size = optionSize(options) {
		if options[0]&optionCopiedFlag != 0 {
			head = append(head, options[:size]...)
		}
		options = options[size:]
	}
	for len(head)%headerUnit != 0 {
		head = append(head, optionEnd)
	}
	head[0] = versionBits | byte(len(head)/headerUnit)
	return head
}

// optionSize returns the size of the first option. It is zero at the end of the list, and for a wrong length.
func optionSize(options []byte) int {
	const typeAndLength = 2
	switch {
	case len(options) == 0 || options[0] == optionEnd:
		return 0
	case options[0] == optionNoOp:
		return 1
	case len(options) < typeAndLength:
		return 0
	}
	size := int(options[1])
	if size < typeAndLength || size > len(options) {
		return 0
	}
	return size
}

// finishHeader writes the ID, the total length and the checksum of a packet that was cut from another.
func (p IPv4) finishHeader(id uint16) {
	binary.BigEndian.PutUint16(p[totalLengthAt:], uint16(len(p)))
	binary.BigEndian.PutUint16(p[idAt:], id)
	binary.BigEndian.PutUint16(p[checksumAt:], 0)
	binary.BigEndian.PutUint16(p[checksumAt:], Checksum(p[:p.headerSize()]))
}
