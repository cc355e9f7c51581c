// Package hlacode has the encodings of IEEE 1516.2 that the management object model uses. Start at Int and Record.
package hlacode

import (
	"encoding/binary"
	"errors"
	"math"
	"unicode/utf16"
)

const (
	// wordSize is that of a count. Every field and element here starts at a multiple of it.
	wordSize = 4
	unitSize = 2
)

// ErrMalformed is for bytes that are not just one value of the type that was asked for.
var ErrMalformed = errors.New("its length or its count is wrong")

// Int gives an HLAinteger32BE, which stops at its largest value.
func Int(n int64) []byte {
	return binary.BigEndian.AppendUint32(nil, uint32(min(n, math.MaxInt32)))
}

// Short gives an HLAinteger16BE.
func Short(n int16) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }

// Bool gives an HLAboolean or an HLAswitch.
func Bool(value bool) []byte {
	if value {
		return Int(1)
	}
	return Int(0)
}

// Bytes gives an HLAopaqueData, which is also the form of a handle and of a time.
func Bytes(data []byte) []byte { return append(Int(int64(len(data))), data...) }

// Text gives an HLAunicodeString.
func Text(text string) []byte {
	units := utf16.Encode([]rune(text))
	encoded := Int(int64(len(units)))
	for _, unit := range units {
		encoded = binary.BigEndian.AppendUint16(encoded, unit)
	}
	return encoded
}

// Record gives an HLAfixedRecord of encoded fields.
func Record(fields ...[]byte) (encoded []byte) {
	for _, field := range fields {
		encoded = append(encoded, make([]byte, padding(len(encoded)))...)
		encoded = append(encoded, field...)
	}
	return encoded
}

// Array gives an HLAvariableArray.
func Array[T any](elements []T, encode func(T) []byte) []byte {
	fields := [][]byte{Int(int64(len(elements)))}
	for _, element := range elements {
		fields = append(fields, encode(element))
	}
	return Record(fields...)
}

func padding(size int) int { return (wordSize - size%wordSize) % wordSize }

// ReadInt reads what Int gives.
func ReadInt(encoded []byte) (int32, error) {
	if len(encoded) != wordSize {
		return 0, ErrMalformed
	}
	return int32(binary.BigEndian.Uint32(encoded)), nil
}

// cutArray parts the elements of an array, each of one size, from what follows them.
func cutArray(encoded []byte, elementSize uint64) (elements, rest []byte, err error) {
	if len(encoded) < wordSize {
		return nil, nil, ErrMalformed
	}
	size := uint64(binary.BigEndian.Uint32(encoded)) * elementSize
	rest = encoded[wordSize:]
	if size > uint64(len(rest)) {
		return nil, nil, ErrMalformed
	}
	return rest[:size], rest[size:], nil
}

// ReadBytes reads what Bytes gives.
func ReadBytes(encoded []byte) ([]byte, error) {
	data, rest, err := cutArray(encoded, 1)
	if err != nil || len(rest) > 0 {
		return nil, ErrMalformed
	}
	return data, nil
}

// ReadText reads what Text gives.
func ReadText(encoded []byte) (string, error) {
	data, rest, err := cutArray(encoded, unitSize)
	if err != nil || len(rest) > 0 {
		return "", ErrMalformed
	}
	units := make([]uint16, len(data)/unitSize)
	for i := range units {
		units[i] = binary.BigEndian.Uint16(data[unitSize*i:])
	}
	return string(utf16.Decode(units)), nil
}

// ReadList reads an array of what Bytes gives, such as an HLAhandleList.
func ReadList(encoded []byte) (list [][]byte, err error) {
	if len(encoded) < wordSize {
		return nil, ErrMalformed
	}
	rest := encoded[wordSize:]
	for range binary.BigEndian.Uint32(encoded) {
		gap := min(len(rest), padding(len(encoded)-len(rest)))
		var element []byte
		element, rest, err = cutArray(rest[gap:], 1)
		if err != nil {
			return nil, err
		}
		list = append(list, element)
	}
	if len(rest) > 0 {
		return nil, ErrMalformed
	}
	return list, nil
}
