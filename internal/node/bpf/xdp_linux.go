package bpf

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// xdp is the program that runs in the ports' drivers, ahead of TC, on the same maps.
type xdp struct {
	program     *ebpf.Program
	id          uint32
	attachments map[int]io.Closer // by port
}

// LoadXDP loads the XDP program, if it is not loaded yet. For that program to outlive this process,
// LoadXDP must come before any Attach.
func (k *Kernel) LoadXDP() error {
	if k.xdp != nil {
		return nil
	}
	// The program is built for sets of ports that fit in one word.
	if k.ports > FewPorts {
		return fmt.Errorf("XDP is for a router of at most %d ports", FewPorts)
	}
	spec, err := loadEarly()
	if err != nil {
		return err
	}
	var loaded struct {
		Program *ebpf.Program `ebpf:"forward_early"`
	}
	options := &ebpf.CollectionOptions{MapReplacements: map[string]*ebpf.Map{
		routerMapArenas:     k.maps.Arenas,
		routerMapCpus:       k.maps.Cpus,
		routerMapRules:      k.maps.Rules,
		routerMapRuleCounts: k.maps.RuleCounts,
		routerMapShareds:    k.maps.Shareds,
	}}
	if err := spec.LoadAndAssign(&loaded, options); err != nil {
		return fmt.Errorf("the XDP program needs Linux 5.18 or later: %w", err)
	}
	info, err := loaded.Program.Info()
	if err != nil {
		return errors.Join(err, loaded.Program.Close())
	}
	id, _ := info.ID() // every kernel that loads the program gives it an ID
	k.xdp = &xdp{program: loaded.Program, id: uint32(id), attachments: map[int]io.Closer{}}
	return nil
}

// AttachXDP adds XDP to a port that Attach has made. If it fails, the port works as before.
// It takes only a driver's own XDP, since the kernel's generic kind is slower than TC.
func (k *Kernel) AttachXDP(port int) error {
	if err := k.LoadXDP(); err != nil {
		return err
	}
	if k.xdp.attachments[port] != nil {
		return nil
	}
	ifindex := int(k.shared.Ports[port].Ifindex)
	// The next daemon can know this program for ours only by its ID in the port's footprint.
	if lasting := k.lasting[port]; lasting != nil && lasting.xdpProgramID() == k.xdp.id {
		return k.attachLastingXDP(port, ifindex, unix.XDP_FLAGS_UPDATE_IF_NOEXIST)
	}
	options := link.XDPOptions{Program: k.xdp.program, Interface: ifindex, Flags: link.XDPDriverMode}
	attachment, err := link.AttachXDP(options)
	if err == nil {
		k.xdp.attachments[port] = attachment
	}
	return err
}

// A lastingXDP is the index of an interface whose XDP program outlives this process.
// Many drivers drop frames while XDP is turned on or off, but not while one program replaces another.
type lastingXDP int

func (x lastingXDP) Close() error {
	const noProgram = -1
	return netlink.LinkSetXdpFdWithFlags(deviceAt(int(x)), noProgram, unix.XDP_FLAGS_DRV_MODE)
}

func (k *Kernel) attachLastingXDP(port, ifindex, flags int) error {
	err := netlink.LinkSetXdpFdWithFlags(deviceAt(ifindex), k.xdp.program.FD(), unix.XDP_FLAGS_DRV_MODE|flags)
	if err == nil {
		k.xdp.attachments[port] = lastingXDP(ifindex)
	}
	return err
}

// replaceOrphanXDP puts this daemon's XDP program in the place of a dead daemon's. If it has none, it removes that.
func (k *Kernel) replaceOrphanXDP(port, ifindex int) error {
	if k.xdp == nil {
		return lastingXDP(ifindex).Close()
	}
	return k.attachLastingXDP(port, ifindex, 0)
}

// programID is zero if there is no program.
func (x *xdp) programID() uint32 {
	if x == nil {
		return 0
	}
	return x.id
}

// SetRedirects says whether XDP can redirect from a port, and the largest packet that it can redirect to it.
// Until then it does neither, and TC sends those frames.
func (k *Kernel) SetRedirects(port int, from bool, mtu int) {
	k.shared.Ports[port].Redirects = flag(from)
	atomic.StoreUint32(&k.shared.Ports[port].RedirectMtu, uint32(mtu))
}

// DetachXDP leaves a port to TC alone.
func (k *Kernel) DetachXDP(port int) error {
	if k.xdp == nil || k.xdp.attachments[port] == nil {
		return nil
	}
	attachment := k.xdp.attachments[port]
	delete(k.xdp.attachments, port)
	return attachment.Close()
}

func (x *xdp) close() error {
	if x == nil {
		return nil
	}
	err := x.program.Close()
	for _, attachment := range x.attachments {
		err = errors.Join(err, attachment.Close())
	}
	return err
}
