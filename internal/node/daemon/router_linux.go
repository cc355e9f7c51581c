package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/node/netdev"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/node/user"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
)

type routerDaemon struct {
	driver
	Options
	log  *slog.Logger
	warn func(error)

	netlink   *netlink.Handle
	control   sock.Frames
	out       sock.IP
	forwarder *datapath.Forwarder
	pump      *user.Pump
	kernel    *bpf.Kernel // nil for the userspace datapath
	confined  *datapath.Confined
	local     *localPort // nil unless the router serves its own machine

	node      *router.Node
	ports     []attachment
	receivers portReceivers
	relays    portRelays
	// loadedPorts is how many ports the eBPF program is for.
	loadedPorts int
	// xdp goes by port. watchesXDP says that the kernel will tell of a change in what a driver can do.
	xdp        []xdpPort
	watchesXDP bool
	// unroutable saves asking the kernel again for each packet of a source with no route.
	unroutable map[netip.Addr]bool
	// mtuLimits has, by interface, the MTU to keep to while a lab changes the real one.
	mtuLimits map[string]int
	// changeTimes is for the live page and the metrics.
	changeTimes monitor.ChangeTimes
}

// RunRouter routes until ctx ends.
func RunRouter(ctx context.Context, options Options, log *slog.Logger) error {
	if count := len(slices.Compact(slices.Sorted(slices.Values(options.Interfaces)))); count != len(options.Interfaces) || count > filter.MaxPorts {
		return input.Errorf("", 0, "name each interface once, and at most %d of them", filter.MaxPorts)
	}
	compiled, err := compileConfig(options.Config, options.Interfaces)
	if err != nil {
		return err
	}
	opened := time.Now()
	d := &routerDaemon{
		Options: options, log: log, warn: warner(log), forwarder: datapath.NewForwarder(func() time.Duration { return time.Since(opened) }),
		ports: make([]attachment, len(options.Interfaces)), unroutable: map[netip.Addr]bool{},
		xdp: make([]xdpPort, len(options.Interfaces)),
	}
	d.relays.relayPorts = map[int]int{}
	d.relays.joined.Store(&map[netip.Addr]bool{})
	d.loadedPorts = d.sizeKernel(compiled)
	if err := d.checkRoomForRelays(compiled); err != nil {
		return err
	}
	var cleanups []func()
	defer func() {
		for _, cleanup := range slices.Backward(cleanups) {
			cleanup()
		}
	}()
	if err := d.open(func(cleanup func()) { cleanups = append(cleanups, cleanup) }); err != nil {
		return err
	}
	// The receivers come before any port is up, so that they hold for the first datagram.
	d.applyConfig(0, compiled)
	defer d.closeWatchers()
	return d.run(ctx)
}

func (d *routerDaemon) open(later func(func())) (err error) {
	if d.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		return err
	}
	later(d.netlink.Close)

	if d.control, err = sock.ListenControl(); err != nil {
		return err
	}
	later(d.control.Close)
	for _, protocol := range []int{packet.ProtoPIM, packet.ProtoRSVP} {
		if d.out, err = sock.ClaimIP(protocol); err != nil {
			return err
		}
		later(d.out.Close)
	}
	var path datapath.Datapath = d.forwarder
	var released func(int)
	if d.InKernel {
		if d.kernel, err = bpf.Load(d.forwarder, d.loadedPorts, d.warn); err != nil {
			return err
		}
		later(func() { _ = d.kernel.Close() }) // an interface that has gone cannot be detached from
		if err := d.prepareKernel(); err != nil {
			return err
		}
		path, released = d.kernel, d.kernel.Released
	}
	notify := func(notice router.Notice) { d.step(func(now time.Duration) { d.node.Data(now, notice) }) }
	if d.pump, err = user.Open(d.forwarder, notify, released); err != nil {
		return err
	}
	later(d.pump.Close)
	d.pump.SetGroups(d.Config.Groups)
	path, names, err := d.addLocalPort(path)
	if err != nil {
		return err
	}
	if d.local != nil {
		later(d.local.path.Close)
		later(d.local.closeDepartures)
	}
	neverSheds := func() time.Duration { return 0 }
	d.relays.path = router.NewRelayPath(path, datapath.NewForwarder(neverSheds))
	d.confined = datapath.Confine(d.relays.path, d.Config.Groups)
	carrier := datapath.NewCarrier(d.confined)
	d.node = router.New(router.Config{
		Filtering: d.Config.Filtering, Keys: auth.NewRing(d.Config.Keys), Ports: names,
		Random: newRandom(), Datapath: carrier, Carrier: carrier, RPF: d.rpfWithOwnAddresses, Report: d.warn,
		Routes: newKernelRoutes(d.netlink, d.pump.Port),
	})
	d.node.ObserveChanges(d.changeTimes.Observe)
	d.node.SetGroups(0, d.Config.Groups)
	return nil
}

// prepareKernel does what must come before any port is attached.
func (d *routerDaemon) prepareKernel() error {
	if d.XDP {
		_ = d.kernel.LoadXDP() // each port meets the failure again, and has a note for it
	}
	if d.Outlive {
		return d.kernel.Outlive(d.owner())
	}
	return nil
}

func (d *routerDaemon) run(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	d.start(d.node.Advance, d.finishStep)
	defer d.stop()
	var failure error
	follow := func() {
		d.step(func(now time.Duration) {
			if err := d.followInterfaces(now); err != nil {
				failure = err
				cancel(err)
			}
			d.attachRelays(now)
		})
	}
	watching, err := watch(ctx, follow)
	if err != nil {
		return err
	}
	listener, err := ctl.Listen(ctx, ctl.Socket(d.Socket, ctl.RouterDaemon))
	if err != nil {
		return err
	}
	if d.Outlive {
		if err := d.takeOver(); err != nil {
			return errors.Join(err, listener.Close())
		}
	}
	var running sync.WaitGroup
	d.startLocalPort()
	if d.kernel != nil || d.local != nil {
		memberships := netdev.WatchMemberships()
		d.followJoinedGroups()
		running.Go(func() { memberships.Run(ctx, d.followJoinedGroups) })
	}
	outlives := d.Outlive && d.kernel != nil
	if outlives {
		running.Go(func() { d.beat(ctx) })
	}
	if d.XDP {
		running.Go(d.watchXDP(ctx))
	}
	follow()
	d.log.Info("routing", "interfaces", d.Interfaces, "datapath", d.datapathName())
	var pumpErr error
	running.Go(watching)
	running.Go(func() { each(ctx, d.reloads, d.reload) })
	running.Go(d.readControl)
	running.Go(func() { pumpErr = d.pump.Run(); cancel(pumpErr) })
	ctl.Serve(ctx, listener, func() (ctl.Handler, func()) { return d.answer, func() {} })
	if outlives && errors.Is(context.Cause(ctx), ErrHandOver) {
		d.handOver()
	}
	cancel(nil)
	d.step(d.stopRelays)
	d.stopLocalPort()
	d.control.Close()
	d.pump.Stop()
	running.Wait()
	return errors.Join(failure, pumpErr)
}

// finishStep sends what a step has queued, once the datapath has all that those messages confirm.
func (d *routerDaemon) finishStep(now time.Duration) time.Duration {
	d.node.MuteBroadcastPorts(d.relays.broadcasts, d.relays.path)
	return d.send(now)
}

func (d *routerDaemon) datapathName() string {
	if d.InKernel {
		return "ebpf"
	}
	return "userspace"
}
