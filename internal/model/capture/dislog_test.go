package capture_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

const logHeader = "# Start, ENCODING_PLAINTEXT, 20240101_120000, DIS capture file, a.dislog\n"

var logged = []traffic.Datagram{
	{At: 0, Payload: (&dis.EntityState{Entity: 0x80ff}).Encode()},
	{At: 1500 * time.Millisecond, Payload: bytes.Repeat([]byte{0xc8}, 30)},
	{At: time.Minute, Payload: []byte{1}},
}

// signedList writes bytes as Java does.
func signedList(data []byte, separator string) string {
	cells := make([]string, len(data))
	for i, b := range data {
		cells[i] = fmt.Sprint(int8(b))
	}
	return strings.Join(cells, separator)
}

// lineForms has each way in which a line is written.
var lineForms = map[string]func(stamp, payload []byte) string{
	"text": func(stamp, payload []byte) string { return signedList(slices.Concat(stamp, payload), ",") },
	"text in brackets": func(stamp, payload []byte) string {
		return "[" + signedList(stamp, ", ") + "],[" + signedList(payload, ", ") + "] # DisPduType 01"
	},
	"text from a spreadsheet": func(stamp, payload []byte) string {
		return signedList(slices.Concat(stamp, payload), ";") + ";;;"
	},
	"base64": func(stamp, payload []byte) string {
		return base64.StdEncoding.EncodeToString(slices.Concat(stamp, payload))
	},
	"base64 in pairs": func(stamp, payload []byte) string {
		return base64.StdEncoding.EncodeToString(stamp) + "," + base64.StdEncoding.EncodeToString(payload)
	},
}

func writeLog(form string, datagrams ...traffic.Datagram) string {
	var text strings.Builder
	for _, d := range datagrams {
		text.WriteString(lineForms[form](binary.BigEndian.AppendUint64(nil, uint64(d.At)), d.Payload) + "\n")
	}
	return text.String()
}

func TestALogReadsAlikeInEveryFormHoweverItWasSaved(t *testing.T) {
	for form := range lineForms {
		lines := writeLog(form, logged...)
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(logHeader + lines)
		for way, text := range map[string]string{
			"no header":     lines,
			"header":        logHeader + "# a comment\n\n" + lines + "# Finish, ENCODING_PLAINTEXT, a.dislog\n",
			"oldest header": "!Begin!Beginning of DIS capture file, a.dislog.\n" + lines + "!End!End\n",
			"Windows":       "\ufeff" + strings.ReplaceAll(lines, "\n", "\r\n"),
			"UTF-16":        wide,
			"no last end":   strings.TrimSpace(lines),
		} {
			got, notes, err := capture.Datagrams("f", []byte(text), 0)
			if err != nil || len(notes) > 0 || !reflect.DeepEqual(got, logged) || !capture.Is([]byte(text)) {
				t.Errorf("%s, %s: %v, %v, %v", form, way, got, notes, err)
			}
		}
	}
}

func TestALogsTimesStartAtZeroAndKeepItsOrder(t *testing.T) {
	stamped := func(seconds ...time.Duration) string {
		text := logHeader
		for _, second := range seconds {
			text += writeLog("text", traffic.Datagram{At: second * time.Second, Payload: []byte{1}})
		}
		return text
	}
	for name, c := range map[string]struct {
		text    string
		seconds []float64
		notes   int
	}{
		"late start":      {stamped(4, 5, 7), []float64{0, 1, 3}, 0},
		"time of day":     {stamped(77000, 1, 3), []float64{0, 1, 3}, 0},
		"joined logs":     {stamped(0, 2) + stamped(77000, 1), []float64{0, 2, 2, 3}, 0},
		"clock goes back": {stamped(0, 5, 2, 3), []float64{0, 5, 5, 6}, 1},
	} {
		got, notes, err := capture.Datagrams("f", []byte(c.text), 0)
		var seconds []float64
		for _, d := range got {
			seconds = append(seconds, d.At.Seconds())
		}
		if err != nil || len(notes) != c.notes || !slices.Equal(seconds, c.seconds) {
			t.Errorf("%s: %v, %v, %v", name, seconds, notes, err)
		}
	}
}

func TestABadLogIsRefusedWithItsLineAndCause(t *testing.T) {
	tooLong := writeLog("base64", traffic.Datagram{Payload: make([]byte, packet.MaxPayload+1)})
	for text, want := range map[string]string{
		logHeader + "0,0,0,0,0,0,0,0,7,256\n":   `f:2: value 10 is "256"`,
		logHeader + "0,0,0,0,0,0,0,0,7,,1\n":    `f:2: value 10 is ""`,
		logHeader + "0,0,0,0,0,0,0,0\n":         "f:2: 8 bytes are too few",
		logHeader + "[0,0,0,0,0,0,0],[7,1,1]\n": "f:2: the time in the first brackets",
		logHeader + "AAAA,BwEBAQAAAAAA\n":       "f:2: the time before the comma has 3 bytes",
		logHeader + "\nAAAAAAAAAAA=,Bw?B\n":     "f:3: \"AAAAAAAAAAA=,Bw?B\"... is neither",
		logHeader + tooLong:                     "f:2: a datagram of 65508 bytes is over the limit",
		"# Start, ENCODING_XML, a\n<pdu/>\n":    "in ENCODING_XML cannot be read",
		string(logged[0].Payload):               "ENCODING_BINARY",
		"time,x\n0,1\n":                         "is not a pcap or pcapng capture, or an open-dis log",
	} {
		_, _, err := capture.Datagrams("f", []byte(text), 0)
		if !input.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}

func TestALineThatWasCutOffBeforeTheFooterIsSkipped(t *testing.T) {
	text := writeLog("text in brackets", logged[0]) + "[0,0,0,0,0,0,0,9],[7,1,1\n# Finish, ENCODING_PLAINTEXT, a\n"
	got, notes, err := capture.Datagrams("f", []byte(text), 0)
	if err != nil || !slices.Equal(notes, []string{"1 lines are cut off, the first of them line 2"}) || len(got) != 1 {
		t.Errorf("%v, %v, %v", got, notes, err)
	}
}

func TestALogWarnsOfAnUnfinishedLineAndOfAPort(t *testing.T) {
	text := writeLog("text in brackets", logged[:2]...)
	got, notes, err := capture.Datagrams("f", []byte(text[:len(text)-40]), 3000)
	if err != nil || len(notes) != 2 || !reflect.DeepEqual(got, logged[:1]) {
		t.Errorf("%v, %v, %v", got, notes, err)
	}
}

// The pcap was made from the log by another program.
func TestARealLogHasTheDatagramsOfItsPcap(t *testing.T) {
	read := func(name string) []traffic.Datagram {
		data, err := input.Read(testenv.Data(t, name), capture.MaxBytes)
		if err != nil {
			t.Fatal(err)
		}
		datagrams, notes, err := capture.Datagrams(name, data, 0)
		if err != nil || len(notes) > 0 || len(datagrams) != 1280 {
			t.Fatalf("%s: %d datagrams, %v, %v", name, len(datagrams), notes, err)
		}
		return datagrams
	}
	want := read("dis/GAZ69MultipleBlocks.converted.pcap")
	for i, got := range read("dis/GAZ69MultipleBlocksBase64.dislog") {
		if !bytes.Equal(got.Payload, want[i].Payload) || (got.At-want[i].At).Abs() > time.Microsecond {
			t.Fatalf("datagram %d is at %v, and in the pcap at %v, or its bytes differ", i+1, got.At, want[i].At)
		}
	}
}

func FuzzLog(f *testing.F) {
	for form := range lineForms {
		f.Add(writeLog(form, logged...))
	}
	earliest := traffic.Datagram{At: math.MinInt64, Payload: []byte{1}}
	latest := traffic.Datagram{At: math.MaxInt64, Payload: []byte{1}}
	f.Add(writeLog("text", earliest, latest, earliest, latest))
	f.Fuzz(func(t *testing.T, lines string) {
		datagrams, _, err := capture.Datagrams("f", []byte(logHeader+lines), 0)
		if err != nil && !input.Is(err) {
			t.Fatal(err)
		}
		var last time.Duration
		for _, d := range datagrams {
			if d.At < last || len(d.Payload) == 0 || len(d.Payload) > packet.MaxPayload {
				t.Fatalf("%+v follows %v", d, last)
			}
			last = d.At
		}
		again, _, err := capture.Datagrams("f", []byte(logHeader+writeLog("base64", datagrams...)), 0)
		if err != nil || !reflect.DeepEqual(again, datagrams) {
			t.Errorf("written and read again: %v, %v", again, err)
		}
	})
}
