package record

import (
	"encoding/binary"
	"slices"
)

// bundleAlignment is the multiple of bytes on which version 7 starts each PDU of a bundle.
const bundleAlignment = 8

// NextVisible is Next for a payload whose last bytes are hidden, because they are in later fragments.
// cut says that the record goes on into those. The record is nil unless all its fields are visible,
// and so is the start of any record after it.
func (l *Layout) NextVisible(visible []byte, hidden int) (record, rest []byte, cut bool) {
	if !l.DIS {
		if len(visible) < l.Size {
			return nil, nil, false
		}
		return visible, nil, hidden > 0
	}
	total := len(visible) + hidden
	size := l.measurePDU(visible)
	if size == 0 || size > total {
		return nil, nil, false
	}
	record, cut = visible[:min(size, len(visible))], size > len(visible)
	end := l.skipPadding(visible, total, size, size)
	for end < len(visible) {
		size = pduSize(visible[end:], typeAttribute)
		if size < pduHeaderSize || end+size > total {
			break
		}
		end = l.skipPadding(visible, total, end+size, size)
	}
	switch {
	case end == total:
		return record, nil, cut
	case end >= len(visible):
		return nil, nil, false
	case hidden == 0 && !slices.ContainsFunc(visible[end:], func(b byte) bool { return b != 0 }):
		return record, nil, cut
	}
	return record, visible[end:], cut
}

// measurePDU returns the size of the PDU that some bytes start with.
// It returns zero unless that is a record of the layout, and its fields are among the bytes.
func (l *Layout) measurePDU(visible []byte) int {
	if len(visible) < pduHeaderSize || visible[versionAt] < oldestDISVersion || visible[versionAt] > newestDISVersion {
		return 0
	}
	format := FormatOf(visible)
	if len(visible) < int(format.Reach) || format != entityState && !l.AllPDUs {
		return 0
	}
	size := int(binary.BigEndian.Uint16(visible[lengthAt:]))
	// Some senders leave the length zero. In another type, that could hide the rest of a bundle.
	if size == 0 && format == entityState {
		size = EntityStateSize + parameterSize*int(visible[parameterCountAt])
	}
	if size < int(format.LeastSize) {
		return 0
	}
	return size
}

// skipPadding returns where the next PDU starts, given the end and the size of the one before it.
// Not every sender pads, but padding is zero and a PDU's first byte is not.
func (l *Layout) skipPadding(visible []byte, total, end, size int) int {
	padded := end + -size&(bundleAlignment-1)
	switch {
	case !l.AllPDUs:
		return end
	case padded >= total:
		return total
	case end < len(visible) && visible[end] == 0:
		return padded
	}
	return end
}
