package bpf

import (
	"fmt"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"
)

const (
	// BeatPeriod is how often a daemon tells its programs that it is alive.
	BeatPeriod = 250 * time.Millisecond
	// OpenAfter is how long after the last beat the programs stop filtering.
	OpenAfter = 2 * time.Second
	// StopAfter is how long after the last beat they stop forwarding.
	StopAfter = time.Minute
)

// newHeart returns a program that puts off the times in the shared memory. Those are in jiffies, since
// a packet can read that clock with no call. No process can read it, so a program must set them too.
func newHeart(shared *ebpf.Map) (*ebpf.Program, error) {
	// The coarse clock moves once in each jiffy.
	var resolution unix.Timespec
	if err := unix.ClockGetres(unix.CLOCK_MONOTONIC_COARSE, &resolution); err != nil {
		return nil, err
	}
	jiffy := time.Duration(resolution.Nano())
	return ebpf.NewProgram(&ebpf.ProgramSpec{
		Name:    "heartbeat",
		Type:    ebpf.SchedCLS,
		License: "Apache-2.0",
		Instructions: asm.Instructions{
			asm.FnJiffies64.Call(),
			asm.LoadMapValue(asm.R1, shared.FD(), 0),
			asm.Add.Imm(asm.R0, int32(OpenAfter/jiffy)),
			asm.StoreMem(asm.R1, int16(unsafe.Offsetof(routerShared{}.OpensAt)), asm.R0, asm.DWord),
			asm.Add.Imm(asm.R0, int32((StopAfter-OpenAfter)/jiffy)),
			asm.StoreMem(asm.R1, int16(unsafe.Offsetof(routerShared{}.StopsAt)), asm.R0, asm.DWord),
			asm.Mov.Imm(asm.R0, 0),
			asm.Return(),
		},
	})
}

// Beat tells the programs that the daemon is alive, and so that their filters are up to date.
func (k *Kernel) Beat() {
	// The kernel runs a program only on a frame, though this one reads none of it.
	const frameSize = 64
	if _, err := k.heart.Run(&ebpf.RunOptions{Data: make([]byte, frameSize)}); err != nil {
		k.report(fmt.Errorf("the heartbeat failed, so the kernel may stop filtering: %w", err))
	}
}
