package oracle

import "slices"

// These are from IEEE 1278.1.
const (
	headerSize       = 12
	typeAt           = 2
	lengthAt         = 8
	parameterCountAt = 19
	parameterSize    = 16
	entityStateSize  = 144
	alignment        = 8

	typeEntityState = 1
	typeAttribute   = 72
)

// splitBundle returns the PDUs of a datagram that are records, or nil if it holds anything else
// but their Attribute PDUs and padding.
func splitBundle(payload []byte, allPDUs bool) (records [][]byte) {
	for slices.ContainsFunc(payload, func(b byte) bool { return b != 0 }) {
		length := measure(payload)
		if length == 0 {
			return nil
		}
		switch pduType := payload[typeAt]; {
		case pduType == typeAttribute && records != nil:
			// It shares the verdict of the PDU before it.
		case pduType == typeEntityState || allPDUs:
			records = append(records, payload[:length])
		default:
			return nil
		}
		payload = payload[length:]
		padding := (alignment - length%alignment) % alignment
		if allPDUs && (len(payload) <= padding || payload[0] == 0) {
			payload = payload[min(padding, len(payload)):]
		}
	}
	return records
}

// measure returns the length of the PDU that some bytes start with, or 0 if there is no whole one.
func measure(payload []byte) int {
	if len(payload) < headerSize || lastTypes[payload[0]] == 0 {
		return 0
	}
	length, least := int(payload[lengthAt])<<8|int(payload[lengthAt+1]), headerSize
	if payload[typeAt] == typeEntityState {
		least = entityStateSize
		if length == 0 && len(payload) > parameterCountAt {
			length = entityStateSize + parameterSize*int(payload[parameterCountAt])
		}
	}
	if length < least || length > len(payload) {
		return 0
	}
	return length
}
