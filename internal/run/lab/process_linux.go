package lab

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/daemon"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/run/lab/reexec"
)

// A lab starts its processes from its own binary, under these names.
const (
	nodeName       = "activerouter-node"
	supervisorName = "activerouter-lab"
)

const stopTime = 3 * time.Second

func init() {
	reexec.TakeOver(nodeName, runNode)
	reexec.TakeOver(supervisorName, supervise)
}

// nodeOrders is what a node reads from its standard input. It runs until that closes.
type nodeOrders struct {
	Name   string
	IsHost bool
	daemon.Options
}

func runNode(ctx context.Context) error {
	ctx, orders, err := reexec.Orders[nodeOrders](ctx)
	if err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})).With("node", orders.Name)
	if orders.IsHost {
		return daemon.RunHost(ctx, orders.Options, log)
	}
	return daemon.RunRouter(ctx, orders.Options, log)
}

type process struct {
	command  *exec.Cmd
	lifeline io.Closer
	ended    chan struct{}
	// reason is the process's last words, and doomed says that its end is no failure.
	reason strings.Builder
	doomed atomic.Bool
}

func (l *Lab) startDaemon(index int) error {
	n := l.Network.Nodes[index]
	orders := nodeOrders{Name: n.Name, IsHost: n.Role == network.Host, Options: daemon.Options{Config: l.Config, Socket: l.Socket(index), InKernel: l.InKernel}}
	orders.XDP = l.XDP
	if l.AsServed && !orders.IsHost {
		orders.ServeMachine = true
		orders.Outlive = true
	}
	orders.Config.Filtering = config.FilteringFor(n.Role, l.Config.Filtering)
	if orders.Config.Keys = l.routerKeys; orders.IsHost {
		orders.Config.Keys = l.hostKeys[index]
	}
	orders.Config.Ports = map[string]signal.LinkCapacity{}
	for number, port := range n.Ports {
		name, link := network.PortName(number), l.quality(port.Link)
		orders.Interfaces, orders.Config.Ports[name] = append(orders.Interfaces, name), signal.LinkCapacity{Rate: link.Rate, Queue: link.Queue}
	}
	p := &process{command: reexec.Command(nodeName, n.Name), ended: make(chan struct{})}
	if l.RouterBinary != "" && !orders.IsHost {
		p.command.Path = l.RouterBinary
	}
	p.command.Stdout, p.command.Stderr = &p.reason, l.log
	stdin, err := p.command.StdinPipe()
	if err == nil {
		err = l.nodes[index].Do(p.command.Start)
	}
	if err != nil {
		return fmt.Errorf("starting %s: %w", n.Name, err)
	}
	p.lifeline, l.nodes[index].process = stdin, p
	go func() {
		defer close(p.ended)
		err := cmp.Or(p.command.Wait(), errors.New("stopped"))
		if !p.doomed.Load() {
			l.fail(fmt.Errorf("%s: %s", n.Name, cmp.Or(p.reason.String(), err.Error())))
		}
	}()
	return json.NewEncoder(stdin).Encode(orders)
}

func (l *Lab) stopDaemon(index int) {
	p := l.nodes[index].process
	_ = p.lifeline.Close() // it is closed already if the daemon has ended
	select {
	case <-p.ended:
	case <-time.After(stopTime):
		_ = p.command.Process.Kill()
		<-p.ended
	}
	_ = os.Remove(l.Socket(index)) // only a killed daemon leaves it
}
