package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

type hostDaemon struct {
	driver
	Options
	hostInterface
	netlink *netlink.Handle
	socket  sock.IP
	warn    func(error)
	// addresses are the machine's, as of the last change.
	addresses []netlink.Addr
	// localRouter is nil unless the interface is a port of a router on this machine.
	localRouter *localRouter

	outbox  packet.Outbox
	machine *signal.Host
	clients []*client
	// regions holds, for each group, that of each client that sends to it.
	regions                 map[netip.AddrPort]map[*client]wire.Region
	controlBytes, malformed uint64
}

// RunHost signals for a host's programs until ctx ends.
func RunHost(ctx context.Context, options Options, log *slog.Logger) error {
	name := options.Interfaces[0]
	kernel, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer kernel.Close()
	links, addresses, err := dump(kernel)
	if err != nil {
		return err
	}
	// An interface that is down, or has no address, is waited for. So is a tunnel that has yet to be made.
	link := linkNamed(links, name)
	awaitsTunnel := link == nil && isNamedLikeATunnel(name)
	if _, err := examine(name, links, addresses); input.Is(err) && !awaitsTunnel {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d := &hostDaemon{Options: options, netlink: kernel, regions: map[netip.AddrPort]map[*client]wire.Region{}}
	d.on = attachmentOf(name, links, addresses)
	d.usable = d.on.index != 0
	if !d.usable {
		d.on.prefix = netip.PrefixFrom(netip.IPv4Unspecified(), 32)
		d.replaced = make(chan struct{})
	}
	prefix := d.on.prefix
	// The socket hears nothing from the network until it is moved to the interface.
	if d.socket, err = sock.ListenIP(packet.ProtoRSVP, "lo"); err != nil {
		return err
	}
	defer d.socket.Close()
	d.link.Name = name
	if link != nil {
		if err := d.takeInterface(link); err != nil {
			return err
		}
	}
	defer d.closeWitness()
	warn := warner(log)
	d.warn = warn
	follow := func() {
		d.step(func(now time.Duration) {
			if err := d.followInterface(now); err != nil {
				warn(fmt.Errorf("following %s: %w", name, err))
			}
		})
	}
	watching, err := watch(ctx, follow)
	if err != nil {
		return err
	}
	listener, err := ctl.Listen(ctx, ctl.Socket(d.Socket, ctl.HostDaemon))
	if err != nil {
		return err
	}
	d.machine = signal.NewHost(ctl.ReturnTime, &d.outbox, newRandom(), auth.NewRing(d.Config.Keys), prefix, warn)
	d.start(d.machine.Advance, d.send)
	defer d.stop()
	follow()
	log.Info("signalling", "interface", name, "address", prefix.Addr())

	var reading sync.WaitGroup
	reading.Go(d.read)
	reading.Go(watching)
	if d.ServeMachine {
		reading.Go(func() { d.followLocalRouter(ctx, warn) })
	}
	reading.Go(func() {
		each(ctx, d.reloads, func(next config.Config) {
			d.step(func(time.Duration) {
				d.Config = next
				d.machine.SetKeys(auth.NewRing(next.Keys))
				log.Info("reloaded the config")
			})
		})
	})
	ctl.Serve(ctx, listener, func() (ctl.Handler, func()) {
		c := &client{hostDaemon: d}
		return c.answer, c.finish
	})
	cancel()
	d.socket.Close()
	reading.Wait()
	return nil
}

func (d *hostDaemon) read() {
	for buffer := make([]byte, 1<<16); ; {
		raw, err := d.socket.Read(buffer)
		if sock.Transient(err) {
			continue
		} else if err != nil {
			return
		}
		d.step(func(now time.Duration) {
			// With a local router, whatever comes by the interface is for that router.
			if d.localRouter == nil {
				d.receive(now, raw)
			}
		})
	}
}

func (d *hostDaemon) receive(now time.Duration, raw []byte) {
	if now < ctl.ReturnTime {
		return
	}
	if p, err := packet.Parse(raw); err != nil || d.machine.Receive(now, packet.ControlOf(0, p)) != nil {
		d.malformed++
	}
}

func (d *hostDaemon) send(now time.Duration) time.Duration {
	if now < ctl.ReturnTime {
		return ctl.ReturnTime
	}
	d.machine.Flush(now)
	for _, m := range d.outbox.Take() {
		// With no index, the kernel would choose another interface.
		if d.link.Index == 0 {
			continue
		}
		d.controlBytes += uint64(m.Size())
		if d.localRouter != nil {
			d.localRouter.send(m.Encode())
			continue
		}
		_ = d.socket.Send(m.Encode(), d.link.Index) // as good as lost on the wire
	}
	return d.machine.Next()
}

func (d *hostDaemon) status() (status ctl.HostStatus) {
	d.step(func(time.Duration) {
		status = ctl.HostStatus{
			Interface: d.link.Name, Address: d.on.prefix, Refused: d.machine.Refusals(), Routers: d.machine.Routers(), Spaces: slices.Clone(d.Config.Spaces),
			Subscriptions: []ctl.SubscriptionStatus{}, ControlBytes: d.controlBytes, Malformed: d.malformed,
		}
		for _, c := range d.clients {
			shown := c.shown
			shown.InForce = shown.InForce && d.replaced == nil
			shown.FilteringStopsAt, _ = d.machine.FilteringStopsAt(c.group)
			status.Subscriptions = append(status.Subscriptions, shown)
		}
	})
	return status
}
