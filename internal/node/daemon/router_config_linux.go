package daemon

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A compiledConfig is a config that has been checked against a router's interfaces.
type compiledConfig struct {
	config.Config
	receivers config.CompiledReceivers
	// relayFilters has one for each of Relays.
	relayFilters []signal.PortFilter
}

// CheckRouterConfig returns the error for which a router with these interfaces would refuse a config.
func CheckRouterConfig(c config.Config, interfaces []string) error {
	_, err := compileConfig(c, interfaces)
	return err
}

func compileConfig(c config.Config, interfaces []string) (compiled compiledConfig, err error) {
	compiled.Config = c
	if compiled.receivers, err = c.CompileReceivers(interfaces); err != nil {
		return compiled, err
	}
	if compiled.relayFilters, err = c.CompileRelays(interfaces); err != nil || len(c.Relays) == 0 {
		return compiled, err
	}
	links, _, err := dump(&netlink.Handle{})
	if err != nil {
		return compiled, err
	}
	for _, relay := range c.Relays {
		// An interface that comes later is checked then.
		if link := linkNamed(links, relay.Port); link != nil {
			err = checkBroadcastLink(link)
		}
		if err != nil {
			return compiled, input.Errorf(c.File, relay.Line, "%v", err)
		}
	}
	return compiled, nil
}

func checkBroadcastLink(link netlink.Link) error {
	if link.Attrs().EncapType == "ether" {
		return nil
	}
	const format = "%s is a tunnel, which has no broadcasts to relay; give the relay the port of the simulators' LAN"
	return fmt.Errorf(format, link.Attrs().Name)
}

// countPortsWith counts the ports that the router would have, with its local port and its relay ports.
func (d *routerDaemon) countPortsWith(next compiledConfig) int {
	lans := maps.Clone(d.relays.relayPorts)
	for _, f := range next.relayFilters {
		lans[f.Port] = 0
	}
	return len(d.Interfaces) + 1 + len(lans)
}

// sizeKernel returns how many ports to load the eBPF program for. Its tables name the relay ports too.
func (d *routerDaemon) sizeKernel(first compiledConfig) int {
	count := d.countPortsWith(first)
	if len(first.Relays) > 0 && count > bpf.FewPorts {
		return max(d.kernelPorts(), bpf.FewPorts+1)
	}
	return d.kernelPorts()
}

func (d *routerDaemon) checkRoomForRelays(next compiledConfig) error {
	if len(next.Relays) == 0 {
		return nil
	}
	count := d.countPortsWith(next)
	line := next.Relays[len(next.Relays)-1].Line
	switch {
	case !d.ServeMachine:
		return input.Errorf(next.File, line, `a lab's router has no relays; run "afsp relay" on a host`)
	case count > filter.MaxPorts:
		return input.Errorf(next.File, line, "each LAN with relays takes one more of a router's %d ports; "+
			"name fewer interfaces", filter.MaxPorts)
	case d.InKernel && count > bpf.FewPorts && d.loadedPorts <= bpf.FewPorts:
		return input.Errorf(next.File, line, "these relays need the eBPF program for over %d ports; restart the router",
			bpf.FewPorts)
	}
	return nil
}

func (d *routerDaemon) reload(next config.Config) {
	// Compiling may take a while, so it does not hold up the protocols.
	compiled, err := compileConfig(next, d.Interfaces)
	if err == nil {
		d.step(func(now time.Duration) { err = d.reconfigure(now, compiled) })
	}
	if err != nil {
		d.log.Error("the old config stays: " + err.Error())
		return
	}
	d.log.Info("reloaded the config")
}

// reconfigure changes nothing if it fails.
func (d *routerDaemon) reconfigure(now time.Duration, next compiledConfig) error {
	if err := d.checkRoomForRelays(next); err != nil {
		return err
	}
	if err := d.node.Reconfigure(now, next.Filtering, next.Keys, next.Ports); err != nil {
		return err
	}
	d.pump.SetGroups(next.Groups)
	d.confined.SetGroups(next.Groups)
	d.node.SetGroups(now, next.Groups)
	hadRelays := len(d.relays.list()) > 0
	d.applyConfig(now, next)
	if d.XDP || hadRelays || len(next.Relays) > 0 {
		d.readJoinedGroups(now)
	}
	d.attachRelays(now)
	d.Config = next.Config
	return nil
}

// applyConfig does what is the same at the start and at a reload.
func (d *routerDaemon) applyConfig(now time.Duration, next compiledConfig) {
	d.relays.carriesTTL1.Store(&next.CarriesTTL1)
	d.node.SetCarriesTTL1(now, next.CarriesTTL1)
	d.setRelays(now, next.Relays, next.relayFilters)
	d.setReceivers(now, next.receivers)
	d.setIGMPVersions(next.IGMPVersions)
}

// setIGMPVersions also warns of a name that is no port, since a misspelt name would leave its port in version 3.
func (d *routerDaemon) setIGMPVersions(versions map[string]int) {
	d.node.SetIGMPVersions(versions)
	for _, name := range slices.Sorted(maps.Keys(versions)) {
		if !slices.Contains(d.Interfaces, name) {
			d.log.Warn("igmp_version has no effect on " + name + ", which no --iface names; correct the port's name")
		}
	}
}
