package record_test

import (
	"bytes"
	"encoding/xml"
	"os/exec"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/pdutest"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A dissected is an element of tshark's PDML: the document, a packet, a protocol or a field.
type dissected struct {
	Name     string      `xml:"name,attr"`
	Shown    string      `xml:"show,attr"`
	Position int         `xml:"pos,attr"`
	Children []dissected `xml:",any"`
}

// find returns the frame offset of the first field whose name matches, or zero.
func (d *dissected) find(name *regexp.Regexp) int {
	if name.MatchString(d.Name) {
		return d.Position
	}
	for i := range d.Children {
		if at := d.Children[i].find(name); at != 0 {
			return at
		}
	}
	return 0
}

func dissect(t *testing.T, pdus [][]byte) []dissected {
	var file bytes.Buffer
	writer := capture.InMemory(&file)
	for _, pdu := range pdus {
		p := packet.Datagram(testenv.Somewhere, testenv.Group, 0, pdu)[0]
		writer.Write(time.Unix(1, 0), packet.Frame([6]byte{1}, [6]byte{2}, p))
	}
	writer.Flush()
	tshark := exec.CommandContext(t.Context(), "tshark", "-r", "-", "-d", "udp.port==1-65535,dis", "-T", "pdml")
	tshark.Stdin = &file
	out, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	var document dissected
	if err := xml.Unmarshal(out, &document); err != nil {
		t.Fatal(err)
	}
	return document.Children
}

func TestFormatsAgreeWithWireshark(t *testing.T) {
	testenv.NeedTool(t, "tshark")
	const payloadAt = packet.EthernetSize + packet.HeaderSize + packet.UDPHeaderSize
	names := map[record.Part]*regexp.Regexp{
		record.Simulation: regexp.MustCompile(`^dis\.(entity|aggregate)_id_site$`),
		record.Force:      regexp.MustCompile(`^dis\.force_id$`),
		record.Velocity:   regexp.MustCompile(`^dis\.((entity_)?linear_velocity\.x|aggregate\.velocity_x)$`),
		record.Position:   regexp.MustCompile(`\.(entity|antenna|designator_spot|fire|detonation).location\.x$|mass_x$`),
		record.EntityType: regexp.MustCompile(`^dis\.(entityKind|aggregate\.kind)$`),
	}
	var pdus [][]byte
	for version := byte(4); version <= 7; version++ {
		for pduType := range record.Formats {
			pdu := pdutest.Blank(uint8(pduType), 256)
			pdu[0] = version
			if version >= record.Formats[pduType].Since {
				pdus = append(pdus, pdu)
			}
		}
	}
	compared := map[byte]bool{}
	for i, frame := range dissect(t, pdus) {
		version, pduType := pdus[i][0], pdus[i][2]
		// Wireshark shows only the header of some types.
		if frame.find(names[record.Simulation]) == 0 {
			continue
		}
		compared[pduType] = true
		for part, name := range names {
			want := max(0, frame.find(name)-payloadAt)
			// These have the type of a munition or a radio, which is not the issuer's.
			if part == record.EntityType && slices.Contains([]byte{2, 3, 25}, pduType) {
				want = 0
			}
			if got := int(record.FormatOf(pdus[i]).At[part]); got != want {
				t.Errorf("version %d, type %d: part %d is at %d, not %d", version, pduType, part, got, want)
			}
		}
	}
	if len(compared) < 39 {
		t.Errorf("Wireshark dissected only %d types", len(compared))
	}
}

func TestBundlesAreWalked(t *testing.T) {
	const unreadable = -1
	blank, join := pdutest.Blank, slices.Concat[[]byte]
	edited := func(pdu []byte, at int, value byte) []byte {
		pdu[at] = value
		return pdu
	}
	layout := spaces.LayoutOf(spaces.AllPDUs())
	for name, c := range map[string]struct {
		payload []byte
		sizes   []int
	}{
		"padded":                {join(blank(27, 36), make([]byte, 4), blank(2, 96)), []int{36, 96}},
		"not padded":            {join(blank(27, 36), blank(2, 96)), []int{36, 96}},
		"attributes":            {join(blank(41, 32), blank(72, 36), blank(72, 32), blank(1, 144)), []int{32, 144}},
		"an attribute alone":    {blank(72, 32), []int{32}},
		"zeros at the end":      {join(blank(26, 32), make([]byte, 30)), []int{32}},
		"rubbish at the end":    {join(blank(26, 32), []byte{1}), []int{32, unreadable}},
		"an unknown type":       {blank(200, 12), []int{12}},
		"a type of a later DIS": {edited(blank(33, 12), 0, 5), []int{12}},
		"short of its fields":   {blank(2, 91), []int{unreadable}},
		"a short Entity State":  {blank(1, 143), []int{unreadable}},
		"truncated":             {blank(26, 40)[:39], []int{unreadable}},
		"version 3":             {edited(blank(26, 32), 0, 3), []int{unreadable}},
		"version 8":             {edited(blank(26, 32), 0, 8), []int{unreadable}},
		"length 0":              {edited(blank(26, 32), 9, 0), []int{unreadable}},
		"a state of length 0":   {join(edited(blank(1, 144), 9, 0), blank(26, 32)), []int{144, 32}},
	} {
		var sizes []int
		for rest := c.payload; len(rest) > 0; {
			var pdu []byte
			pdu, rest = layout.Next(rest)
			if pdu == nil {
				sizes = append(sizes, unreadable)
			} else {
				sizes = append(sizes, len(pdu))
			}
		}
		if !slices.Equal(sizes, c.sizes) {
			t.Errorf("%s: records of %v, want %v", name, sizes, c.sizes)
		}
	}
}

// FuzzFirstFragment checks that a first fragment which is readable has shown every record of its datagram.
func FuzzFirstFragment(f *testing.F) {
	for seed := range 500 {
		s := pdutest.NewSource(seed)
		f.Add(s.Payload(), uint16(s.IntN(100)), seed%3 > 0)
	}
	f.Fuzz(func(t *testing.T, payload []byte, cutOff uint16, all bool) {
		space := map[bool]*filter.Space{false: filter.DIS(), true: spaces.AllPDUs()}[all]
		layout, hidden := spaces.LayoutOf(space), min(int(cutOff), len(payload))
		for visible := slices.Clip(payload[:len(payload)-hidden]); ; {
			seen, visibleRest, cut := layout.NextVisible(visible, hidden)
			whole, rest := layout.Next(payload)
			if seen == nil && (hidden > 0 || whole == nil) {
				return
			}
			if seen == nil || !bytes.HasPrefix(whole, seen) || cut != (len(seen) < len(whole)) {
				t.Fatalf("%x: saw %x of %x", payload, seen, whole)
			}
			reading := layout.Read(slices.Clip(seen))
			var keys filter.Keys
			if _, _, classified := space.Next(payload, &keys); classified != reading.IsReadable() {
				t.Fatalf("%x: the whole is readable = %v", payload, classified)
			}
			if len(visibleRest) == 0 && len(rest) > 0 {
				t.Fatalf("%x: the record in %x was overlooked", payload, rest)
			}
			if len(rest) == 0 {
				return
			}
			visible, payload = visibleRest, rest
		}
	})
}
