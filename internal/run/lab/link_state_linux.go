package lab

import (
	"context"
	"errors"
	"slices"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/ctl"
)

// A LinkState is one link of a named lab, as "lab link" shows it.
type LinkState struct {
	Name string `json:"name"`
	// Up says that both the nodes that were asked about are plugged in.
	Up bool `json:"up"`
	// Delay and Jitter are in seconds.
	Delay  float64 `json:"delay"`
	Jitter float64 `json:"jitter"`
	Loss   float64 `json:"loss"`
	// Rate is in bits a second. Zero is no limit.
	Rate float64 `json:"rate"`
	MTU  int     `json:"mtu"`
}

// ChangeLinks changes every link between two nodes of a named lab, and describes them. The change may be empty.
func ChangeLinks(ctx context.Context, name, a, b string, change network.QualityChange) ([]LinkState, error) {
	return ask[[]LinkState](ctx, name, ctl.Request{Op: opLinkChange, Nodes: []string{a, b}, Change: change})
}

// changeBetween is the supervisor's side of ChangeLinks.
func (l *Lab) changeBetween(ctx context.Context, a, b int, change network.QualityChange) ([]LinkState, error) {
	links, err := l.Network.LinksBetween(a, b)
	if err != nil {
		return nil, input.Errorf("", 0, "%v", err)
	}
	var states []LinkState
	for _, link := range links {
		if !change.IsEmpty() {
			// A change that was cut short would leave the link's ends at odds.
			err = errors.Join(err, l.ChangeLink(context.WithoutCancel(ctx), link, change))
		}
		states = append(states, l.describeLink(link, a, b))
	}
	return states, err
}

func (l *Lab) describeLink(link int, nodes ...int) LinkState {
	current := l.now()
	isUnplugged := func(node int) bool {
		return !current.IsUp(network.Interface{Node: node, Port: current.PortOn(node, link)})
	}
	quality := withoutDefaultDelay(l.quality(link))
	return LinkState{
		Name:   l.Network.LinkName(link),
		Up:     !slices.ContainsFunc(nodes, isUnplugged),
		Delay:  quality.Delay.Seconds(),
		Jitter: quality.Jitter.Seconds(),
		Loss:   quality.Loss,
		Rate:   quality.Rate,
		MTU:    quality.MTU(),
	}
}
