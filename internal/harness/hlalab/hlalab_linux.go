package hlalab

import (
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/hla/session"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/run/lab"
)

// starScenario takes the filtering strategy, the number of sites and the number of hosts.
const starScenario = `
filtering: {strategy: %[1]s}
topology:
  routers: [core, s1..s%[2]d]
  hosts: h1..h%[3]d
  links:
    - {each: s1..s%[2]d, to: core}
    - {each: h1..h%[3]d, to: s1..s%[2]d}
`

// federateAddress is the same in each host's namespace.
var federateAddress = fmt.Sprint("127.0.0.1:", session.Port)

// Options describe a core router with some sites round it, and hosts spread over those.
type Options struct {
	Hosts     int
	Sites     int
	InKernel  bool
	Filtering signal.Strategy
	Grouping  rti.Grouping
}

// A Lab numbers its hosts from 0. The first coordinates.
type Lab struct {
	lab *lab.Lab
	// routers is how many nodes come before the first host.
	routers int
	rtis    []*process
}

// Start returns once federates can connect on every host.
func Start(ctx context.Context, o Options) (*Lab, error) {
	s, err := scenario.Parse("lab.yaml", fmt.Appendf(nil, starScenario, o.Filtering, o.Sites, o.Hosts), nil)
	if err != nil {
		return nil, err
	}
	built, err := lab.Build(ctx, lab.Plan{Network: s.Network, Config: s.Config(), InKernel: o.InKernel})
	if err != nil {
		return nil, err
	}
	l := &Lab{lab: built, routers: 1 + o.Sites}
	if err := l.startNodes(ctx, o.Grouping); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Lab) startNodes(ctx context.Context, grouping rti.Grouping) error {
	if err := l.lab.Start(ctx, os.Stderr); err != nil {
		return err
	}
	coordinator := l.lab.Network.Address(network.Interface{Node: l.routers})
	for node := l.routers; node < len(l.lab.Network.Nodes); node++ {
		err := l.startRTI(node, rti.Options{
			Listen:      federateAddress,
			Coordinator: coordinator.String(),
			Patience:    time.Minute,
			Isolated:    true,
			Grouping:    grouping,
			Socket:      l.lab.Socket(node),
		})
		if err != nil {
			return fmt.Errorf("the RTI on %s did not start: %w", l.lab.Network.Nodes[node].Name, err)
		}
	}
	return nil
}

// Dialer connects to a host's RTI, from that host.
func (l *Lab) Dialer(host int) federate.Dialer {
	return func() (conn net.Conn, err error) {
		err = l.lab.Namespace(l.routers + host).Do(func() (err error) {
			conn, err = net.Dial("tcp4", federateAddress)
			return err
		})
		return conn, err
	}
}

// Close stops the coordinator last, and then the lab.
func (l *Lab) Close() {
	for _, running := range slices.Backward(l.rtis) {
		running.stop()
	}
	l.lab.Close()
}
