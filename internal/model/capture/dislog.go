package capture

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// An open-dis log (.dislog) has a line for each datagram, and comments. The header often names the wrong
// encoding, or is absent, so each line is read for what it is.
var (
	// logBoundary is the comment that begins or ends a recording.
	logBoundary = regexp.MustCompile(`^"?(# (Start|Finish)"?[,;\t] ?"? ?ENCODING_|!(Begin|End)!)`)
	// logEncoding finds the encoding that a header names.
	logEncoding = regexp.MustCompile(`ENCODING_[A-Z0-9_]{1,32}`)
	// These are the starts of a time and a PDU's header. In Base64, a time under 52 days starts with AA.
	decimalStart = regexp.MustCompile(`^\[?(-?\d{1,3}\]? ?[,;\t] ?\[?){19}-?\d`)
	base64Start  = regexp.MustCompile(`^AA[A-Za-z0-9+/]{9}(=,)?[A-Za-z0-9+/]{16}`)
)

const recordAgain = "record it with ENCODING_PLAINTEXT or ENCODING_BASE64"

// isLog reports whether a file starts as an open-dis log does, in either text form.
func isLog(data []byte) bool {
	for line := range bytes.Lines(input.Text(data[:min(len(data), input.HeadSize)])) {
		line = bytes.TrimSpace(line)
		if logBoundary.Match(line) {
			return true
		}
		record := withoutComment(line)
		if len(record) > 0 {
			return decimalStart.Match(record) || base64Start.Match(record)
		}
	}
	return false
}

// isBarePDUs reports whether a file starts with a DIS version, as open-dis's binary form does, and no text would.
func isBarePDUs(data []byte) bool {
	const headerSize, oldestVersion, newestVersion = 12, 4, 7
	return len(data) >= headerSize && data[0] >= oldestVersion && data[0] <= newestVersion
}

// withoutComment returns the part of a line that is a record. A spreadsheet may have quoted the comment, or have
// filled the row with empty cells.
func withoutComment(line []byte) []byte {
	record, _, _ := bytes.Cut(line, []byte("#"))
	return bytes.TrimSpace(bytes.TrimRight(record, " \t\n,;\""))
}

// A logReader gathers the datagrams of a log, line by line.
type logReader struct {
	datagrams []traffic.Datagram
	clock     logClock
	// encoding is the one that the latest header named.
	encoding string
}

// readLog returns a log's datagrams in the file's order, which is the order in which they arrived.
func readLog(file string, text []byte) (datagrams []traffic.Datagram, notes []string, _ error) {
	var reader logReader
	var cutOffLines []int
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if len(reader.datagrams) > traffic.MaxDatagrams {
			return nil, nil, input.Errorf(file, 0, "is over the limit of %d datagrams; split it", traffic.MaxDatagrams)
		}
		err := reader.readLine(bytes.TrimSpace(line))
		if err == nil {
			continue
		}
		// A recorder that is killed leaves its last line unfinished.
		endsTheFile := !bytes.HasSuffix(line, []byte("\n")) && len(reader.datagrams) > 0
		if !endsTheFile && !errors.Is(err, errCutOff) {
			return nil, nil, input.Errorf(file, number, "%s", reader.describeFault(err))
		}
		cutOffLines = append(cutOffLines, number)
	}
	if len(cutOffLines) > 0 {
		notes = append(notes, fmt.Sprintf("%d lines are cut off, the first of them line %d",
			len(cutOffLines), cutOffLines[0]))
	}
	if reader.clock.stepsBack > 0 {
		notes = append(notes, fmt.Sprintf("%d datagrams have an earlier time than the one before, "+
			"and follow it at once", reader.clock.stepsBack))
	}
	return reader.datagrams, notes, nil
}

func (r *logReader) readLine(line []byte) error {
	if logBoundary.Match(line) {
		r.encoding = string(logEncoding.Find(line))
		r.clock.beginRecording()
		return nil
	}
	record := withoutComment(line)
	if len(record) == 0 {
		return nil
	}
	stamp, payload, err := decodeRecord(record)
	if err != nil {
		return err
	}
	r.datagrams = append(r.datagrams, traffic.Datagram{At: r.clock.advance(stamp), Payload: payload})
	return nil
}

// describeFault blames the log's encoding, if that is one that cannot be read, and otherwise the line.
func (r *logReader) describeFault(err error) string {
	switch r.encoding {
	case "", "ENCODING_PLAINTEXT", "ENCODING_BASE64":
		return fmt.Sprintf("%v; mend this line of the open-dis log, or remove it", err)
	}
	return fmt.Sprintf("an open-dis log in %s cannot be read; %s", r.encoding, recordAgain)
}

// A logClock turns a log's stamps into times that start at zero and never go back.
type logClock struct {
	now       time.Duration
	lastStamp time.Duration
	// stamps counts those of the present recording. Logs that were joined end to end hold several recordings.
	stamps    int
	stepsBack int
}

func (c *logClock) beginRecording() { c.stamps = 0 }

// advance returns the time of the next datagram.
func (c *logClock) advance(stamp time.Duration) time.Duration {
	stamp = max(-century, min(stamp, century))
	gap := stamp - c.lastStamp
	switch {
	case c.stamps == 0:
		gap = 0
	case c.stamps == 1 && gap < 0:
		// Newer recorders stamp the first datagram with the time of day, and the rest with the time since then.
		gap = max(0, stamp)
	case gap < 0:
		gap = 0
		c.stepsBack++
	}
	c.stamps++
	c.lastStamp = stamp
	c.now += min(gap, century-c.now)
	return c.now
}
