package bpf

import (
	"testing"
	"time"
	"unsafe"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func TestTheKernelAndGoLayOutAShedderAlike(t *testing.T) {
	var shared routerShared
	if unsafe.Sizeof(shared.Shedders[0].Shaping) != unsafe.Sizeof(datapath.Shaping{}) {
		t.Error("the shapings differ in size")
	}
	if unsafe.Sizeof(shared.Shedders[0].Account) != unsafe.Sizeof(datapath.Account{}) {
		t.Error("the accounts differ in size")
	}
}

// The twin is a Go forwarder that sees every packet, with a clock that stands still. The link is so slow
// that the kernel's clock does not matter either.
func TestTheKernelAndItsDaemonShedAsOneForwarderWould(t *testing.T) {
	r := newRig(t)
	gen.Seeds(t, testenv.Seeds(20), func(t *testing.T, s *gen.Source) {
		link := datapath.Link{Rate: 1, Queue: 40 + s.IntN(80), MTU: gen.Pick(s, 0, 576, 1420), Overhead: 96}
		shaping := link.Shaping([]uint8{3, 7})
		const slower = 1000
		shaping.PicosPerByte *= slower
		shaping.LongestStep *= 1500 * slower
		shaping.LongestBacklog *= 1500 * slower
		clear(unsafe.Slice(&r.shared.Shedders[1], 1))
		twin := datapath.NewForwarder(func() time.Duration { return 0 })
		wholeFlow := testKey
		wholeFlow.UDPPort = 0
		priority := gen.Pick[uint8](s, 0, 3, 7)
		for _, path := range []datapath.Datapath{r, twin} {
			path.SetShaping(1, shaping)
			path.SetRule(wholeFlow, &datapath.Rule{Out: filter.Ports(1), DefaultPriority: 255})
			path.SetRule(testKey, &datapath.Rule{Out: filter.Ports(1), DefaultPriority: priority})
		}
		shed := 0
		for id := range uint16(100) {
			packets := packet.Datagram(testenv.Somewhere, testenv.Group, id, make([]byte, 1+s.IntN(5000)))
			for i, p := range packets {
				var got datapath.Verdict
				if s.IntN(3) == 0 {
					got = r.slow.Decide(0, p, true)
				} else {
					got, _ = r.run(p)
				}
				want := twin.Decide(0, p, true)
				if got.Out != want.Out {
					t.Fatalf("packet %d of datagram %d: got %v, want %v", i, id, got.Outcome, want.Outcome)
				}
				if want.Outcome == datapath.Shed {
					shed++
				}
			}
		}
		if shed == 0 {
			t.Error("nothing was shed")
		}
	})
}
