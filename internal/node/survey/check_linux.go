package survey

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/model/config"
)

const (
	// leastMTU is what signalling needs.
	leastMTU    = 576
	ethernetMTU = 1500
)

// A checklist gathers findings.
type checklist struct {
	config   *config.Config
	findings []Finding
}

// A subject is one check of one port, or of the whole machine if the port is empty.
type subject struct {
	list        *checklist
	check, port string
}

func (c *checklist) about(check, port string) subject { return subject{c, check, port} }

func (s subject) report(severity Severity, message, fix string) {
	finding := Finding{Check: s.check, Port: s.port, Severity: severity, Message: message, Fix: fix}
	s.list.findings = append(s.list.findings, finding)
}

func (s subject) pass(format string, args ...any) { s.report(OK, fmt.Sprintf(format, args...), "") }

// Check holds a router's config against this machine. The socket is that of the router, if one is running.
func Check(ctx context.Context, c *config.Config, ports []string, socket string) ([]Finding, error) {
	all, err := Interfaces()
	if err != nil {
		return nil, err
	}
	list := &checklist{config: c}
	list.checkKeys()
	var tunnels []Interface
	for _, name := range ports {
		port, isUsable := list.checkInterface(name, all)
		if !isUsable {
			continue
		}
		list.checkMTU(port)
		if port.IsTunnel {
			list.checkRoutes(port)
			list.checkWireGuard(ctx, port)
			tunnels = append(tunnels, port)
		}
	}
	list.checkKernelSettings(tunnels)
	list.checkNeighbours(ctx, tunnels, socket)
	return list.findings, context.Cause(ctx)
}

func (c *checklist) checkKeys() {
	keys := c.about("keys", "")
	if err := c.config.CheckKeys("", true, false); err != nil {
		keys.report(Problem, err.Error(),
			"run: activerouter keygen site.key; list it under keys with role: router; copy it to every site")
		return
	}
	keys.pass("serve will accept the config's keys")
}

// checkInterface returns the interface under the config's name for it.
func (c *checklist) checkInterface(name string, all []Interface) (port Interface, isUsable bool) {
	check := c.about("interface", name)
	var names []string
	for _, i := range all {
		names = append(names, i.Name)
		if i.Name == name || slices.Contains(i.AltNames, name) {
			port = i
		}
	}
	port.Name = name
	switch {
	case port.Index == 0:
		check.report(Problem, "there is no such interface",
			"start its VPN, or correct the name: "+suggest.Hint(name, names))
	case !port.IsEthernet && !port.IsTunnel:
		check.report(Problem, "it is neither Ethernet nor an IP tunnel", "remove it from the config")
	case !port.IsUp:
		check.report(Problem, "it is down", "connect it or start its VPN, and run: ip link set up dev "+name)
	case len(port.Addresses) == 0 && len(port.Beyond) == 0:
		check.report(Problem, "it has no IPv4 address", "run: ip address add ADDRESS/BITS dev "+name)
	default:
		check.pass("it is up, with the addresses %v", port.Addresses)
		return port, true
	}
	return port, false
}

func (c *checklist) checkMTU(port Interface) {
	check := c.about("mtu", port.Name)
	switch {
	case port.MTU < leastMTU:
		check.report(Problem, fmt.Sprintf("its MTU is %d, and signalling needs %d", port.MTU, leastMTU),
			fmt.Sprintf("run: ip link set dev %s mtu BYTES, with %d or more, at both ends", port.Name, leastMTU))
	case port.IsTunnel && port.MTU >= ethernetMTU:
		check.report(Warning, fmt.Sprintf("its MTU of %d leaves no room for a VPN's headers on Ethernet", port.MTU),
			fmt.Sprintf("if large PDUs are lost, run at both ends: ip link set dev %s mtu 1400", port.Name))
	default:
		check.pass("its MTU is %d", port.MTU)
	}
}

func (c *checklist) checkRoutes(tunnel Interface) {
	check := c.about("routes", tunnel.Name)
	if len(tunnel.Beyond) == 0 {
		check.report(Problem, "no route leads by it to another site, so what comes from there is dropped",
			"for each LAN beyond it, run: ip route add SUBNET/BITS dev "+tunnel.Name)
		return
	}
	check.pass("it leads to %v; each other site's LAN must have such a route", tunnel.Beyond)
}

// checkWireGuard says nothing if wg is missing, or does not know the interface.
func (c *checklist) checkWireGuard(ctx context.Context, tunnel Interface) {
	listing, err := exec.CommandContext(ctx, "wg", "show", tunnel.Name, "allowed-ips").Output()
	if err == nil {
		c.checkAllowedIPs(tunnel, string(listing))
	}
}

// checkAllowedIPs reads a line for each peer, which has its public key and then its prefixes.
func (c *checklist) checkAllowedIPs(tunnel Interface, listing string) {
	check := c.about("wireguard", tunnel.Name)
	peers := slices.Collect(strings.Lines(listing))
	if len(peers) != 1 {
		check.report(Problem, fmt.Sprintf("it has %d peers, and WireGuard sends multicast to one", len(peers)),
			"give each other site an interface of its own, with that site as its only peer")
		return
	}
	needed := append([]netip.Prefix{netip.MustParsePrefix("224.0.0.0/24")}, tunnel.Beyond...)
	for _, space := range c.config.Spaces {
		needed = append(needed, netip.PrefixFrom(space.Group.Addr(), space.Group.Addr().BitLen()))
	}
	for _, field := range strings.Fields(peers[0]) {
		allowed, _ := netip.ParsePrefix(field) // The key is no prefix, and so covers nothing.
		needed = slices.DeleteFunc(needed, func(p netip.Prefix) bool {
			return allowed.Overlaps(p) && (allowed.Bits() <= p.Bits() || !p.Addr().IsMulticast())
		})
	}
	if len(needed) > 0 {
		check.report(Problem, fmt.Sprintf("its peer's AllowedIPs lack %v", needed),
			"at both ends, add 224.0.0.0/4 and every LAN beyond the tunnel to AllowedIPs")
		return
	}
	check.pass("its one peer is allowed multicast")
}

// checkKernelSettings only warns: the router reads and sends multicast itself, so these bear on unicast alone.
func (c *checklist) checkKernelSettings(tunnels []Interface) {
	const strict = "1"
	if len(tunnels) > 0 && readSetting("ip_forward") == "0" {
		c.about("forwarding", "").report(Warning, "multicast will cross this machine, but unicast will not",
			"if the simulators also use unicast, run: sysctl -w net.ipv4.ip_forward=1")
	}
	for _, tunnel := range tunnels {
		mode := max(readSetting("conf/all/rp_filter"), readSetting("conf/"+tunnel.Name+"/rp_filter"))
		if len(tunnels) > 1 && mode == strict {
			c.about("rp_filter", tunnel.Name).report(Warning,
				"the strict reverse-path filter drops unicast that comes back by another tunnel",
				"if the sites form a ring, run: sysctl -w net/ipv4/conf/"+tunnel.Name+"/rp_filter=2")
		}
	}
}

// readSetting returns "" for a setting that cannot be read.
func readSetting(name string) string {
	value, _ := os.ReadFile("/proc/sys/net/ipv4/" + name)
	return strings.TrimSpace(string(value))
}
