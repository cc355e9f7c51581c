package main

import (
	"context"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// logCountersOnFailure shows how far a lost datagram came. It must run before the daemons stop.
func (n *foreignNetwork) logCountersOnFailure() {
	if !n.t.Failed() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for _, name := range []string{"first", "last"} {
		stats, err := ctl.Ask[router.Stats](ctx, n.socket(name), ctl.Request{Op: ctl.OpStats})
		if err != nil {
			n.t.Logf("the router %s does not answer: %v", name, err)
			continue
		}
		n.t.Logf("the router %s forwarded %d, and dropped %+v", name, stats.Forwarded, stats.Drops)
	}
	n.t.Log("the receiver has:\n", n.receiver.run("grep", "-E", "^(Ip|Udp):", "/proc/self/net/snmp"))
}
