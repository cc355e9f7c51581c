package link

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	// A frame is a length of lengthSize bytes and then a message, or else pingMark alone.
	lengthSize = 4
	pingMark   = math.MaxUint32

	// firstPieceSize is the most memory that a length alone can claim. More is taken as the bytes come.
	firstPieceSize = 1 << 20
)

// holdsMessage reports whether a reader's buffer has a whole message, after any pings.
func holdsMessage(in *bufio.Reader) bool {
	buffered, _ := in.Peek(in.Buffered()) // what is buffered can always be seen
	for len(buffered) >= lengthSize {
		length := binary.BigEndian.Uint32(buffered)
		buffered = buffered[lengthSize:]
		if length != pingMark {
			return length <= uint32(len(buffered))
		}
	}
	return false
}

// readMessage skips pings.
func readMessage(in *bufio.Reader) ([]byte, error) {
	for {
		header, err := in.Peek(lengthSize)
		if err != nil && len(header) > 0 {
			return nil, withinFrame(err)
		}
		if err != nil {
			return nil, err
		}
		length := binary.BigEndian.Uint32(header)
		_, _ = in.Discard(lengthSize) // Peek has buffered it
		if length == pingMark {
			continue
		}
		if length > MaxMessage {
			return nil, oversizeError(int64(length))
		}
		return readBody(in, int(length))
	}
}

func readBody(in io.Reader, length int) ([]byte, error) {
	body := make([]byte, min(length, firstPieceSize))
	for filled := 0; ; {
		if _, err := io.ReadFull(in, body[filled:]); err != nil {
			return nil, withinFrame(err)
		}
		filled = len(body)
		if filled == length {
			return body, nil
		}
		more := min(filled, length-filled)
		body = slices.Grow(body, more)[:filled+more]
	}
}

// withinFrame keeps a stream that was cut short from passing for one that was closed.
func withinFrame(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func oversizeError(length int64) error {
	return fmt.Errorf("a message of %d bytes between RTIs is over the limit of %d MB", length, MaxMessage>>20)
}
