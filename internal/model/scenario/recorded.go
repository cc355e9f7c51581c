package scenario

import (
	"math"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

func readSpeedup(m yamlin.Map) float64 { return m.Get("speedup").Float(1, 1e-6, 1e12) }

func readColumns(v yamlin.Value, roles []string) map[string]string {
	m, columns := v.Map(roles...), map[string]string{}
	for _, role := range m.Keys {
		columns[role] = m.Get(role).Text()
	}
	return columns
}

func fieldNames(space *Space) []string {
	var names []string
	for _, f := range traffic.Fields(space.Fields) {
		names = append(names, f.Name)
	}
	return names
}

// readForms takes the keys that every trace has.
func readForms(m yamlin.Map, roles []string) trace.Options {
	return trace.Options{
		Columns:   readColumns(m.Get("columns"), roles),
		Encoding:  readEncoding(m.Get("encoding")),
		Decimal:   m.Get("decimal").ChoiceOrAuto(trace.Decimals...),
		DateOrder: m.Get("date_order").ChoiceOrAuto(trace.DateOrders...),
		TimeUnit:  m.Get("time_unit").ChoiceOrAuto(trace.TimeUnits...),
	}
}

func readEncoding(v yamlin.Value) string {
	if _, known := input.CodePage(v.Text()); v.Present() && !known {
		v.Fail("the encoding %.64q is not known; name one such as windows-1250, windows-1251, cp850 or shift_jis",
			v.Text())
	}
	return v.Text()
}

// recordedSource gives every sender the same datagrams, each filled out with zeros to a least size.
func recordedSource(datagrams []traffic.Datagram, speedup float64, leastSize int) *source {
	shared := &payloads{recorded: datagrams}
	size := func(turn int) int { return max(leastSize, len(datagrams[turn].Payload)) }
	return &source{
		count:   len(datagrams),
		at:      func(turn int) time.Duration { return datagrams[turn].At },
		speedup: speedup,
		size:    size,
		bytesOf: func(count int) (bytes int64) {
			for turn := range count {
				bytes += int64(size(turn))
			}
			return bytes
		},
		memoryOf: func(int) int64 { return 0 },
		open:     func(int, int) *payloads { return shared },
	}
}

// memoryOf is what a file's datagrams take, even those that fall after the duration.
func memoryOf(datagrams []traffic.Datagram) (bytes int64) {
	const bytesEach = 32
	for _, d := range datagrams {
		bytes += bytesEach + int64(len(d.Payload))
	}
	return bytes
}

func (l *loader) readTrace(v yamlin.Value, space *Space) *source {
	keys := []string{"file", "speedup", "columns", "encoding", "decimal", "date_order", "time_unit"}
	if space.IsDIS() {
		return l.readTracks(v.Map(append(keys, "altitude_unit", "speed_unit", "class")...))
	}
	m := v.Map(append(keys, "size")...)
	speedup := readSpeedup(m)
	options := readForms(m, append(fieldNames(space), "time"))
	size := readSize(m, space)
	path, data := l.file(m.Get("file"), trace.MaxBytes)
	if m.Failed() {
		return nil
	}
	datagrams, reading, err := trace.ReadFields(path, data, space.Fields, options, space.Fields.Size())
	l.doc.Fail(err)
	l.noteOnce(reading.Notes...)
	l.sums.addSourceMemory(v, memoryOf(datagrams))
	return recordedSource(datagrams, speedup, size)
}

func (l *loader) readTracks(m yamlin.Map) *source {
	speedup := readSpeedup(m)
	class := readClass(m.Get("class"))
	options := readForms(m, trace.TrackColumns)
	options.AltitudeUnit = m.Get("altitude_unit").ChoiceOrAuto(trace.AltitudeUnits...)
	options.SpeedUnit = m.Get("speed_unit").ChoiceOrAuto(trace.SpeedUnits...)
	path, data := l.file(m.Get("file"), trace.MaxBytes)
	if m.Failed() {
		return nil
	}
	tracks, err := trace.ReadTracks(path, data, options)
	if err != nil {
		l.doc.Fail(err)
		return nil
	}
	l.noteOnce(tracks.Notes...)

	// Each sender needs its own copy, because a PDU has its sender's site in it.
	first := len(l.Senders)
	datagrams := tracks.Datagrams(class, siteOf(first))
	memory := memoryOf(datagrams)
	from := recordedSource(datagrams, speedup, 0)
	from.entities = tracks.Entities
	from.memoryOf = func(int) int64 { return memory }
	from.open = func(sender, _ int) *payloads {
		if sender == first {
			return &payloads{recorded: datagrams}
		}
		return &payloads{recorded: tracks.Datagrams(class, siteOf(sender))}
	}
	return from
}

// noteOnce is for a file that several senders may play.
func (l *loader) noteOnce(notes ...string) {
	for _, note := range notes {
		if !slices.Contains(l.Notes, note) {
			l.Notes = append(l.Notes, note)
		}
	}
}

func (l *loader) readCapture(v yamlin.Value) *source {
	m := v.Map("file", "speedup", "port")
	speedup := readSpeedup(m)
	port := m.Get("port").Int(0, 1, math.MaxUint16)
	path, data := l.file(m.Get("file"), capture.MaxBytes)
	if m.Failed() {
		return nil
	}
	datagrams, notes, err := capture.Datagrams(path, data, uint16(port))
	l.doc.Fail(err)
	for _, note := range notes {
		l.noteOnce(path + ": " + note)
	}
	// A payload that lies in the file's bytes keeps them all in memory.
	l.sums.addSourceMemory(v, max(int64(len(data)), memoryOf(datagrams)))
	return recordedSource(datagrams, speedup, 0)
}
