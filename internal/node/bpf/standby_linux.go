package bpf

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A router that outlives its daemon has its program on each port twice. The TCX link costs less for each packet,
// and comes first. The standby filter behind it has nothing to do until the kernel removes that link, as it does when
// the daemon dies. The program is then an orphan. The next daemon's link goes in front of it in one step.

const (
	// standbyClass tells the program that it runs as the standby filter. orphan.h has it too.
	standbyClass = 0xaf5
	// noClass is for a filter with no link ahead of it.
	noClass = 0
)

// Outlive makes the program go on forwarding if this process dies. It must come before any Attach.
// From then on the caller must call Beat every BeatPeriod. owner is the same for each run of one router.
func (k *Kernel) Outlive(owner uint32) (err error) {
	k.owner = owner
	k.heart, err = newHeart(k.maps.Shareds)
	if err != nil {
		return fmt.Errorf("loading the heartbeat: %w", err)
	}
	k.Beat()
	return nil
}

// attachWithStandby takes an interface over from any orphan, so that each packet meets just one of the two.
func (k *Kernel) attachWithStandby(port, ifindex int) error {
	attachment, err := attachTCX(k.tc, ifindex)
	switch {
	case errors.Is(err, ebpf.ErrNotSupported):
		// The filter does all the work, so only the heartbeat can tell it that the daemon has gone.
		return k.installStandby(port, ifindex, noClass)
	case err != nil:
		return err
	}
	k.attachments[port] = attachment
	if err := k.installStandby(port, ifindex, standbyClass); err != nil {
		k.report(fmt.Errorf("interface %d will not forward if this daemon dies: %w", ifindex, err))
	}
	return nil
}

// installStandby replaces what an earlier daemon left on an interface, and inherits the duty to undo its settings.
func (k *Kernel) installStandby(port, ifindex int, class uint32) error {
	device, err := netlink.LinkByIndex(ifindex)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return unix.ENODEV
	} else if err != nil {
		return err
	}
	filter, err := findFilter(ifindex)
	if err != nil {
		return err
	}
	if filter == nil {
		filter = &lastingFilter{ifindex: ifindex}
	}
	if filter.hasItsXDP(device) {
		if err := k.replaceOrphanXDP(port, ifindex); err != nil {
			return err
		}
	}
	filter.owner = k.owner
	filter.xdpID = k.xdp.programID()
	// The daemon's socket asks the card for all multicast, but that request ends with the daemon.
	lacksAllMulticast := device.Attrs().RawFlags&unix.IFF_ALLMULTI == 0
	filter.setAllMulticast = filter.setAllMulticast || lacksAllMulticast
	if err := filter.install(k.tc, class); err != nil {
		return err
	}
	k.standbys[port] = filter
	return netlink.LinkSetAllmulticastOn(device)
}

// Leave hands every port to its standby filter, which Close will then leave in place.
func (k *Kernel) Leave() error {
	var err error
	for _, attachment := range k.attachments {
		err = errors.Join(err, attachment.Close())
	}
	clear(k.attachments)
	if k.xdp != nil {
		for port := range k.standbys {
			delete(k.xdp.attachments, port)
		}
	}
	clear(k.standbys)
	return err
}

// ClearOrphan removes what a dead daemon left on an interface, if isOurs accepts that daemon's owner.
func ClearOrphan(device netlink.Link, isOurs func(owner uint32) bool) error {
	filter, err := findFilter(device.Attrs().Index)
	if filter == nil || !isOurs(filter.owner) {
		return err
	}
	if filter.hasItsXDP(device) {
		err = lastingXDP(filter.ifindex).Close()
	}
	return errors.Join(err, filter.Close())
}
