package bpf

import (
	"errors"
	"fmt"
	"io"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A router that outlives its daemon attaches its program in a way that no process holds. When the daemon dies, the
// program stays and is an orphan. The next daemon puts its own program in that place, and each packet meets just one.

// A lastingAttachment outlives the process that made it. Close removes it, and undoes what came with it.
type lastingAttachment interface {
	io.Closer
	xdpProgramID() uint32
}

// A footprint says what came with a lasting attachment. The kernel keeps it in a name, so that a later process can undo
// it all with no file and no bpffs.
type footprint struct {
	ifindex int
	// owner tells one router's attachments from those of another in the same network namespace.
	owner uint32
	// xdpID is the ID of the XDP program that the owner may have put on the interface.
	xdpID uint32
	// setAllMulticast says that the interface did not have the flag ALLMULTI before.
	setAllMulticast bool
}

func (k *Kernel) newFootprint(device netlink.Link) footprint {
	return footprint{
		ifindex:         device.Attrs().Index,
		owner:           k.owner,
		xdpID:           k.xdp.programID(),
		setAllMulticast: device.Attrs().RawFlags&unix.IFF_ALLMULTI == 0,
	}
}

// inherit takes on the duty to undo an orphan's settings.
func (f *footprint) inherit(orphan footprint) {
	f.setAllMulticast = f.setAllMulticast || orphan.setAllMulticast
}

func (f *footprint) xdpProgramID() uint32 { return f.xdpID }

// hasItsXDP reports whether the interface runs the XDP program of the footprint's owner.
func (f *footprint) hasItsXDP(device netlink.Link) bool {
	running := device.Attrs().Xdp
	return f.xdpID != 0 && running != nil && running.ProgId == f.xdpID
}

// removeXDP leaves alone an XDP program that is someone else's.
func (f *footprint) removeXDP(device netlink.Link) error {
	if !f.hasItsXDP(device) {
		return nil
	}
	return lastingXDP(f.ifindex).Close()
}

func (f *footprint) restoreAllMulticast() error {
	if !f.setAllMulticast {
		return nil
	}
	return netlink.LinkSetAllmulticastOff(deviceAt(f.ifindex))
}

// Outlive makes the program go on forwarding if this process dies. It must come before any Attach.
// From then on the caller must call Beat every BeatPeriod. owner is the same for each run of one router.
func (k *Kernel) Outlive(owner uint32) (err error) {
	k.owner = owner
	k.heart, err = newHeart(k.maps.Shareds)
	if err != nil {
		return fmt.Errorf("loading the heartbeat: %w", err)
	}
	k.Beat()
	if err := k.holdLifeline(); err != nil {
		k.report(fmt.Errorf("if this daemon dies, its eBPF program will take %v to notice: %w", OpenAfter, err))
	}
	return nil
}

// attachLasting takes an interface over from any orphan.
func (k *Kernel) attachLasting(port, ifindex int) error {
	if k.IsAttached(ifindex) {
		return fmt.Errorf("interface %d is another port already: %w", ifindex, unix.EEXIST)
	}
	device, err := netlink.LinkByIndex(ifindex)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return unix.ENODEV
	} else if err != nil {
		return err
	}
	attach := k.attachLastingFilter
	if HasTCX() {
		attach = k.attachLastingTCX
	}
	if err := attach(port, device); err != nil {
		return err
	}
	// The daemon's socket asks the card for all multicast, but that request ends with the daemon.
	return netlink.LinkSetAllmulticastOn(device)
}

// Leave tells the program that it is alone. Close will then leave it on every port.
func (k *Kernel) Leave() error {
	if k.xdp != nil {
		for port := range k.lasting {
			delete(k.xdp.attachments, port)
		}
	}
	clear(k.lasting)
	return k.cutLifeline()
}

// ClearOrphan removes what a dead daemon left on an interface, if isOurs accepts that daemon's owner.
func ClearOrphan(device netlink.Link, isOurs func(owner uint32) bool) error {
	filter, err := findFilter(device.Attrs().Index)
	if filter != nil && isOurs(filter.owner) {
		err = errors.Join(filter.removeXDP(device), filter.Close())
	}
	for _, orphan := range findLastingTCX(device) {
		if isOurs(orphan.owner) {
			err = errors.Join(err, orphan.removeXDP(device), orphan.Close())
		}
	}
	return err
}
