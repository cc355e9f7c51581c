// Package twin changes a router's table at random, beside a plain list of the same filters.
// The tests of each datapath hold its verdicts to the list's.
package twin

import (
	"fmt"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/vm"
)

// ports is so many that one box's wrong answer is seldom hidden by another box of its port.
const ports = 60

// A Probe is a payload, and the ports that the list says want it.
type Probe struct {
	Payload []byte
	Want    filter.PortSet
}

// A Check publishes the rule's table, and sees that the rule sends each probe where it should. Packets come in by port 0.
type Check func(t *testing.T, rule *datapath.Rule, probes []Probe)

// Play runs a subtest for each field type, byte order and seed. Each calls check after every round of changes.
func Play(t *testing.T, seeds int, check Check) {
	t.Helper()
	for fieldType := filter.U8; fieldType <= filter.F64; fieldType++ {
		for seed := range seeds {
			littleEndian := seed%2 == 1
			t.Run(fmt.Sprintf("%v/seed%d", fieldType, seed), func(t *testing.T) {
				source := gen.New(uint64(seed)<<8 | uint64(fieldType))
				crowd := source.Crowd(t, fieldType, littleEndian)
				p := &pair{t: t, source: source, crowd: crowd, table: datapath.NewTable(crowd.Space)}
				p.play(check)
			})
			if t.Failed() {
				return
			}
		}
	}
}

// A pair is a table and its list.
type pair struct {
	t      *testing.T
	source *gen.Source
	crowd  *gen.Crowd
	table  *datapath.Table
	list   []entry
}

type entry struct {
	port       int
	expression string
	plain      *oracle.Filter
	terms      []vm.Term
	ids        []bvh.ID
}

func (p *pair) play(check Check) {
	const rounds = 8
	rule := &datapath.Rule{Table: p.table, FilterSets: bvh.FilterSets{1}}
	for port := 1; port <= ports; port++ {
		rule.Out.Add(port)
		rule.Filtered.Add(port)
	}
	for range rounds {
		if p.source.IntN(4) == 0 {
			p.crowd.Move()
		}
		// A few changes are made in place. Many make the tree start afresh.
		changes := gen.Pick(p.source, 1, 5, 40, 60, 300)
		for range changes {
			p.add()
		}
		for range p.source.IntN(min(2*changes, len(p.list))) {
			p.remove()
		}
		probes := make([]Probe, datapath.BatchSize)
		for i := range probes {
			probes[i] = p.probe()
		}
		check(p.t, rule, probes)
	}
}

func (p *pair) add() {
	e := entry{port: 1 + p.source.IntN(ports), expression: p.crowd.Filter()}
	var err error
	if e.terms, err = vm.Compile(p.crowd.Space, e.expression); err != nil {
		p.t.Fatalf("%s: %v", e.expression, err)
	}
	if e.plain, err = oracle.New(p.crowd.Space, e.expression); err != nil {
		p.t.Fatal(err)
	}
	for _, term := range e.terms {
		id, err := p.table.Insert(term.Box, bvh.Label{Port: uint8(e.port)}, term.Program)
		if err != nil {
			p.t.Fatal(err)
		}
		e.ids = append(e.ids, id)
	}
	p.list = append(p.list, e)
}

func (p *pair) remove() {
	at := p.source.IntN(len(p.list))
	for _, id := range p.list[at].ids {
		if !p.table.Remove(id) {
			p.t.Fatalf("the table has lost %s", p.list[at].expression)
		}
	}
	p.list = slices.Delete(p.list, at, at+1)
}

// probe tries each term in turn. A distance may round toward forwarding, so the expression itself gives only a lower bound.
func (p *pair) probe() Probe {
	probe := Probe{Payload: p.crowd.Payload()}
	var keys filter.Keys
	record, _, readable := p.crowd.Space.Next(probe.Payload, &keys)
	if !readable {
		p.t.Fatalf("%x is unreadable", probe.Payload)
	}
	matches := func(term vm.Term) bool {
		return term.Box.Overlaps(&keys) && opcode.Admits(p.crowd.Space, term.Program, record)
	}
	// The newest filters are those that most probes are at the edge of.
	const checkedPlainly = 16
	for i, e := range p.list {
		if slices.ContainsFunc(e.terms, matches) {
			probe.Want.Add(e.port)
		} else if i >= len(p.list)-checkedPlainly && e.plain.Wants(probe.Payload) {
			p.t.Fatalf("the terms of %s refuse %x", e.expression, probe.Payload)
		}
	}
	return probe
}
