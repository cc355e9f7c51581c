package hlalab

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/hla/session"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/run/lab"
	"github.com/activerouter/activerouter/internal/run/lab/reexec"
)

const processName = "activerouter-rti"

var federateAddress = fmt.Sprint("127.0.0.1:", session.Port)

func init() {
	reexec.TakeOver(processName, func(ctx context.Context) error {
		ctx, options, err := reexec.Orders[rti.Options](ctx)
		if err != nil {
			return err
		}
		log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
		return rti.Run(ctx, options, log, func([]net.Addr) { fmt.Println("ready") })
	})
}

// Options describe a core router with some sites round it, and hosts spread over those.
type Options struct {
	Hosts, Sites int
	InKernel     bool
	Filtering    signal.Strategy
	Grouping     rti.Grouping
}

// A Lab numbers its hosts from 0. The first coordinates.
type Lab struct {
	lab   *lab.Lab
	hosts []int
	stops []func()
}

// Start returns once federates can connect on every host.
func Start(ctx context.Context, o Options) (*Lab, error) {
	s, err := scenario.Parse("lab.yaml", fmt.Appendf(nil, `{filtering: {strategy: %s}, topology: {routers: [core, s1..s%d], hosts: h1..h%d,
		links: [{each: s1..s%[2]d, to: core}, {each: h1..h%[3]d, to: s1..s%[2]d}]}}`, o.Filtering, o.Sites, o.Hosts), nil)
	if err != nil {
		return nil, err
	}
	l := &Lab{}
	if l.lab, err = lab.Build(ctx, lab.Plan{Network: s.Network, Config: s.Config(), InKernel: o.InKernel}); err != nil {
		return nil, err
	}
	err = l.lab.Start(ctx, os.Stderr)
	for node := 1 + o.Sites; node < len(s.Network.Nodes) && err == nil; node++ {
		l.hosts = append(l.hosts, node)
		err = l.startRTI(node, rti.Options{
			Listen: federateAddress, Coordinator: s.Network.Address(network.Interface{Node: l.hosts[0]}).String(), Patience: time.Minute,
			Grouping: o.Grouping, Socket: l.lab.Socket(node),
		})
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Lab) startRTI(node int, options rti.Options) error {
	command := reexec.Command(processName)
	command.Stderr = os.Stderr
	orders, inErr := command.StdinPipe()
	said, outErr := command.StdoutPipe()
	if err := cmp.Or(inErr, outErr); err != nil {
		return err
	}
	if err := l.lab.Namespace(node).Do(command.Start); err != nil {
		return err
	}
	l.stops = append(l.stops, func() { _, _ = orders.Close(), command.Wait() })
	if err := json.NewEncoder(orders).Encode(options); err != nil {
		return err
	}
	if line, err := bufio.NewReader(said).ReadString('\n'); err == io.EOF {
		return fmt.Errorf("the RTI on %s did not start: %s", l.lab.Network.Nodes[node].Name, line)
	}
	return nil
}

// Dialer connects to a host's RTI, from that host.
func (l *Lab) Dialer(host int) federate.Dialer {
	return func() (conn net.Conn, err error) {
		err = l.lab.Namespace(l.hosts[host]).Do(func() (err error) {
			conn, err = net.Dial("tcp4", federateAddress)
			return err
		})
		return conn, err
	}
}

// Counts are of multicast data so far.
type Counts struct {
	// ToHost is what each host's link has brought it.
	ToHost []uint64
	// Links sums what routers have sent.
	Links    datapath.Traffic
	Filtered uint64
}

// Count waits until no router holds a packet, and their counts stand still.
func (l *Lab) Count(ctx context.Context) (Counts, error) {
	for before := (Counts{}); ; time.Sleep(100 * time.Millisecond) {
		c, busy, err := l.look(ctx)
		if err != nil || !busy && before.ToHost != nil && c.Links == before.Links && c.Filtered == before.Filtered {
			return c, err
		}
		before = c
	}
}

func (l *Lab) look(ctx context.Context) (c Counts, busy bool, _ error) {
	c.ToHost = make([]uint64, len(l.hosts))
	for node := range l.hosts[0] {
		stats, err := l.lab.Stats(ctx, node)
		if err != nil {
			return c, false, err
		}
		c.Filtered, busy = c.Filtered+stats.Drops.Filtered, busy || stats.Busy
		for number, port := range stats.Ports {
			c.Links.Add(port.Sent)
			if far := l.lab.Network.Links[l.lab.Network.Nodes[node].Ports[number].Link].Interfaces[0].Node; far >= l.hosts[0] {
				c.ToHost[far-l.hosts[0]] = port.Sent.Packets
			}
		}
	}
	return c, busy, nil
}

// Close stops the coordinator last, and then the lab.
func (l *Lab) Close() {
	for _, stop := range slices.Backward(l.stops) {
		stop()
	}
	l.lab.Close()
}
