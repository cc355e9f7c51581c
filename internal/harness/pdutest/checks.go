package pdutest

import (
	"maps"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/vm"
)

// A Subject is a datapath under test. Decide gives it a packet on port 0.
type Subject struct {
	datapath.Datapath
	Decide func(p packet.IPv4) datapath.Verdict
}

// Install makes a table the filter of some ports, which are all that the flow goes to.
func (s Subject) Install(table *datapath.Table, ports filter.PortSet, fragments bool) {
	key := datapath.Key{Source: testenv.Somewhere.Addr().As4(), Group: testenv.Group.Addr().As4()}
	s.Publish(table)
	s.SetRule(key, &datapath.Rule{Out: ports})
	key.UDPPort = testenv.Group.Port()
	rule := datapath.Rule{Out: ports, Filtered: ports, FilterSets: bvh.FilterSets{1}, Table: table, Fragments: fragments}
	s.SetRule(key, &rule)
}

func (s Subject) send(payload []byte) datapath.Verdict {
	return s.Decide(packet.DatagramFor(packet.MaxMTU, testenv.Somewhere, testenv.Group, 0, payload)[0])
}

// Insert adds terms to a table.
func Insert(tb testing.TB, table *datapath.Table, port int, terms ...vm.Term) (last bvh.ID) {
	tb.Helper()
	for _, term := range terms {
		var err error
		last, err = table.Insert(term.Box, bvh.Label{Port: uint8(port)}, term.Program)
		if err != nil {
			tb.Fatal(err)
		}
	}
	return last
}

// A listed is a term of a port.
type listed struct {
	vm.Term
	port int
}

// A list is the slow twin of a table.
type list map[bvh.ID]listed

// portsFor tries every term on every record. It stops at a record that cannot be classified.
func (l list) portsFor(space *filter.Space, payload []byte) (ports filter.PortSet, classified bool) {
	for {
		var keys filter.Keys
		record, rest, classified := space.Next(payload, &keys)
		if !classified {
			return ports, false
		}
		for _, term := range l {
			if term.Box.Overlaps(&keys) && opcode.Admits(space, term.Program, record) {
				ports.Add(term.port)
			}
		}
		if len(rest) == 0 {
			return ports, true
		}
		payload = rest
	}
}

// change inserts some terms and removes others.
func (l list) change(t *testing.T, s Source, table *datapath.Table) {
	for range pick(s, 1, 1, 4, 100) {
		term := listed{Term: s.Term(table.Space), port: 1 + s.IntN(datapathPorts)}
		l[Insert(t, table, term.port, term.Term)] = term
	}
	for _, id := range slices.Sorted(maps.Keys(l)) {
		if s.IntN(3) == 0 {
			table.Remove(id)
			delete(l, id)
		}
	}
	if table.Len() != len(l) {
		t.Fatalf("the table counts %d boxes of %d", table.Len(), len(l))
	}
}

// datapathPorts is enough that few are given more than one term.
const datapathPorts = 60

func allPorts() (ports filter.PortSet) {
	for port := range datapathPorts {
		ports.Add(1 + port)
	}
	return ports
}

// CheckAgainstAList sends made-up traffic through changing tables, in both DIS spaces.
func CheckAgainstAList(t *testing.T, subject Subject, seeds int) {
	for seed := range seeds {
		s := NewSource(seed)
		table, terms := datapath.NewTable(pick(s, filter.DIS(), spaces.AllPDUs(), spaces.AllPDUs())), list{}
		for range 3 {
			terms.change(t, s, table)
			subject.Install(table, allPorts(), false)
			for range 30 {
				payload := s.Payload()
				want := datapath.Verdict{Out: allPorts(), Outcome: datapath.Unjudged}
				if ports, classified := terms.portsFor(table.Space, payload); classified {
					want = datapath.Verdict{Out: ports}
				}
				if want.Out.Empty() {
					want.Outcome = datapath.Filtered
				}
				// A search ends once every port has matched, before any later record can prove unreadable.
				if got := subject.send(payload); got != want && (got.Out != allPorts() || want.Out != allPorts()) {
					t.Fatalf("seed %d, %x: got %+v, want %+v", seed, payload, got, want)
				}
			}
		}
		subject.Release(table)
	}
}

// CheckDerivedBits gives each position a box that holds only its own derived keys.
func CheckDerivedBits(t *testing.T, subject Subject) {
	s, table := NewSource(1), datapath.NewTable(filter.DIS())
	var pdus [][]byte
	for len(pdus) < 3000 {
		var keys filter.Keys
		pdu := Place(Blank(EntityState, 144), s.Position())
		table.Space.Next(pdu, &keys)
		if keys.Low[spaces.Lon] != keys.High[spaces.Lon] {
			continue
		}
		var box filter.Box
		for dim := spaces.GroundX; dim <= spaces.Alt; dim++ {
			box = append(box, filter.Range{Dim: dim, Low: keys.Low[dim], High: keys.Low[dim]})
		}
		// A position that was wrongly taken for missing would reach the other port too.
		Insert(t, table, 1+len(pdus)%2, vm.Term{Box: box})
		pdus = append(pdus, pdu)
	}
	subject.Install(table, filter.Ports(1, 2), false)
	for i, pdu := range pdus {
		if got := subject.send(pdu); got.Out != filter.Ports(1+i%2) {
			t.Fatalf("%x: %+v", pdu[48:72], got)
		}
	}
}

// CheckNoPositionAmongManyFilters needs a search that ends within bvh.MaxWork, which a visit to each box would pass.
// Port 1 has the filters. Port 2 has none, so the search cannot end early.
func CheckNoPositionAmongManyFilters(t *testing.T, subject Subject) {
	const filters = 100_000
	s, table := NewSource(1), datapath.NewTable(spaces.AllPDUs())
	for range filters {
		centre := geo.Position{Lat: 45 + 10*s.Float64(), Lon: 15 * s.Float64()}.Geocentric()
		for i := range centre {
			centre[i] *= geo.GroundPerMetre
		}
		term := Ball(spaces.GroundX, centre, 1000*geo.GroundPerMetre)
		term.Box = append(term.Box, filter.Range{Dim: spaces.PDU, High: Signal})
		Insert(t, table, 1, term)
	}
	subject.Install(table, filter.Ports(1, 2), false)
	if got := subject.send(Blank(Signal, 32)); got != (datapath.Verdict{Out: filter.Ports(1)}) {
		t.Errorf("a Signal PDU: %+v", got)
	}
	if got := subject.send(Blank(Signal+1, 36)); got != (datapath.Verdict{Outcome: datapath.Filtered}) {
		t.Errorf("a Receiver PDU: %+v", got)
	}
	image, search := table.Published(), bvh.Search{Work: bvh.MaxWork}
	search.Begin(image)
	table.Layout.Start(&search, image, Blank(Signal, 32))
	for search.Next(image) {
	}
	if visits := bvh.MaxWork - search.Work; visits > 200 {
		t.Errorf("a Signal PDU visits %d nodes and boxes", visits)
	}
}
