package sock

import (
	"slices"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// routedQueue is the receive queue that the eBPF datapath gives to a packet that it has routed, and that goes on
// to this machine's own sockets. local.h in package bpf has it too.
const routedQueue = 0xfaf5

// SkipRouted makes the socket ignore the packets that an eBPF program has routed already, be it this process's
// or one that an earlier daemon left. It discards whatever is waiting, which may be such packets.
func (d *Data) SkipRouted() error {
	return d.control(func(fd int) error {
		rest, err := filterOf(fd)
		if err != nil {
			return err
		}
		skip := []bpf.Instruction{
			bpf.LoadExtension{Num: bpf.ExtQueue},
			bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: routedQueue, SkipTrue: 1},
			bpf.RetConstant{},
		}
		// The socket hears nothing while it is emptied, so a flood cannot keep this going.
		if err := deaf(fd); err != nil {
			return err
		}
		discardWaiting(fd)
		return filtered(slices.Concat(skip, rest)...)(fd)
	})
}

// filterOf returns a socket's classic BPF filter.
func filterOf(fd int) ([]bpf.Instruction, error) {
	const mostInstructions = 64
	var raw [mostInstructions]bpf.RawInstruction
	// This option's length counts instructions, and not bytes.
	count := uint32(len(raw))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_SOCKET, unix.SO_GET_FILTER,
		uintptr(unsafe.Pointer(&raw)), uintptr(unsafe.Pointer(&count)), 0)
	if errno != 0 {
		return nil, errno
	}
	program := make([]bpf.Instruction, count)
	for i := range program {
		program[i] = raw[i]
	}
	return program, nil
}

func discardWaiting(fd int) {
	var start [OffloadSize]byte
	for {
		if _, _, err := unix.Recvfrom(fd, start[:], unix.MSG_DONTWAIT); err != nil {
			return
		}
	}
}
