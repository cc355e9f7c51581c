package bpf

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// These are the offsets of fields in struct __sk_buff.
const (
	skbMarkAt           = 8
	skbVLANPresentAt    = 20
	skbIngressIfindexAt = 36
	skbIfindexAt        = 40
)

// These are the offsets of fields in a frame.
const (
	frameTypeAt     = 12
	frameTTLAt      = packet.EthernetSize + 8
	frameProtocolAt = packet.EthernetSize + 9
	frameGroupAt    = packet.EthernetSize + 16
)

// letGo labels the end of the egress program, where the packet goes on its way.
const letGo = "let_go"

// HasTCX reports whether the kernel can attach a TC program by a link (Linux 6.6).
func HasTCX() bool {
	_, err := link.QueryPrograms(link.QueryOptions{Target: sock.LoopbackIndex, Attach: ebpf.AttachTCXEgress})
	return err == nil
}

// LoadEgress loads the program that hands a clone of the machine's own multicast to sock.TapClones.
// It leaves out what the socket with the given cookie sends.
func (k *Kernel) LoadEgress(routerCookie uint64) (err error) {
	k.egress, err = ebpf.NewProgram(&ebpf.ProgramSpec{
		Name:         "clone_own",
		Type:         ebpf.SchedCLS,
		Instructions: egressProgram(routerCookie),
	})
	if err != nil {
		return fmt.Errorf("loading the egress program: %w", err)
	}
	return nil
}

// SetCloning says whether the ports have the egress program, which every forwarded copy must then pass.
// It needs TCX, and must come after LoadEgress.
func (k *Kernel) SetCloning(isCloning bool) error {
	k.isCloning = isCloning
	var failures error
	for port := range k.ports {
		if !k.hasProgram(port) {
			continue
		}
		var err error
		if isCloning {
			err = k.attachEgress(port, int(k.shared.Ports[port].Ifindex))
		} else {
			err = k.detachEgress(port)
		}
		// An interface may have just gone.
		if !errors.Is(err, unix.ENODEV) {
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

// egressProgram keeps the packet in R6. A forwarded packet leaves it at the first test.
func egressProgram(routerCookie uint64) asm.Instructions {
	const (
		nextProgram   = -1
		scratch       = -8
		multicastBits = 0xe
	)
	// load puts a field of the frame in R0, in network order.
	load := func(at int32, size asm.Size) asm.Instructions {
		return asm.Instructions{
			asm.Mov.Reg(asm.R1, asm.R6),
			asm.Mov.Imm(asm.R2, at),
			asm.Mov.Reg(asm.R3, asm.RFP),
			asm.Add.Imm(asm.R3, scratch),
			asm.Mov.Imm(asm.R4, int32(size.Sizeof())),
			asm.FnSkbLoadBytes.Call(),
			asm.JNE.Imm(asm.R0, 0, letGo),
			asm.LoadMem(asm.R0, asm.RFP, scratch, size),
		}
	}
	setType := func(etherType uint16) asm.Instructions {
		return asm.Instructions{
			asm.StoreImm(asm.RFP, scratch, int64(sock.NetworkOrder(etherType)), asm.Half),
			asm.Mov.Reg(asm.R1, asm.R6),
			asm.Mov.Imm(asm.R2, frameTypeAt),
			asm.Mov.Reg(asm.R3, asm.RFP),
			asm.Add.Imm(asm.R3, scratch),
			asm.Mov.Imm(asm.R4, int32(asm.Half.Sizeof())),
			asm.Mov.Imm(asm.R5, 0),
			asm.FnSkbStoreBytes.Call(),
		}
	}
	var program asm.Instructions
	add := func(instructions ...asm.Instruction) { program = append(program, instructions...) }

	// The packet must have been made on this machine, and not by the router.
	add(asm.LoadMem(asm.R0, asm.R1, skbIngressIfindexAt, asm.Word), asm.JNE.Imm(asm.R0, 0, letGo))
	add(asm.LoadMem(asm.R0, asm.R1, skbVLANPresentAt, asm.Word), asm.JNE.Imm(asm.R0, 0, letGo))
	add(asm.Mov.Reg(asm.R6, asm.R1))
	add(load(frameGroupAt, asm.Byte)...)
	add(asm.RSh.Imm(asm.R0, 4), asm.JNE.Imm(asm.R0, multicastBits, letGo))
	add(load(frameTypeAt, asm.Half)...)
	add(asm.JNE.Imm(asm.R0, int32(sock.NetworkOrder(unix.ETH_P_IP)), letGo))
	add(load(frameTTLAt, asm.Byte)...)
	add(asm.JEq.Imm(asm.R0, 0, letGo))
	add(load(frameProtocolAt, asm.Byte)...)
	for _, control := range []int32{packet.ProtoIGMP, packet.ProtoPIM, packet.ProtoRSVP} {
		add(asm.JEq.Imm(asm.R0, control, letGo))
	}
	add(asm.Mov.Reg(asm.R1, asm.R6), asm.FnGetSocketCookie.Call())
	add(asm.LoadImm(asm.R1, int64(routerCookie), asm.DWord), asm.JEq.Reg(asm.R0, asm.R1, letGo))

	// The packet has the clone's type and mark only while it is cloned. R7 keeps its own mark.
	add(setType(sock.CloneType)...)
	add(asm.JNE.Imm(asm.R0, 0, letGo))
	add(asm.LoadMem(asm.R7, asm.R6, skbMarkAt, asm.Word))
	add(asm.Mov.Imm(asm.R0, sock.CloneMark), asm.StoreMem(asm.R6, skbMarkAt, asm.R0, asm.Word))
	add(asm.Mov.Reg(asm.R1, asm.R6), asm.LoadMem(asm.R2, asm.R6, skbIfindexAt, asm.Word))
	add(asm.Mov.Imm(asm.R3, unix.BPF_F_INGRESS), asm.FnCloneRedirect.Call())
	add(asm.StoreMem(asm.R6, skbMarkAt, asm.R7, asm.Word))
	add(setType(unix.ETH_P_IP)...)

	add(asm.Mov.Imm(asm.R0, nextProgram).WithSymbol(letGo), asm.Return())
	return program
}

// attachEgress gives a port the egress program, if it needs that. The kernel detaches it if this process dies.
// A tunnel gets none, since a clone there could have no EtherType to keep it from the IP stack.
func (k *Kernel) attachEgress(port, ifindex int) error {
	if !k.isCloning || k.tunnels.Has(port) || k.egressLinks[port] != nil {
		return nil
	}
	options := link.TCXOptions{Interface: ifindex, Program: k.egress, Attach: ebpf.AttachTCXEgress}
	attachment, err := link.AttachTCX(options)
	if err == nil {
		k.egressLinks[port] = attachment
	}
	return err
}

func (k *Kernel) detachEgress(port int) error {
	attachment := k.egressLinks[port]
	if attachment == nil {
		return nil
	}
	delete(k.egressLinks, port)
	return attachment.Close()
}

// closeEgress also detaches the ports that Leave has handed over.
func (k *Kernel) closeEgress() error {
	var err error
	for port := range k.egressLinks {
		err = errors.Join(err, k.detachEgress(port))
	}
	return errors.Join(err, k.egress.Close())
}
