package main

import (
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// tunMTU is WireGuard's.
const tunMTU = 1420

// A tunPair is two tun devices, in two machines, joined by a loop that copies packets as a VPN would.
type tunPair struct {
	ends    [2]*os.File
	copying sync.WaitGroup
}

// A tunEnd says what one end of a tunPair is to be.
type tunEnd struct {
	machine
	name, address string
	// beyond has the subnets that are routed by the tunnel, with no next hop.
	beyond []string
}

// openTun makes a device that lasts until the file is closed. With offloads, the kernel leaves checksums
// and segmentation to the reader, as wireguard-go asks it to.
func (m machine) openTun(name string, offloads bool) *os.File {
	m.t.Helper()
	var fd int
	err := m.Do(func() (err error) {
		fd, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		return err
	})
	if err != nil {
		m.t.Fatalf("opening /dev/net/tun: %v", err)
	}
	request, _ := unix.NewIfreq(name) // the name is short
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if offloads {
		request.SetUint16(request.Uint16() | unix.IFF_VNET_HDR)
	}
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		m.t.Fatal(err)
	}
	if offloads && unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_USO4|unix.TUN_F_USO6) != nil {
		_ = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM) // Linux before 6.2 cannot leave UDP unsegmented
	}
	return os.NewFile(uintptr(fd), name)
}

func joinByTun(a, b tunEnd, offloads bool) *tunPair {
	a.t.Helper()
	pair := &tunPair{ends: [2]*os.File{a.openTun(a.name, offloads), b.openTun(b.name, offloads)}}
	a.t.Cleanup(pair.remove)
	pair.copying.Go(func() { copyTunPackets(pair.ends[0], pair.ends[1]) })
	pair.copying.Go(func() { copyTunPackets(pair.ends[1], pair.ends[0]) })
	a.bringUp(b.address)
	b.bringUp(a.address)
	return pair
}

func (e tunEnd) bringUp(peer string) {
	e.t.Helper()
	lines := []string{
		fmt.Sprintf("link set dev %s mtu %d multicast off up", e.name, tunMTU),
		fmt.Sprintf("address add %s peer %s dev %s", e.address, peer, e.name),
	}
	for _, subnet := range e.beyond {
		lines = append(lines, fmt.Sprintf("route add %s dev %s", subnet, e.name))
	}
	e.ip(lines...)
}

func copyTunPackets(from, to *os.File) {
	buffer := make([]byte, 1<<17)
	for {
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		_, _ = to.Write(buffer[:size]) // the far end may not be up yet
	}
}

// remove deletes both devices.
func (p *tunPair) remove() {
	for _, end := range p.ends {
		_ = end.Close()
	}
	p.copying.Wait()
}

// serveBesideOthers starts a router with a control socket of its own, and does not wait for its ports.
func (m machine) serveBesideOthers(name, config string, flags ...string) servedRouter {
	m.t.Helper()
	socket := runFolder(m.t) + "/" + name + ".sock"
	path := writeFile(m.t, m.t.TempDir(), "router.yaml", config)
	serve := m.start(append([]string{"activerouter", "serve", "--insecure", "--config", path, "--socket", socket}, flags...)...)
	m.t.Cleanup(func() { serve.stop(syscall.SIGTERM) })
	return servedRouter{job: serve.await("routing"), socket: socket}
}

// simulatorOn is a plain socket that sends and joins on the named interface.
func (m machine) simulatorOn(name string, port int) (s *simulator) {
	m.t.Helper()
	err := m.Do(func() (err error) {
		// The error for a machine with no eth0 comes with a socket.
		s, err = openSimulator(m.t, port)
		if s != nil {
			s.eth0, err = net.InterfaceByName(name)
		}
		return err
	})
	if err != nil {
		m.t.Fatal(err)
	}
	return s.must(s.SetMulticastInterface(s.eth0))
}

func (r servedRouter) hasNoteWith(text string) bool {
	return strings.Contains(strings.Join(r.stats().Notes, "\n"), text)
}

func (r servedRouter) awaitTunNeighbours() {
	r.t.Helper()
	eventually(r.t, "the neighbours on the tunnels", func() bool {
		ports := r.stats().Ports
		for _, port := range ports {
			hasNeighbour := len(port.AFSPRouters) > 0 && len(port.Routers) > 0
			isUsable := port.Address.IsValid() && (hasNeighbour || !strings.HasPrefix(port.Name, "tun"))
			if !isUsable {
				return false
			}
		}
		return allHaveStarted(ports)
	})
}

func inTunDatapaths(t *testing.T, test func(t *testing.T, flag string)) {
	for _, flag := range []string{"--datapath=userspace", "--datapath=ebpf"} {
		t.Run(flag, func(t *testing.T) { test(t, flag) })
	}
}
