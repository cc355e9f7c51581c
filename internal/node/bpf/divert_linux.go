package bpf

import (
	"fmt"
	"io"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
)

// DivertEgress sends each frame that would leave one interface out of another instead, unless it has a mark.
// Unlike an nftables rule, it also catches the eBPF datapath's copies. It needs TCX, and lasts until it is closed.
func DivertEgress(ifindex, toIndex int, exceptMark int32) (io.Closer, error) {
	const goOn = -1 // This is TCX_NEXT.
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Name: "divert",
		Type: ebpf.SchedCLS,
		Instructions: asm.Instructions{
			asm.LoadMem(asm.R0, asm.R1, skbMarkAt, asm.Word),
			asm.JEq.Imm32(asm.R0, exceptMark, letGo),
			asm.Mov.Imm(asm.R1, int32(toIndex)),
			asm.Mov.Imm(asm.R2, 0),
			asm.FnRedirect.Call(),
			asm.Return(),
			asm.Mov.Imm(asm.R0, goOn).WithSymbol(letGo),
			asm.Return(),
		},
	})
	if err != nil {
		return nil, fmt.Errorf("loading the program that diverts frames: %w", err)
	}
	defer program.Close()
	return link.AttachTCX(link.TCXOptions{Interface: ifindex, Program: program, Attach: ebpf.AttachTCXEgress})
}
