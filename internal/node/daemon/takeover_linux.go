package daemon

import (
	"context"
	"errors"
	"hash/crc32"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/node/ctl"
)

// ErrHandOver is the cause of a context's end that makes RunRouter leave its eBPF program for the next daemon.
var ErrHandOver = errors.New("handing over to the next daemon")

// owner identifies this router among those of its network namespace. Only one daemon at a time has a control socket.
func (d *routerDaemon) owner() uint32 {
	return crc32.ChecksumIEEE([]byte(ctl.Socket(d.Socket, ctl.RouterDaemon)))
}

// takeOver takes each port from any program that an earlier daemon left, and clears that daemon's other interfaces.
//
// Packets then wait in the pump's socket until the ports are up. A port that has just come up gets every flow until
// its members have answered, so nothing is lost. Attaching is slow, and so is done before that time starts to run.
func (d *routerDaemon) takeOver() error {
	links, addresses, err := dump(d.netlink)
	if err != nil {
		return err
	}
	for port, name := range d.Interfaces {
		err := d.claimPort(port, attachmentOf(name, links, addresses))
		if err != nil && !errors.Is(err, unix.ENODEV) {
			return err
		}
	}
	for _, link := range links {
		if d.kernel == nil || !d.kernel.IsAttached(link.Attrs().Index) {
			d.clearOrphan(link, links)
		}
	}
	return nil
}

// claimPort makes an interface pass every group, and gives it the eBPF program if there is one.
func (d *routerDaemon) claimPort(port int, on attachment) error {
	if on.index == 0 {
		return nil
	}
	if err := d.control.AllMulticast(on.index); err != nil || d.kernel == nil {
		return err
	}
	if on.isTunnel {
		return d.kernel.AttachTunnel(port, on.index)
	}
	return d.kernel.Attach(port, on.index, on.mac)
}

// clearOrphan leaves alone the program of another router, unless it is on one of this router's ports.
func (d *routerDaemon) clearOrphan(link netlink.Link, links []netlink.Link) {
	isPort := slices.ContainsFunc(d.Interfaces, func(name string) bool { return linkNamed(links, name) == link })
	err := bpf.ClearOrphan(link, func(owner uint32) bool { return isPort || owner == d.owner() })
	if err != nil {
		d.log.Warn("an earlier daemon's eBPF program may stay on " + link.Attrs().Name +
			"; removing it needs CAP_NET_ADMIN: " + err.Error())
	}
}

// beat tells the eBPF program that the daemon is alive, until ctx ends.
// It takes its turn with the protocols, so that it falls silent when they do.
func (d *routerDaemon) beat(ctx context.Context) {
	ticker := time.NewTicker(bpf.BeatPeriod)
	defer ticker.Stop()
	each(ctx, ticker.C, func(time.Time) {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.kernel.Beat()
	})
}

// handOver leaves the eBPF program to forward alone, and lets the pump finish with what it has been handed.
func (d *routerDaemon) handOver() {
	const longestWait, lookPeriod = time.Second, 5 * time.Millisecond
	d.step(func(time.Duration) {
		if err := d.kernel.Leave(); err != nil {
			d.warn(err)
		}
	})
	for deadline := time.Now().Add(longestWait); time.Now().Before(deadline); time.Sleep(lookPeriod) {
		if _, _, busy := d.pump.Load(); !busy {
			break
		}
	}
	d.log.Info("the kernel goes on forwarding until the next daemon starts", "at_most", bpf.StopAfter)
}
