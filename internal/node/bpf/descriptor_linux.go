package bpf

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/record"
)

const (
	// inlineReach is as in record.h.
	inlineReach = 1 << 14
	// A table of up to cachedWords stays in a processor's own caches.
	cachedWords = 128 << 10 / 8
)

// descriptorWords is the size of the part of a descriptor that a layout can use.
func descriptorWords(layout *record.Layout) int {
	var d routerDescriptor
	if layout.DIS {
		return int(unsafe.Sizeof(d)) / 8
	}
	return (int(unsafe.Offsetof(d.Fields)) + len(layout.Fields)*int(unsafe.Sizeof(d.Fields[0]))) / 8
}

// writeDescriptor tells the program how to read an image at base, and the packets for it.
func writeDescriptor(to []uint64, layout *record.Layout, image *bvh.Image, base int) {
	d := routerDescriptor{
		Base:        uint32(base),
		RecordSize:  uint16(layout.Size),
		TableWords:  uint16(len(image.Axes) * image.LeafCells()),
		Dis:         flag(layout.DIS),
		Wide:        flag(image.Wide),
		PrefixWords: uint8(image.PrefixWords()),
		AxisCount:   uint8(len(image.Axes)),
		BoxWords:    uint8(image.BoxWords()),
		LastCell:    uint8(image.LeafCells() - 1),
	}
	d.InlineFields = flag(len(image.Axes) <= len(d.Checks) && layout.Size < inlineReach)
	d.Fetches = flag(len(image.Words) > cachedWords)
	for axis, dim := range image.Axes {
		d.addField(&layout.Fields[dim], &image.Scales[axis])
		d.Extents |= flag(layout.Fields[dim].IsExtent())
	}
	if layout.DIS {
		d.describePDUs(layout, image)
	}
	for dim := range layout.Fields {
		if field := &layout.Fields[dim]; field.MayBeUnreadable() && !slices.Contains(image.Axes, uint8(dim)) {
			d.addField(field, &bvh.Scale{})
			d.addCheck(field)
		}
	}
	copy(to, unsafe.Slice((*uint64)(unsafe.Pointer(&d)), descriptorWords(layout)))
}

// describePDUs tells the program where each type of PDU has its fields.
func (d *routerDescriptor) describePDUs(layout *record.Layout, image *bvh.Image) {
	parts := layout.PartsOf(image)
	d.NeedsReading = flag(layout.NeedsReading(image))
	d.AllPdus = flag(layout.AllPDUs)
	d.Parts = uint16(parts)
	// A record that lacks one of these is searched for as an extent.
	ranged := record.PartSet(1 << record.Lon)
	if layout.AllPDUs {
		ranged |= 1<<record.Position - 1<<record.Simulation
	}
	d.Extents |= flag(parts&ranged != 0)
	for pduType := range record.Formats {
		from, to := &record.Formats[pduType], &d.Formats[pduType]
		for part := range from.At {
			to.Moved[part] = int8(from.Moved(record.Part(part)))
		}
		to.Lacks = uint16(from.Lacks)
		to.Since = from.Since
		to.Reach = from.Reach
		to.LeastSize = from.LeastSize
	}
}

// addField appends a field for the program to read, with the scale of its axis.
func (d *routerDescriptor) addField(field *record.Field, scale *bvh.Scale) {
	to := &d.Fields[d.FieldCount]
	d.FieldCount++
	to.Ends = [2]uint16{endOf(field, field.LowOffset), endOf(field, field.HighOffset)}
	to.Part = uint8(field.Part)
	to.UnusedBits = 64 - field.Bits
	to.Sign = uint64(flag(field.Signed)) << 63
	to.LittleEndian = flag(field.LittleEndian)
	if field.Float {
		to.ExponentBits = uint8(field.ExponentBits())
		to.ExponentShift = 64 - to.ExponentBits
	}
	to.Shift = scale.Shift
	to.Doubt = uint8(scale.Doubt())
	to.PointExponent = uint16(scale.PointExponent)
	to.Origin = scale.Origin
}

// endOf returns the offset just after a number, since the program reads backward from there.
func endOf(field *record.Field, offset int) uint16 { return uint16(offset + int(field.Bits)/8) }

// addCheck lets the program pass over a field that no box bounds, if that is one float and there is room.
func (d *routerDescriptor) addCheck(field *record.Field) {
	if field.IsExtent() || int(d.CheckCount) == len(d.Checks) {
		d.InlineFields = 0
		return
	}
	// Infinity is all of the exponent's bits, and nothing else.
	var bytes [8]byte
	binary.BigEndian.PutUint64(bytes[:], field.Infinity())
	if field.LittleEndian {
		slices.Reverse(bytes[8-field.Bits/8:])
	}
	check := &d.Checks[d.CheckCount]
	check.Exponent = binary.NativeEndian.Uint64(bytes[:])
	check.End = endOf(field, field.LowOffset)
	d.CheckCount++
}

// flag returns a boolean as C stores it.
func flag(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}
