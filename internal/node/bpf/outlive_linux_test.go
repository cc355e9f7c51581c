package bpf

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// newLastingRig returns a rig whose program can outlive it, and whose daemon is never overdue.
func newLastingRig(t *testing.T) *rig {
	r := newRig(t)
	if err := r.Outlive(1); err != nil {
		t.Fatal(err)
	}
	r.shared.OpensAt = r.shared.StopsAt
	return r
}

// onLoopback gives a function the loopback interface as it is now.
func (r *rig) onLoopback(do func(device netlink.Link) error) {
	r.tb.Helper()
	r.inside(func() error {
		device, err := netlink.LinkByIndex(sock.LoopbackIndex)
		if err != nil {
			return err
		}
		return do(device)
	})
}

// expectPrograms checks what the loopback interface has on TCX ingress, in order, and how many names record them.
func (r *rig) expectPrograms(names int, programs ...*ebpf.Program) {
	r.tb.Helper()
	r.onLoopback(func(device netlink.Link) error {
		attached, err := queryIngress(sock.LoopbackIndex)
		if err != nil {
			return err
		}
		var got, want []ebpf.ProgramID
		for _, program := range attached.Programs {
			got = append(got, program.ID)
		}
		for _, program := range programs {
			want = append(want, idOf(program))
		}
		named := device.Attrs().AltNames
		if !slices.Equal(got, want) || len(named) != names {
			r.tb.Errorf("the programs are %v, named %v; want %v, and %d names", got, named, want, names)
		}
		return nil
	})
}

func idOf(program *ebpf.Program) ebpf.ProgramID {
	info, err := program.Info()
	if err != nil {
		return 0
	}
	id, _ := info.ID()
	return id
}

// newIdleProgram returns a program that leaves each packet to the next.
func newIdleProgram(t *testing.T) *ebpf.Program {
	instructions := asm.Instructions{asm.Mov.Imm(asm.R0, -1), asm.Return()}
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: instructions})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = program.Close() })
	return program
}

// plantOrphan attaches a program as a daemon that then died would have.
func (r *rig) plantOrphan(program *ebpf.Program) {
	orphan := &lastingTCX{footprint: footprint{ifindex: sock.LoopbackIndex}, programID: idOf(program)}
	orphan.altName = orphan.formatAltName()
	r.inside(func() error { return orphan.install(program, nil) })
}

// linkStranger attaches a program that is not a router's.
func (r *rig) linkStranger(program *ebpf.Program) {
	r.inside(func() error {
		attachment, err := attachTCX(program, sock.LoopbackIndex)
		if err == nil {
			r.tb.Cleanup(func() { _ = attachment.Close() })
		}
		return err
	})
}

func needTCX(t *testing.T) {
	testenv.NeedRoot(t)
	if !HasTCX() {
		t.Skip("the kernel has no TCX")
	}
}

func TestAProgramKnowsAtOnceThatItsDaemonHasGone(t *testing.T) {
	r := newLastingRig(t)
	out := portsOf(1, 200)
	r.SetRule(testKey, &datapath.Rule{Out: out, Hold: true})
	if got, _ := r.run(datagram([]byte("x"))); !got.Unknown {
		t.Errorf("with a daemon, the verdict is %+v", got)
	}
	if err := r.Leave(); err != nil {
		t.Fatal(err)
	}
	if got, _ := r.run(datagram([]byte("x"))); got != (datapath.Verdict{Out: out, Outcome: datapath.Unjudged}) {
		t.Errorf("with no daemon, the verdict is %+v", got)
	}
}

func TestASuccessorTakesTheOrphansPlaceAmongOtherPrograms(t *testing.T) {
	needTCX(t)
	r := newLastingRig(t)
	first, last := newIdleProgram(t), newIdleProgram(t)
	r.linkStranger(first)
	// A daemon that dies while it is taking over leaves two orphans.
	r.plantOrphan(newIdleProgram(t))
	r.plantOrphan(newIdleProgram(t))
	r.linkStranger(last)
	r.inside(func() error { return r.Attach(0, sock.LoopbackIndex, [6]byte{}) })
	r.expectPrograms(1, first, r.tc, last)
	r.inside(func() error { return r.Detach(0) })
	r.expectPrograms(0, first, last)
}

func TestOnlyTheOwnerClearsAnOrphan(t *testing.T) {
	needTCX(t)
	r := newRig(t)
	orphan, stranger := newIdleProgram(t), newIdleProgram(t)
	r.plantOrphan(orphan)
	r.linkStranger(stranger)
	r.onLoopback(func(device netlink.Link) error { return ClearOrphan(device, func(uint32) bool { return false }) })
	r.expectPrograms(1, orphan, stranger)
	r.onLoopback(func(device netlink.Link) error { return ClearOrphan(device, func(uint32) bool { return true }) })
	r.expectPrograms(0, stranger)
}

func TestAnOrphanKeepsOffWhatItsSuccessorPassesUp(t *testing.T) {
	const controlBlockAt, contextSize = 48, 68
	successor, orphan := newLastingRig(t), newLastingRig(t)
	p := datagram([]byte("x"))
	frame := packet.Frame([6]byte{1}, [6]byte{2}, p)
	orphan.SetRule(testKey, &datapath.Rule{Out: portsOf(1)})
	orphan.SetJoinedGroups(map[netip.Addr]bool{p.Destination(): true})
	for _, isTakingOver := range []uint32{1, 0} {
		successor.shared.IsTakingOver = isTakingOver
		// The kernel fills in the whole context, but takes back only the fields that a program may write.
		whole := make([]byte, packet.MTU)
		successor.inside(func() error {
			options := &ebpf.RunOptions{Data: frame, Context: make([]byte, contextSize), ContextOut: whole}
			_, err := successor.tc.Run(options)
			return err
		})
		context := make([]byte, contextSize)
		copy(context[controlBlockAt:], whole[controlBlockAt:])
		orphan.inside(func() error {
			_, err := orphan.tc.Run(&ebpf.RunOptions{Data: frame, Context: context})
			return err
		})
		counts, _ := orphan.Counts()
		if sent := counts.Outcomes[datapath.Forwarded]; sent != uint64(1-isTakingOver) {
			t.Errorf("with is_taking_over %d, the orphan has forwarded %d packets", isTakingOver, sent)
		}
	}
}

func TestAFilterOutlivesItsDaemonOnAKernelWithNoTCX(t *testing.T) {
	r := newLastingRig(t)
	for range 2 {
		r.onLoopback(func(device netlink.Link) error {
			return errors.Join(r.attachLastingFilter(0, device), netlink.LinkSetAllmulticastOn(device), r.Leave())
		})
	}
	expect := func(filters int, allMulticast uint32) {
		t.Helper()
		r.onLoopback(func(device netlink.Link) error {
			found, err := netlink.FilterList(device, netlink.HANDLE_MIN_INGRESS)
			if flags := device.Attrs().RawFlags; len(found) != filters || flags&unix.IFF_ALLMULTI != allMulticast {
				t.Errorf("the interface has %d filters, and the flags %x", len(found), flags)
			}
			return err
		})
	}
	expect(1, unix.IFF_ALLMULTI)
	r.onLoopback(func(device netlink.Link) error { return ClearOrphan(device, func(uint32) bool { return true }) })
	expect(0, 0)
}

func FuzzAltName(f *testing.F) {
	f.Add("enp0s1", uint32(1), uint32(0), false)
	f.Add("activerouter.if1.prog2.xdp3.owner4.allmulti-true.mine", ^uint32(0), ^uint32(0), true)
	f.Fuzz(func(t *testing.T, name string, id, owner uint32, allMulticast bool) {
		if parsed, ok := parseAltName(name); ok && parsed.formatAltName() != name {
			t.Errorf("%q was taken for a router's", name)
		}
		want := lastingTCX{programID: ebpf.ProgramID(id)}
		want.footprint = footprint{ifindex: int(id / 2), owner: owner, xdpID: ^id, setAllMulticast: allMulticast}
		want.altName = want.formatAltName()
		if got, ok := parseAltName(want.altName); !ok || *got != want {
			t.Errorf("%q was read as %+v", want.altName, got)
		}
	})
}
