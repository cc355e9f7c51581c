package daemon

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

const (
	// experimentalEtherType is one that nothing else sends.
	experimentalEtherType = 0x88b5
	groupsToTry           = 20
	// shortWait is for a frame that may well not come.
	shortWait = 100 * time.Millisecond
)

// A macvlanHost is a host daemon on a macvlan, with a socket at each end of the wire.
type macvlanHost struct {
	daemon *hostDaemon
	// sender is on the far end of the macvlan's parent. receiver is on the macvlan, behind its receive filter.
	sender, receiver int
}

func TestAMacvlanPassesAGroupAsSoonAsTheDaemonHasJoined(t *testing.T) {
	testenv.NeedRoot(t)
	t.Parallel()
	place, err := namespace.New()
	if err != nil {
		t.Fatal(err)
	}
	defer place.Close()
	err = place.Do(func() error {
		host, err := newMacvlanHost(t)
		if err != nil {
			return err
		}
		for i := range byte(groupsToTry) {
			if err := host.checkFirstFrame(netip.AddrFrom4([4]byte{239, 1, 1, i})); err != nil {
				return err
			}
		}
		return host.checkStillFilters()
	})
	if err != nil {
		t.Fatal(err)
	}
}

// newMacvlanHost works in the calling thread's namespace. It returns once the wire carries a broadcast.
func newMacvlanHost(t *testing.T) (*macvlanHost, error) {
	const farIndex = 100
	far := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "far", Index: farIndex}, PeerName: "parent"}
	if err := netlink.LinkAdd(far); err != nil {
		return nil, err
	}
	parent, err := netlink.LinkByName("parent")
	if err != nil {
		return nil, err
	}
	added := &netlink.Macvlan{LinkAttrs: netlink.LinkAttrs{Name: "eth0", ParentIndex: parent.Attrs().Index}}
	err = errors.Join(
		netlink.LinkAdd(added), netlink.LinkSetUp(far), netlink.LinkSetUp(parent), netlink.LinkSetUp(added))
	if err != nil {
		return nil, err
	}
	macvlan, err := netlink.LinkByName("eth0")
	if err != nil {
		return nil, err
	}
	host := &macvlanHost{daemon: &hostDaemon{}}
	if host.daemon.socket, err = sock.ListenIP(packet.ProtoRSVP, "lo"); err != nil {
		return nil, err
	}
	t.Cleanup(host.daemon.socket.Close)
	t.Cleanup(host.daemon.closeWitness)
	if host.sender, err = openExperimentalSocket(t, farIndex); err != nil {
		return nil, err
	}
	if host.receiver, err = openExperimentalSocket(t, macvlan.Attrs().Index); err != nil {
		return nil, err
	}
	return host, errors.Join(host.daemon.takeInterface(macvlan), host.awaitCarrier())
}

func openExperimentalSocket(t *testing.T, ifindex int) (int, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	t.Cleanup(func() { _ = unix.Close(fd) })
	address := &unix.SockaddrLinklayer{Ifindex: ifindex, Protocol: sock.NetworkOrder(experimentalEtherType)}
	return fd, unix.Bind(fd, address)
}

func (h *macvlanHost) awaitCarrier() error {
	const tries = 300
	broadcast := net.HardwareAddr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	for range tries {
		if h.send(broadcast) == nil && h.receives(broadcast, shortWait) {
			return nil
		}
		time.Sleep(10 * time.Millisecond)
	}
	return errors.New("the link never came up")
}

func (h *macvlanHost) send(to net.HardwareAddr) error {
	from := []byte{2, 0, 0, 0, 0, 1}
	etherType := []byte{experimentalEtherType >> 8, experimentalEtherType & 0xff}
	_, err := unix.Write(h.sender, slices.Concat(to, from, etherType, []byte("payload")))
	return err
}

// receives skips the frames for any other address.
func (h *macvlanHost) receives(to net.HardwareAddr, patience time.Duration) bool {
	destination := make([]byte, len(to))
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		_, _, err := unix.Recvfrom(h.receiver, destination, unix.MSG_DONTWAIT)
		if err != nil {
			time.Sleep(time.Millisecond)
		} else if slices.Equal(destination, to) {
			return true
		}
	}
	return false
}

// checkFirstFrame joins a group, and sends one frame to it before the kernel's work queue can have run.
func (h *macvlanHost) checkFirstFrame(group netip.Addr) error {
	c := &client{hostDaemon: h.daemon, group: netip.AddrPortFrom(group, testenv.Group.Port())}
	defer c.leaveGroup()
	to := macOfGroup(group)
	if err := aheadOfKernelWorkers(func() error { return errors.Join(c.joinGroup(), h.send(to)) }); err != nil {
		return err
	}
	if !h.receives(to, 30*time.Second) {
		return fmt.Errorf("the first frame for %v was lost", group)
	}
	return nil
}

// aheadOfKernelWorkers gives the calling thread real-time priority for a moment, so that work which it queues on its
// own processor must wait. A machine that allows no such priority leaves the order to chance.
func aheadOfKernelWorkers(do func() error) error {
	if unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1}, 0) != nil {
		return do()
	}
	return errors.Join(do(), unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL}, 0))
}

// checkStillFilters tries several groups that nobody has joined, since the filter is a hash and lets a few by.
func (h *macvlanHost) checkStillFilters() error {
	for i := range byte(groupsToTry) {
		to := macOfGroup(netip.AddrFrom4([4]byte{239, 2, 2, i}))
		if err := h.send(to); err != nil {
			return err
		}
		if !h.receives(to, shortWait) {
			return nil
		}
	}
	return errors.New("the interface was left passing every group")
}

func macOfGroup(group netip.Addr) net.HardwareAddr {
	address := group.As4()
	return net.HardwareAddr{0x01, 0x00, 0x5e, address[1], address[2], address[3]}
}
