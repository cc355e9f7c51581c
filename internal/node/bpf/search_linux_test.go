package bpf

import (
	"math/bits"
	"net/netip"
	"testing"

	"github.com/cilium/ebpf"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/harness/twin"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/vm"
)

// These are from enum xdp_action in linux/bpf.h.
const xdpDrop, xdpPass, xdpRedirect = 1, 2, 4

// withXDP loads the XDP program, and says that every port can be redirected to.
func (r *rig) withXDP() *rig {
	r.tb.Helper()
	if err := r.LoadXDP(); err != nil {
		r.tb.Fatalf("%+v", err)
	}
	for port := range FewPorts {
		r.SetRedirects(port, true, packet.MTU)
	}
	return r
}

// runXDP returns the program's action, and the ports that it counted the packet as sent to.
func (r *rig) runXDP(p packet.IPv4) (action uint32, sentTo filter.PortSet) {
	r.tb.Helper()
	before, _ := r.Counts()
	r.inside(func() (err error) {
		action, err = r.xdp.program.Run(&ebpf.RunOptions{Data: packet.Frame([6]byte{1}, [6]byte{2}, p)})
		return err
	})
	after, _ := r.Counts()
	for port := range after.Sent {
		if after.Sent[port] != before.Sent[port] {
			sentTo.Add(port)
		}
	}
	return action, sentTo
}

func TestEachProgramAgreesWithAListAtEveryEdge(t *testing.T) {
	large, small := newRig(t), newRigWith(t, FewPorts).withXDP()
	seen := map[uint32]int{}
	play := func(r *rig) {
		var latest *datapath.Table
		twin.Play(t, testenv.Seeds(4), func(t *testing.T, rule *datapath.Rule, probes []twin.Probe) {
			r.Publish(rule.Table)
			r.SetRule(testKey, rule)
			if latest != nil && latest != rule.Table {
				r.Release(latest)
			}
			latest = rule.Table
			for _, probe := range probes {
				if got, _ := r.run(datagram(probe.Payload)); got.Out != probe.Want {
					t.Fatalf("%x: TC says %+v, want the ports %x", probe.Payload, got, probe.Want)
				}
				if r.xdp != nil {
					seen[checkXDP(t, r, probe)]++
				}
			}
		})
	}
	play(large)
	play(small)
	if len(seen) != 3 {
		t.Errorf("XDP's actions were only %v", seen)
	}
}

func checkXDP(t *testing.T, r *rig, probe twin.Probe) (action uint32) {
	t.Helper()
	wantAction, wantSent := uint32(xdpPass), filter.PortSet{}
	switch bits.OnesCount64(probe.Want[0]) {
	case 0:
		wantAction = xdpDrop
	case 1:
		wantAction, wantSent = xdpRedirect, probe.Want
	}
	action, sentTo := r.runXDP(datagram(probe.Payload))
	if action != wantAction || sentTo != wantSent {
		t.Fatalf("%x: XDP's action is %d, for the ports %x; want %d, for %x", probe.Payload, action, sentTo, wantAction, wantSent)
	}
	return action
}

func TestXDPLeavesToTCWhatItCannotSurelySend(t *testing.T) {
	r := newRigWith(t, FewPorts).withXDP()
	r.SetRule(testKey, &datapath.Rule{Out: filter.Ports(1)})
	p := datagram(make([]byte, 100))
	expect := func(when string, want uint32) {
		t.Helper()
		if got, _ := r.runXDP(p); got != want {
			t.Errorf("%s: the action is %d, want %d", when, got, want)
		}
	}
	r.SetRedirects(1, true, len(p))
	expect("at the MTU", xdpRedirect)
	r.SetRedirects(1, true, len(p)-1)
	expect("over the MTU", xdpPass)
	r.SetRedirects(1, true, 0)
	expect("to a port that takes no redirects", xdpPass)
	r.SetRedirects(1, true, len(p))
	r.SetRedirects(0, false, 0)
	expect("from a port that cannot redirect", xdpPass)
	r.SetRedirects(0, true, 0)
	r.SetShaping(1, datapath.NewShaping(1e9, 100, []uint8{1}))
	expect("to a port that sheds", xdpPass)
	r.SetShaping(1, nil)
	expect("to a port that no longer sheds", xdpRedirect)
	r.DeleteRule(testKey)
	expect("with no rule", xdpPass)
}

func TestSketchesAloneSettleAllButTheEdgeOfASphere(t *testing.T) {
	r := newRig(t)
	table := datapath.NewTable(filter.DIS())
	terms, err := vm.Compile(filter.DIS(), "within(47, 8, 5000)")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := table.Insert(terms[0].Box, bvh.Label{Port: 1}, terms[0].Program); err != nil {
		t.Fatal(err)
	}
	r.Publish(table)
	r.SetRule(testKey, &datapath.Rule{Out: filter.Ports(1), Filtered: filter.Ports(1), FilterSets: bvh.FilterSets{1}, Table: table})
	for _, c := range []struct {
		altitude    float64
		wanted      bool
		exactChecks uint64
	}{{0, true, 0}, {4990, true, 0}, {4999.99, true, 1}, {5000.01, false, 1}, {5010, false, 0}} {
		state := dis.EntityState{Location: geo.Position{Lat: 47, Lon: 8, Alt: c.altitude}.Geocentric()}
		before, _ := r.Counts()
		got, _ := r.run(datagram(state.Encode()))
		after, _ := r.Counts()
		if checks := after.ExactChecks - before.ExactChecks; got.Out.Has(1) != c.wanted || checks != c.exactChecks {
			t.Errorf("%v m up: %+v, after %d exact checks", c.altitude, got, checks)
		}
	}
}

// There are more rules than places for their copies, and than one block of counters holds.
func TestEachOfManyRulesForwardsAndCountsByItself(t *testing.T) {
	const rules, probed = blockCounts + 100, 700
	r := newRig(t)
	keyFor := func(udpPort int) datapath.Key {
		return datapath.Key{Source: testKey.Source, Group: testKey.Group, UDPPort: uint16(udpPort)}
	}
	send := func(udpPort int) datapath.Verdict {
		to := netip.AddrPortFrom(testenv.Group.Addr(), uint16(udpPort))
		verdict, _ := r.run(packet.Datagram(testenv.Somewhere, to, 0, nil)[0])
		return verdict
	}
	// check sends 1 to 3 packets by the oldest rules, which have copies, and by the newest, which have none.
	check := func(portOf func(udpPort int) int, earlierRounds func(udpPort int) int) {
		t.Helper()
		for i := range probed {
			udpPort := (rules-200+i)%rules + 1
			packets := 1 + udpPort%3
			for range packets {
				if got := send(udpPort); got.Out != filter.Ports(portOf(udpPort)) {
					t.Fatalf("UDP port %d: %+v, want port %d", udpPort, got, portOf(udpPort))
				}
			}
			if got, want := r.Packets(keyFor(udpPort)), packets*(1+earlierRounds(udpPort)); got != uint64(want) {
				t.Fatalf("the rule for UDP port %d has counted %d packets, want %d", udpPort, got, want)
			}
		}
	}
	set := func(portOf func(udpPort int) int) {
		for udpPort := 1; udpPort <= rules; udpPort++ {
			r.SetRule(keyFor(udpPort), &datapath.Rule{Out: filter.Ports(portOf(udpPort))})
		}
	}
	first := func(udpPort int) int { return 1 + udpPort%200 }
	second := func(udpPort int) int { return 1 + udpPort%199 }
	set(first)
	check(first, func(int) int { return 0 })

	for udpPort := 2; udpPort <= rules; udpPort += 2 {
		r.DeleteRule(keyFor(udpPort))
	}
	if got := send(2); !got.Unknown {
		t.Errorf("a deleted rule still acts: %+v", got)
	}
	r.Released(1)
	// A rule that was changed keeps its count. One that was deleted and set again starts from zero.
	set(second)
	check(second, func(udpPort int) int { return udpPort % 2 })
}
