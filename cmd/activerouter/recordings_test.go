package main

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/compare"
	"github.com/activerouter/activerouter/internal/ui/inspect"
)

// leadingPDUsByTshark sums the first PDU of each datagram by type. Wireshark does not walk a bundle.
func leadingPDUsByTshark(t *testing.T, path string) (parts map[uint8]inspect.Part, payloadBytes int) {
	t.Helper()
	const udpHeaderSize = 8
	parts = map[uint8]inspect.Part{}
	rows := output(t, "tshark", "-r", path, "-T", "fields", "-E", "occurrence=f",
		"-e", "dis.pdu_type", "-e", "dis.pdu_length", "-e", "udp.length")
	for row := range strings.Lines(rows) {
		var numbers []int
		for cell := range strings.FieldsSeq(row) {
			number, _ := strconv.Atoi(cell)
			numbers = append(numbers, number)
		}
		kind := uint8(numbers[0])
		parts[kind] = inspect.Part{Value: kind, PDUs: parts[kind].PDUs + 1, Bytes: parts[kind].Bytes + numbers[1]}
		payloadBytes += numbers[2] - udpHeaderSize
	}
	return parts, payloadBytes
}

func TestInspectPartsARealLogAsTsharkPartsItsPcap(t *testing.T) {
	t.Parallel()
	testenv.NeedTool(t, "tshark")
	want, payloadBytes := leadingPDUsByTshark(t, testenv.Data(t, "dis/GAZ69MultipleBlocks.converted.pcap"))
	// In this exercise, all that follows a datagram's first PDU is an Attribute PDU.
	attributes := inspect.Part{Value: 72, PDUs: 829, Bytes: payloadBytes}
	for _, part := range want {
		attributes.Bytes -= part.Bytes
	}
	want[attributes.Value] = attributes

	log := testenv.Data(t, "dis/GAZ69MultipleBlocksBase64.dislog")
	summary := decoded[inspect.Capture](t, "activerouter", "inspect", log)
	got := map[uint8]inspect.Part{}
	for _, part := range summary.Types {
		part.Name = ""
		got[part.Value] = part
	}
	if !maps.Equal(got, want) || summary.Bytes != payloadBytes {
		t.Errorf("got %+v; want %+v in %d bytes", summary, want, payloadBytes)
	}
	if !slices.Equal(summary.Exercises, []inspect.Part{{Value: 1, PDUs: 2109, Bytes: payloadBytes}}) {
		t.Errorf("%+v", summary.Exercises)
	}
}

func checkNetSaving(t *testing.T, got *float64, plain, filtered *report.Report) {
	t.Helper()
	with := filtered.Totals.LinkBytes + filtered.Totals.ControlBytes
	without := plain.Totals.LinkBytes + plain.Totals.ControlBytes
	want := 1 - float64(with)/float64(without)
	if got == nil {
		t.Fatal("there is no saving")
	}
	if math.Abs(*got-want) > 1e-12 {
		t.Errorf("the saving is %v; want %v", *got, want)
	}
}

func TestSavingsAreNetOfControlTraffic(t *testing.T) {
	t.Parallel()
	demo := decoded[demoResult](t, "activerouter", "demo")
	checkNetSaving(t, demo.NetSaving, demo.Plain, demo.Filtered)

	// The runs with no filters come last, and differ from each other.
	runs := decoded[compare.Comparison](t, "activerouter", "compare", example(t, "regions.yaml"),
		"--vary", "filtering.strategy=merge,none", "--vary", "senders.0.generate.entities=1,200").Runs
	for i, run := range runs {
		checkNetSaving(t, run.NetSaving, runs[2+i%2].Report, run.Report)
	}
	if *runs[0].NetSaving >= 0 || *runs[1].NetSaving <= 0 {
		t.Error("signalling should outweigh one entity's traffic, but not that of 200")
	}
}
