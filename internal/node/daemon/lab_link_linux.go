package daemon

import (
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/node/ctl"
)

// followLabLink takes a lab's word for what has become of a port's link.
func (d *routerDaemon) followLabLink(now time.Duration, link *ctl.PortLink) (json.RawMessage, error) {
	if !d.linksAreModelled() {
		return nil, errors.New("only a lab's router takes a link's changes; this one follows its config and the kernel")
	}
	if link == nil || !slices.Contains(d.Interfaces, link.Port) || d.Config.Ports == nil {
		return nil, errors.New("this router has no such port")
	}
	capacity := d.Config.Ports[link.Port]
	capacity.Rate = link.Rate
	d.Config.Ports[link.Port] = capacity
	if d.mtuLimits == nil {
		d.mtuLimits = map[string]int{}
	}
	d.mtuLimits[link.Port] = link.MTULimit
	return json.RawMessage("true"), d.followInterfaces(now)
}

// usableMTU returns an interface's MTU, or the lower one that a lab is about to give it.
func (d *routerDaemon) usableMTU(name string, mtu int) int {
	if limit := d.mtuLimits[name]; limit > 0 {
		return min(mtu, limit)
	}
	return mtu
}
