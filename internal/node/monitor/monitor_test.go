package monitor

import (
	"encoding/json"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/vm"
)

var (
	sender = netip.MustParseAddrPort("10.0.0.1:1")
	group  = netip.MustParseAddrPort("239.1.1.1:3000")
	route  = router.RouteStatus{Source: sender.Addr(), Group: group.Addr(), In: "in", Out: []string{"out"}}
)

func isNear(got, want float64) bool { return math.Abs(got-want) < 0.01 }

// readingAt is of one flow, whose sampled packets have 100 bytes, and one port.
func readingAt(second int, arrived uint64, sent datapath.Traffic, shed uint64) Reading {
	counted := route
	counted.Packets = arrived
	types := map[string]Amount{"fire": {Packets: 1, Bytes: 150}, "signal": {Packets: 1, Bytes: 50}}
	return Reading{
		Started: 1,
		Uptime:  time.Duration(second) * time.Second,
		Stats:   router.Stats{Ports: []router.PortStatus{{Name: "out", Sent: sent, Shed: shed}}},
		Routes:  []router.RouteStatus{counted},
		Sample:  Sample{Flows: []FlowSample{{Source: route.Source, Group: route.Group, Types: types}}},
	}
}

func TestOnlyWhatFiltersKeepBackIsSaved(t *testing.T) {
	for name, c := range map[string]struct {
		sent  datapath.Traffic
		shed  uint64
		note  string
		saved float64
	}{
		"filtered":                      {sent: datapath.Traffic{Packets: 200, Bytes: 30_000}, saved: 70_000},
		"open, with a sample too large": {sent: datapath.Traffic{Packets: 1000, Bytes: 80_000}},
		"all but ten":                   {sent: datapath.Traffic{Packets: 990, Bytes: 80_000}, saved: 1000},
		"half shed":                     {shed: 500, saved: 50_000},
		"all shed":                      {shed: 1000},
		"no TTL":                        {note: "it has no TTL left"},
	} {
		var m meter
		m.add(readingAt(1, 0, datapath.Traffic{}, 0))
		next := readingAt(3, 1000, c.sent, c.shed)
		next.Routes[0].Note = c.note
		figures := m.add(next)
		saved := figures.Ports[0].Saved
		if !isNear(saved.Total.Bytes, c.saved) || !isNear(saved.Rate.Bytes, c.saved/2) {
			t.Errorf("%s: saved %+v, want %v", name, saved, c.saved)
		}
		if fire := figures.Types["fire"].Total; !isNear(fire.Packets, 500) || !isNear(fire.Bytes, 75_000) {
			t.Errorf("%s: %+v", name, figures.Types)
		}
	}
}

func TestARestartGivesNoRate(t *testing.T) {
	var m meter
	m.add(readingAt(1, 500, datapath.Traffic{}, 0))
	next := readingAt(9, 7, datapath.Traffic{}, 0)
	next.Started = 2
	if figures := m.add(next); figures.HasRates || figures.Ports[0].Offered.Total.Packets != 7 {
		t.Errorf("%+v", figures)
	}
}

func TestSendersAreBoundedAndNoneIsLost(t *testing.T) {
	var m meter
	for second := range 3 {
		next := readingAt(second, 0, datapath.Traffic{}, 0)
		for number := range 1000 {
			other := route
			other.Source = netip.AddrFrom4([4]byte{10, 1, byte(number >> 8), byte(number)})
			other.Packets = uint64(second + 1)
			next.Routes = append(next.Routes, other)
		}
		senders := m.add(next).Senders
		total := 0.0
		for _, count := range senders {
			total += count.Total.Packets
		}
		if len(senders) != mostSenders+1 || total != float64(1000*(second+1)) {
			t.Errorf("%d senders have %v packets", len(senders), total)
		}
	}
}

func TestAPlanBoundsItsCostAtAnyRate(t *testing.T) {
	for _, rate := range []float64{-1, 0, 100, 1e4, 1e6, 1e9} {
		plan := PlanSample(rate)
		isWhole := plan.Delay == 0 && plan.OneIn == 1
		isBounded := plan.OneIn >= 1 && plan.OneIn <= sparsest && plan.Delay+plan.Longest == sampleTime
		if !isBounded || isWhole != (rate <= 100) {
			t.Errorf("at %v: %+v", rate, plan)
		}
	}
}

func tallyOf(isDIS bool, payload []byte) Sample {
	tally := NewTally([]router.RouteStatus{route}, func(netip.AddrPort) bool { return isDIS })
	for _, p := range packet.Datagram(sender, group, 1, payload) {
		tally.Add("in", p)
		tally.Add("out", p)
	}
	return tally.Sample()
}

func TestPacketsAreSharedAmongTheirPDUs(t *testing.T) {
	location := geo.Position{Lat: -5, Lon: 179}.Geocentric()
	state := (&dis.EntityState{Entity: 9, Marking: "A\n", Location: location}).Encode()
	unnamed := make([]byte, 48)
	copy(unnamed, []byte{7, 1, 200, 0, 0, 0, 0, 0, 0, 48})
	sample := tallyOf(true, slices.Concat(state, unnamed))
	types := sample.Flows[0].Types
	if types["entity_state"] != (Amount{Packets: 0.75, Bytes: 165}) || types[typeUnnamed].Packets != 0.25 {
		t.Error(types)
	}
	if e := sample.Entities[0]; e.ID != "0:0:9" || e.Marking != "A?" || !isNear(e.Lat, -5) || !isNear(e.Lon, 179) {
		t.Errorf("%+v", e)
	}
	types = tallyOf(true, dis.WithParameters(state, 100)).Flows[0].Types
	if types["entity_state"].Packets != 1 || types[typeFragment].Packets != 1 {
		t.Error(types)
	}
	if sample := tallyOf(false, state); len(sample.Entities) > 0 || sample.Flows[0].Types[typeNotDIS].Packets != 1 {
		t.Error(sample)
	}
}

func FuzzTally(f *testing.F) {
	f.Add((&dis.EntityState{Location: [3]float64{math.NaN(), math.Inf(1), 0}}).Encode())
	f.Add((&dis.EntityState{Location: [3]float64{0, 0, 7e6}}).Encode())
	f.Add([]byte{7})
	f.Fuzz(func(t *testing.T, payload []byte) {
		sample := tallyOf(true, payload[:min(len(payload), packet.MaxPayload)])
		if _, err := json.Marshal(sample); err != nil || len(sample.Flows) != 1 {
			t.Error(sample, err)
		}
	})
}

func TestTermsAreOutlinedOnTheGround(t *testing.T) {
	areaFor := func(expression string) *Area {
		terms, err := vm.Compile(spaces.AllPDUs(), expression)
		if err != nil {
			t.Fatal(err)
		}
		return areaOf(spaces.AllPDUs(), terms[0])
	}
	for _, function := range []string{"over", "within"} {
		c := areaFor(function + "(-17, 179.5, 111.2km)").Circles[0]
		if !isNear(c.Lat, -17) || !isNear(c.Lon, 179.5) || !isNear(c.Radius, 1) {
			t.Errorf("%s: %+v", function, c)
		}
	}
	if a := areaFor("lat > 10 && lon < -20"); !isNear(a.South, 10) || a.North != 90 || !isNear(a.East, -20) {
		t.Errorf("%+v", a)
	}
	if a := areaFor("!over(1, 2, 5km)"); len(a.Holes) != 1 || len(a.Circles) != 0 {
		t.Errorf("%+v", a)
	}
	if a := areaFor("x > 6.3e6 && x < 6.4e6 && y > -1e4 && y < 1e4 && z > -1e4 && z < 1e4"); !a.IsRough {
		t.Errorf("%+v", a)
	}
	if a := areaFor("force == friendly && x > 0"); a != nil {
		t.Errorf("%+v", a)
	}
}
