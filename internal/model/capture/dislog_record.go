package capture

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// stampSize is that of the big-endian count of nanoseconds that comes before each datagram of a log.
const stampSize = 8

// errCutOff is for a line that shows that its end is missing.
var errCutOff = errors.New("a bracket is not closed")

// decodeRecord reads a line of a log, which has no comment and is not empty.
func decodeRecord(record []byte) (stamp time.Duration, payload []byte, _ error) {
	decode := decodeBase64
	if isDecimal(record) {
		decode = decodeDecimal
	}
	data, err := decode(record)
	if err != nil {
		return 0, nil, err
	}
	if len(data) <= stampSize {
		return 0, nil, fmt.Errorf("%d bytes are too few for a time of %d bytes and a datagram", len(data), stampSize)
	}
	payload = data[stampSize:]
	if len(payload) > packet.MaxPayload {
		return 0, nil, fmt.Errorf("a datagram of %d bytes is over the limit of %d", len(payload), packet.MaxPayload)
	}
	return time.Duration(binary.BigEndian.Uint64(data)), payload, nil
}

// isDecimal tells the forms apart by the first character. In Base64, a digit there would mean a negative time.
func isDecimal(record []byte) bool {
	first := record[0]
	return first == '[' || first == '-' || '0' <= first && first <= '9'
}

// decodeBase64 reads one block, or the older form in which the time has a block of its own.
func decodeBase64(record []byte) ([]byte, error) {
	first, second, isPair := bytes.Cut(record, []byte(","))
	data, err := base64.StdEncoding.AppendDecode(nil, first)
	if err == nil && isPair {
		if len(data) != stampSize {
			return nil, fmt.Errorf("the time before the comma has %d bytes, not %d", len(data), stampSize)
		}
		data, err = base64.StdEncoding.AppendDecode(data, bytes.TrimSpace(second))
	}
	if err != nil {
		return nil, fmt.Errorf("%.24q... is neither Base64 nor a list of bytes", record)
	}
	return data, nil
}

// decodeDecimal reads a list of bytes, which Java writes with signs. The older form has the time in one pair of
// brackets, and the datagram in another.
func decodeDecimal(record []byte) ([]byte, error) {
	if bytes.Count(record, []byte("[")) > bytes.Count(record, []byte("]")) {
		return nil, errCutOff
	}
	separator := separatorOf(record)
	data := make([]byte, 0, min(bytes.Count(record, separator)+1, stampSize+packet.MaxPayload))
	for cell := range bytes.SplitSeq(record, separator) {
		value, err := strconv.Atoi(string(bytes.Trim(cell, " []")))
		if err != nil || value < math.MinInt8 || value > math.MaxUint8 {
			return nil, fmt.Errorf("value %d is %.24q, which is not a byte from -128 to 255", len(data)+1, cell)
		}
		data = append(data, byte(value))
	}
	stamp, _, hasBrackets := bytes.Cut(record, []byte("]"))
	if hasBrackets && bytes.Count(stamp, separator)+1 != stampSize {
		return nil, fmt.Errorf("the time in the first brackets does not have %d bytes", stampSize)
	}
	return data, nil
}

// separatorOf returns a comma, or whatever a spreadsheet put in its place.
func separatorOf(record []byte) []byte {
	at := bytes.IndexAny(record, ",;\t")
	if at < 0 {
		return []byte(",")
	}
	return record[at : at+1]
}
