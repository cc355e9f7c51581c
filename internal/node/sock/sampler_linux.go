package sock

import (
	"math"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// TapSample receives, at random, one in so many of the IPv4 multicast packets that arrive on some interfaces.
// It gives them with no link header, so it works on any kind of interface. It sees them before any TC program does.
func TapSample(ifindexes []int, oneIn int) (Frames, error) {
	const bufferBytes = 1 << 20
	s, err := open(unix.AF_PACKET, unix.SOCK_DGRAM, 0,
		setInt(unix.SOL_SOCKET, unix.SO_RCVBUF, bufferBytes),
		// Without this, the kernel would clone each frame that leaves, only for the filter to refuse it.
		setInt(unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		filtered(samplingProgram(ifindexes, oneIn)...),
		bind(&unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_ALL)}),
	)
	return Frames{s}, err
}

// samplingProgram draws its lot first, since that refuses most packets.
func samplingProgram(ifindexes []int, oneIn int) []bpf.Instruction {
	const classBits, multicastClass = 0xf0, 0xe0
	drop := bpf.RetConstant{}
	program := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtRand},
		bpf.JumpIf{Cond: bpf.JumpLessOrEqual, Val: math.MaxUint32 / uint32(oneIn), SkipTrue: 1}, drop,
		bpf.LoadExtension{Num: bpf.ExtProto}, skipIfEqual(unix.ETH_P_IP, 1), drop,
		bpf.LoadAbsolute{Off: ipDestinationAt, Size: 1},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: classBits}, skipIfEqual(multicastClass, 1), drop,
		bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
	}
	for _, ifindex := range ifindexes {
		program = append(program, bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: uint32(ifindex), SkipTrue: 1}, keep)
	}
	return append(program, drop)
}
