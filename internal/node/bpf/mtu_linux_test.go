package bpf

import (
	"bytes"
	"math"
	"net/netip"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// withOptions returns a datagram that the program leaves the daemon to cut.
func withOptions(payload []byte) packet.IPv4 {
	return packet.Control{
		Source:      testenv.Somewhere.Addr(),
		Destination: testenv.Group.Addr(),
		Protocol:    packet.ProtoUDP,
		TTL:         255,
		RouterAlert: true,
		Body:        packet.UDP(testenv.Somewhere, testenv.Group, payload),
	}.Encode()
}

func TestAPacketWithOptionsIsHandedUpOnlyOverAnOutgoingMTU(t *testing.T) {
	for _, ports := range []int{FewPorts, filter.MaxPorts} {
		r, last := newRigWith(t, ports), ports-1
		out := filter.Ports(1, 2, last)
		r.SetRule(testKey, &datapath.Rule{Out: out})
		p := withOptions(make([]byte, 1000))
		// This port is the narrowest, but is not on the route.
		r.SetMTU(3, 576)
		for _, port := range []int{1, last} {
			r.SetMTU(port, len(p)-1)
			verdict, frame := r.run(p)
			untouched := bytes.Equal(frame, packet.Frame([6]byte{1}, [6]byte{2}, p))
			if verdict != (datapath.Verdict{Unknown: true}) || !untouched {
				t.Errorf("over the MTU of port %d: got %+v, untouched %v", port, verdict, untouched)
			}
			r.Released(1)
			r.SetMTU(port, len(p))
			if verdict, _ := r.run(p); verdict.Out != out {
				t.Errorf("at the MTU of port %d: got %+v", port, verdict)
			}
		}
		if counted := r.Packets(testKey); counted != 2 {
			t.Errorf("the rule counted %d packets, and the kernel sent 2", counted)
		}
	}
}

func TestAJumboFrameIsCutInTheKernelOnlyForATunnel(t *testing.T) {
	r := newRig(t)
	r.SetRule(testKey, &datapath.Rule{Out: filter.Ports(1)})
	jumbo := packet.DatagramFor(packet.MaxMTU, testenv.Somewhere, testenv.Group, 0, make([]byte, 2500))[0]
	for _, isTunnel := range []bool{true, false} {
		r.tunnels = filter.PortSet{}
		if isTunnel {
			r.tunnels.Add(1)
		}
		r.SetMTU(1, 1420)
		if verdict, _ := r.run(jumbo); verdict.Unknown == isTunnel {
			t.Errorf("tunnel %t: got %+v", isTunnel, verdict)
		}
	}
}

func TestADatagramDoesNotOvertakeItsFlowsFragments(t *testing.T) {
	r := newRig(t)
	wholeFlow, otherFlow := testKey, testKey
	wholeFlow.UDPPort = 0
	otherFlow.Source = [4]byte{10, 99, 0, 1}
	for _, key := range []datapath.Key{testKey, wholeFlow, otherFlow} {
		r.SetRule(key, &datapath.Rule{Out: filter.Ports(1)})
		// The wait for a new rule is over.
		r.shared.NearRules[r.copyOf(key)].Rule.OrderedUntil = 0
	}
	r.SetMTU(1, 576)
	r.run(withOptions(make([]byte, 2000)))
	// The flow's wait is made endless, so that the test does not depend on speed.
	for i, until := range r.shared.FlowOrderedUntil {
		if until != 0 {
			r.shared.FlowOrderedUntil[i] = math.MaxUint64
		}
	}
	small := datagram(make([]byte, 8))
	if verdict, _ := r.run(small); !verdict.Unknown {
		t.Errorf("behind a fragment: got %+v", verdict)
	}
	otherSender := netip.AddrPortFrom(otherFlow.Flow().Source, 1)
	if verdict, _ := r.run(packet.Datagram(otherSender, testenv.Group, 0, nil)[0]); verdict.Out.Empty() {
		t.Errorf("in another flow: got %+v", verdict)
	}
	r.Released(2)
	if verdict, _ := r.run(small); verdict.Out.Empty() {
		t.Errorf("once the fragment has gone: got %+v", verdict)
	}
}
