package lab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

// A place is a namespace, with a handle for its links and routes.
type place struct {
	*namespace.Namespace
	kernel *netlink.Handle
}

func newPlace(forwards bool) (*place, error) {
	made, err := namespace.New()
	if err != nil {
		return nil, err
	}
	p := &place{Namespace: made}
	if p.kernel, err = made.Netlink(); err == nil {
		err = errors.Join(made.Do(func() error { return tune(forwards) }), p.kernel.LinkSetUp(device(1)))
	}
	if err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func (p *place) close() {
	if p.kernel != nil {
		p.kernel.Close()
	}
	p.Close()
}

// tune sets the namespace's own settings, which it would otherwise inherit from the host.
func tune(forwards bool) error {
	settings := map[string]string{
		"ipv4/ip_forward": "0", "ipv4/conf/all/rp_filter": "0", "ipv4/conf/default/rp_filter": "0",
		"ipv4/conf/all/send_redirects": "0", "ipv4/conf/default/send_redirects": "0",
		"ipv4/conf/all/force_igmp_version": "0", "ipv4/conf/default/force_igmp_version": "0",
		// An idle lab carries nothing but its own control traffic.
		"ipv6/conf/default/disable_ipv6": "1",
	}
	if forwards {
		settings["ipv4/ip_forward"] = "1"
	}
	// One socket may join thousands of groups. Older kernels keep the last limit for the whole machine, and so hide it here.
	for name, value := range map[string]string{"ipv4/igmp_max_memberships": "65536", "ipv4/igmp_max_msf": "1024", "core/optmem_max": "4194304"} {
		_ = os.WriteFile("/proc/sys/net/"+name, []byte(value), 0)
	}
	for name, value := range settings {
		if err := os.WriteFile("/proc/sys/net/"+name, []byte(value), 0); err != nil && !errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("the userspace and ebpf modes need a writable /proc/sys/net; --mode emu works without: %w", err)
		}
	}
	return nil
}

func device(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), 32)}
}

func hardwareAddr(port network.Port) net.HardwareAddr {
	mac := port.MAC()
	return mac[:]
}

// A plug is one end of a veth pair.
type plug struct {
	in   *place
	name string
	mac  net.HardwareAddr
	// mtu is that of both ends, and is read from the first.
	mtu int
}

func (l *Lab) plug(end network.Interface) plug {
	return plug{
		in:   l.nodes[end.Node].place,
		name: network.PortName(end.Port),
		mac:  hardwareAddr(l.Network.Port(end)),
		mtu:  l.Network.LinkAt(end).MTU(),
	}
}

// join makes a veth pair. Each gets an index of its own: the kernel takes up to
// a second to start a link whose two ends have the same one.
func (l *Lab) join(a, b plug) (aIndex, bIndex int, err error) {
	const firstIndex = 100_000
	l.pairs++
	pair := netlink.NewVeth(netlink.NewLinkAttrs())
	pair.Name, pair.HardwareAddr, pair.Index = a.name, a.mac, firstIndex+l.pairs
	pair.PeerName, pair.PeerHardwareAddr, pair.PeerNamespace = b.name, b.mac, netlink.NsFd(b.in.FD())
	pair.MTU = a.mtu
	if err := a.in.kernel.LinkAdd(pair); err != nil {
		return 0, 0, fmt.Errorf("the userspace and ebpf modes need veth links; --mode emu works without: %w", err)
	}
	peer, err := b.in.kernel.LinkByName(b.name)
	if err != nil {
		return 0, 0, err
	}
	return pair.Index, peer.Attrs().Index, errors.Join(a.in.kernel.LinkSetUp(pair), b.in.kernel.LinkSetUp(peer))
}

// joinTo leads an end into a place that is no node, and returns its index there.
func (l *Lab) joinTo(end network.Interface, in *place) (far int, err error) {
	l.nodes[end.Node].ifindexes[end.Port], far, err = l.join(l.plug(end), plug{in: in, name: fmt.Sprint("port", l.pairs)})
	l.farEnds[end] = lever{in: in, ifindex: far}
	return far, err
}

func (l *Lab) addLink(number int) (err error) {
	link := l.Network.Links[number]
	if l.isWire(number) {
		return l.addWire(number)
	}
	index := func(end network.Interface) *int { return &l.nodes[end.Node].ifindexes[end.Port] }
	if len(link.Interfaces) == 2 {
		*index(link.Interfaces[0]), *index(link.Interfaces[1]), err = l.join(l.plug(link.Interfaces[0]), l.plug(link.Interfaces[1]))
		return err
	}
	if l.switches == nil {
		if l.switches, err = newPlace(false); err != nil {
			return err
		}
	}
	// With no snooping the bridge is a hub, as a LAN in the emulator is.
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: new(false)}
	bridge.Name, bridge.Flags = fmt.Sprint("lan", number), net.FlagUp
	if err := l.switches.kernel.LinkAdd(bridge); err != nil {
		return fmt.Errorf("a shared LAN needs a kernel with bridges; --mode emu works without: %w", err)
	}
	l.bridges[number] = bridge.Index
	for _, end := range link.Interfaces {
		var socket int
		if socket, err = l.joinTo(end, l.switches); err == nil {
			err = l.switches.kernel.LinkSetMasterByIndex(device(socket), bridge.Index)
		}
		if err != nil {
			return fmt.Errorf("the LAN %q (a bridge has at most 1,023 ports): %w", link.Name, err)
		}
	}
	return nil
}

// awaitCarrier returns once every link of a place passes packets.
func (p *place) awaitCarrier() error {
	for deadline := time.Now().Add(startTime); ; time.Sleep(time.Millisecond) {
		links, err := p.kernel.LinkList()
		waiting := errors.Is(err, netlink.ErrDumpInterrupted)
		for _, link := range links {
			waiting = waiting || link.Type() == "veth" && link.Attrs().OperState != netlink.OperUp
		}
		if !waiting {
			return err
		}
		if time.Now().After(deadline) {
			return errors.New("a veth link did not come up")
		}
	}
}
