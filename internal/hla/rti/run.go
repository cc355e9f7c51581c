// Package rti runs one host's RTI: it gives package core its sockets, timers and files.
//
// Start at Run. docs/hla.md is the guide.
package rti

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/credentials"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/savefile"
	"github.com/activerouter/activerouter/internal/hla/session"
	"github.com/activerouter/activerouter/internal/match/grouping"
)

// Grouping says how regions map onto multicast groups.
type Grouping = core.Grouping

// UsualGrouping is the default.
var UsualGrouping = Grouping{
	Strategy: grouping.Grid,
	Groups:   grouping.UsualGroups,
	First:    netip.MustParseAddrPort("239.151.0.0:15167"),
}

// GCPercent suits a process that runs an RTI. Its heap is small, and each message leaves some garbage.
const GCPercent = 400

// Options say how an RTI runs.
type Options struct {
	// Listen is where federates connect by plain TCP. Each of the others is optional.
	Listen                string
	ListenTLS             string
	ListenWebSocket       string
	ListenSecureWebSocket string
	// CertificateFile and KeyFile are for TLS, in PEM.
	CertificateFile string
	KeyFile         string
	// Passwords is nil to admit every federate.
	Passwords *credentials.List `json:"-"`
	// ResumeTime is how long a session outlives its connection. Zero means the usual time.
	ResumeTime time.Duration

	// Coordinator is the host, and perhaps the port, of the RTI that coordinates. With none, this RTI is alone.
	Coordinator string
	// Patience is how long to try to reach it.
	Patience time.Duration
	// Keys is nil if the links between RTIs are not authenticated.
	Keys *link.Keys `json:"-"`
	// Isolated says that nobody else can reach the RTIs, as in a lab, so that having no keys needs no warning.
	Isolated bool
	// Grouping and Saves count only at the coordinator.
	Grouping Grouping
	Saves    savefile.Folder

	// Interface is for multicast, if not the AFSP daemon's. Socket is that daemon's, if not the usual one.
	Interface string
	Socket    string

	// openNetwork is replaced by tests that must send no multicast.
	openNetwork networkOpener
	// routeToPeer is set by tests that stand between two hosts. It gives what to dial for a host's address.
	routeToPeer func(address string) string
}

// Run serves federates until ctx ends, or the coordinator is lost.
// It calls ready once they can connect, with the address of each listener in the order of the options.
func Run(ctx context.Context, options Options, log *slog.Logger, ready func(addresses []net.Addr)) error {
	listeners, err := listenForFederates(ctx, options)
	if err != nil {
		return err
	}
	life, stop := context.WithCancelCause(ctx)
	n := newNode(life, stop, options, log)
	defer n.workers.Wait()
	defer stop(nil)
	if err := n.start(); err != nil {
		closeAll(listeners)
		return cmp.Or(context.Cause(ctx), err)
	}

	// Sessions outlive the rest for a moment, so that each federate can be told why it ends.
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	server := &session.Server{Handler: federates{n}, Log: log, ResumeTime: options.ResumeTime}
	var servers sync.WaitGroup
	var addresses []net.Addr
	for _, listener := range listeners {
		addresses = append(addresses, listener.Addr())
		servers.Go(func() { server.Serve(serving, listener) })
	}
	ready(addresses)

	<-life.Done()
	var lost error
	if ctx.Err() == nil {
		lost = context.Cause(life)
	}
	n.dismissFederates(cmp.Or(lost, errors.New("the RTI has been stopped")))
	stopServing()
	servers.Wait()
	return lost
}
