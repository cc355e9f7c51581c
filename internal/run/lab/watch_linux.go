package lab

import (
	"context"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/monitor"
)

// Routers lists the names of a named lab's routers, plain ones included.
func Routers(ctx context.Context, name string) ([]string, error) {
	d, err := ask[Description](ctx, name, ctl.Request{Op: opDescribe})
	if err != nil {
		return nil, err
	}
	var routers []string
	for _, node := range d.Nodes {
		if node.Role != "host" {
			routers = append(routers, node.Name)
		}
	}
	return routers, nil
}

// RouterIn reads a router of a named lab. It asks through the supervisor, so it outlasts a restart of either.
func RouterIn(name, node string) monitor.Source {
	return func(ctx context.Context, hint ctl.WatchHint) (monitor.Reading, error) {
		return ask[monitor.Reading](ctx, name, ctl.Request{Op: ctl.OpWatch, Nodes: []string{node}, Watch: hint})
	}
}
