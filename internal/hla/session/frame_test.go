package session

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"io"
	"testing"
	"testing/iotest"
)

func TestAFrameIsLaidOutAsTheProtocolSays(t *testing.T) {
	h := header{number: 1, session: 2, received: noNumber, kind: callResponse}
	const want = "0000001d" + "00000001" + "0000000000000002" + "80000000" + "00000015" + "00000003" + "04"
	if got := hex.EncodeToString(appendFrame(nil, h, []byte{4}, 3)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// wholeFrames is the plain twin of a frameReader.
func wholeFrames(data []byte) []byte {
	at := 0
	for len(data)-at >= headerSize {
		size := int64(binary.BigEndian.Uint32(data[at:]))
		if size < headerSize || size > int64(len(data)-at) {
			break
		}
		at += int(size)
	}
	return data[:at]
}

func FuzzFrames(f *testing.F) {
	request := appendFrame(nil, header{number: 1, kind: callRequest}, []byte("call"))
	f.Add(appendFrame(request, header{number: 2, received: 1, kind: heartbeat}, nil))
	f.Add(appendFrame(request, header{number: 2, kind: callResponse}, []byte{1}))
	f.Add(append(bytes.Clone(request), 0xff, 0, 0, 0))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = readGreeting(bytes.NewReader(data))
		for _, from := range []io.Reader{bytes.NewReader(data), iotest.OneByteReader(bytes.NewReader(data))} {
			s := &Session{}
			c := &Client{}
			c.calls.push(call{number: 1})
			reader := frameReader{from: from}
			var got []byte
			for frames, err := reader.readBatch(); err == nil; frames, err = reader.readBatch() {
				got = append(got, frames...)
				_, _ = c.takeBatch(nil, frames, nil)
				for len(frames) > 0 {
					_ = s.takeFrame(frames.pop())
				}
			}
			if !bytes.Equal(got, wholeFrames(data)) {
				t.Errorf("got %x, want %x", got, wholeFrames(data))
			}
		}
	})
}
