package bench

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/pnn"
	"github.com/activerouter/activerouter/vm"
)

// A TrafficRow counts the datagrams of a trace's second half that a simplified
// filter admits and the exact boxes do not, summed over many sets of receivers.
type TrafficRow struct {
	Trace     string `json:"trace"`
	Receivers string `json:"receivers"`
	Budget    int    `json:"budget"`
	ByVolume  int    `json:"unneeded_by_volume"`
	ByTraffic int    `json:"unneeded_by_traffic"`
	// Saved is the share by which the second is smaller.
	Saved float64 `json:"saved"`
}

const receiverSets, receiversInSet = 20, 64

func trafficRows(ctx context.Context, path string) ([]TrafficRow, error) {
	payloads, err := readPayloads(path)
	if err != nil {
		return nil, err
	}
	sampled, evaluated := payloads[:len(payloads)/2], payloads[len(payloads)/2:]
	return slices.Concat(
		compareCosts(ctx, path, onTracks, sampled, evaluated),
		compareCosts(ctx, path, anywhere, sampled, evaluated),
	), nil
}

// readPayloads returns an Entity State for each row of a trace.
func readPayloads(path string) ([][]byte, error) {
	text, err := input.Read(path, trace.MaxBytes)
	if err != nil {
		return nil, err
	}
	tracks, err := trace.ReadTracks(path, text, trace.Options{AltitudeUnit: "ft", SpeedUnit: "m/s"})
	if err != nil {
		return nil, err
	}
	if tracks.Rows() < 100 {
		return nil, input.Errorf(path, 0, "has %d rows; the benchmark needs 100 or more", tracks.Rows())
	}
	var payloads [][]byte
	for _, d := range tracks.Datagrams(dis.Class{}, 1) {
		payloads = append(payloads, d.Payload)
	}
	return payloads, nil
}

func compareCosts(ctx context.Context, path, placement string, sampled, evaluated [][]byte) []TrafficRow {
	rows := []TrafficRow{{Budget: 4}, {Budget: 8}, {Budget: 16}}
	for set := 0; set < shrink(receiverSets, 1) && ctx.Err() == nil; set++ {
		boxes := placeReceivers(sampled, placement, set)
		needed := admitted(boxes, evaluated)
		for i := range rows {
			byVolume, _ := pnn.Simplify(filter.DIS(), boxes, rows[i].Budget, pnn.Options{})
			byTraffic, _ := pnn.Simplify(filter.DIS(), boxes, rows[i].Budget, pnn.Options{Traffic: sampled})
			rows[i].ByVolume += admitted(byVolume.Boxes, evaluated) - needed
			rows[i].ByTraffic += admitted(byTraffic.Boxes, evaluated) - needed
		}
	}
	for i := range rows {
		rows[i].Trace, rows[i].Saved = filepath.Base(path), 1-float64(rows[i].ByTraffic)/float64(max(1, rows[i].ByVolume))
		rows[i].Receivers = placement
	}
	return rows
}

// The ways to place receivers.
const (
	onTracks = "on tracks"
	anywhere = "anywhere"
)

// placeReceivers gives each a reach of a fortieth of the area's diagonal, at the
// height of a random row.
func placeReceivers(payloads [][]byte, placement string, set int) (boxes []filter.Box) {
	least, most := extentOf(payloads)
	reach := distance(least.Geocentric(), most.Geocentric()) / 40
	random := seed.Stream(uint64(set), "receivers")
	for range receiversInSet {
		at := geo.FromGeocentric(dis.Location(payloads[random.IntN(len(payloads))]))
		if placement == anywhere {
			at.Lat, at.Lon = least.Lat+random.Float64()*(most.Lat-least.Lat), least.Lon+random.Float64()*(most.Lon-least.Lon)
		}
		centre := at.Geocentric()
		terms, _ := vm.Compile(filter.DIS(), fmt.Sprintf("near(x, y, z, %f, %f, %f, %f)", centre[0], centre[1], centre[2], reach)) // a place on Earth always compiles
		boxes = append(boxes, terms[0].Box)
	}
	return boxes
}

func admitted(boxes []filter.Box, payloads [][]byte) (count int) {
	var keys filter.Keys
	for _, payload := range payloads {
		if filter.DIS().Next(payload, &keys); slices.ContainsFunc(boxes, func(box filter.Box) bool { return box.Overlaps(&keys) }) {
			count++
		}
	}
	return count
}

func extentOf(payloads [][]byte) (least, most geo.Position) {
	positions := make([]geo.Position, len(payloads))
	for i, payload := range payloads {
		positions[i] = geo.FromGeocentric(dis.Location(payload))
	}
	return cornersOf(positions)
}
