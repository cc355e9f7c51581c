package bpf

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func portsOf(numbers ...int) (ports filter.PortSet) {
	for _, number := range numbers {
		ports.Add(number)
	}
	return ports
}

func TestAProgramOpensAndThenStopsWithNoHeartbeat(t *testing.T) {
	r := newRig(t)
	if err := r.Outlive(1); err != nil {
		t.Fatal(err)
	}
	if r.shared.OpensAt >= r.shared.StopsAt {
		t.Fatalf("a beat set the times %d and %d", r.shared.OpensAt, r.shared.StopsAt)
	}
	// Only a live daemon could let this rule's packets go.
	out := portsOf(1, 200)
	r.SetRule(testKey, &datapath.Rule{Out: out, Hold: true})
	check := func(when string, want datapath.Verdict) {
		t.Helper()
		if got, _ := r.run(datagram([]byte("x"))); got != want {
			t.Errorf("%s, the verdict is %+v; want %+v", when, got, want)
		}
	}
	r.shared.OpensAt = r.shared.StopsAt
	check("before the daemon is overdue", datapath.Verdict{Unknown: true})
	r.shared.OpensAt = 1
	check("once it is overdue", datapath.Verdict{Out: out, Outcome: datapath.Unjudged})
	r.shared.StopsAt = 1
	check("once the program has stopped", datapath.Verdict{Unknown: true})
	r.Beat()
	r.shared.OpensAt = 1
	check("in a later silence", datapath.Verdict{Out: out, Outcome: datapath.Unjudged})
}

func TestAPacketForThisMachineGoesUpAsItArrived(t *testing.T) {
	r := newRig(t)
	out := portsOf(1, 2, 200)
	r.SetRule(testKey, &datapath.Rule{Out: out})
	p := datagram([]byte("x"))
	arrived := packet.Frame([6]byte{1}, [6]byte{2}, p)
	for _, isJoined := range []bool{true, false} {
		r.SetJoinedGroups(map[netip.Addr]bool{p.Destination(): isJoined})
		verdict, frame := r.run(p)
		if verdict.Out != out || bytes.HasPrefix(frame, arrived) != isJoined {
			t.Errorf("joined %t: the verdict is %+v, and the frame %x", isJoined, verdict, frame[:len(arrived)])
		}
	}
}
