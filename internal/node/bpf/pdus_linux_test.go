package bpf

import (
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/pdutest"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// subject runs packets through the programs that the rig has.
func (r *rig) subject() pdutest.Subject {
	return pdutest.Subject{Datapath: r.Kernel, Decide: func(p packet.IPv4) datapath.Verdict {
		// As on a port, TC gets what XDP leaves.
		if r.xdp != nil {
			switch action, sentTo := r.runXDP(p); action {
			case xdpDrop:
				return datapath.Verdict{Outcome: datapath.Filtered}
			case xdpRedirect:
				return datapath.Verdict{Out: sentTo}
			}
		}
		verdict, _ := r.run(p)
		if r.xdp != nil && verdict.Outcome == datapath.Filtered && p.StartsDatagram() {
			r.tb.Errorf("XDP left %x for TC to drop", p)
		}
		return verdict
	}}
}

func TestWholeExercisesInTheKernel(t *testing.T) {
	for name, check := range pdutest.AllChecks(testenv.Seeds(100), testenv.Seeds(30)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			check(t, newRigWith(t, filter.MaxPorts).subject())
			check(t, newRigWith(t, FewPorts).withXDP().subject())
		})
	}
}
