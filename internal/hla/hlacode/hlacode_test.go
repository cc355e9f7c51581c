package hlacode

import (
	"bytes"
	"encoding/hex"
	"math"
	"testing"
)

func TestEncodings(t *testing.T) {
	for want, got := range map[string][]byte{
		"fffffffe":             Int(-2),
		"7fffffff":             Int(math.MaxInt32 + 1),
		"0006":                 Short(6),
		"00000001":             Bool(true),
		"000000030061d83dde00": Text("a\U0001F600"),
		// Only what comes before another element is padded.
		"00000002" + "0000000100610000" + "000000010062": Array([]string{"a", "b"}, Text),
		"0000000109000000" + "00000000":                  Record(Bytes([]byte{9}), Bool(false)),
	} {
		if hex.EncodeToString(got) != want {
			t.Errorf("got %x; want %s", got, want)
		}
	}
}

func TestReadersTakeWhatWasWritten(t *testing.T) {
	if text, err := ReadText(Text("a\U0001F600")); err != nil || text != "a\U0001F600" {
		t.Errorf("read %q, %v", text, err)
	}
	list, err := ReadList(Array([][]byte{{1}, {2, 3}}, Bytes))
	if err != nil || len(list) != 2 || !bytes.Equal(list[1], []byte{2, 3}) {
		t.Errorf("read %v, %v", list, err)
	}
}

// FuzzReaders checks that no reader takes bytes that it would leave unread.
func FuzzReaders(f *testing.F) {
	f.Add(Text("ab"))
	f.Add(append(Bytes([]byte{1}), 0))
	f.Add(append(Array([][]byte{{1}, {2, 3}}, Bytes), 0))
	f.Add(Int(-1))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		check := func(again []byte, err error) {
			if err == nil && len(again) != len(encoded) {
				t.Errorf("%x was read as %x", encoded, again)
			}
		}
		number, err := ReadInt(encoded)
		check(Int(int64(number)), err)
		data, err := ReadBytes(encoded)
		check(Bytes(data), err)
		text, err := ReadText(encoded)
		check(Text(text), err)
		list, err := ReadList(encoded)
		check(Array(list, Bytes), err)
	})
}
