// Package web listens for HTTP, for the metrics and the live page. Start at Listen.
package web

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"github.com/activerouter/activerouter/internal/files/input"
)

// These limits keep clients from using up a router's descriptors or memory.
const (
	mostConnections = 64
	mostHeaderBytes = 16 << 10
	clientPatience  = 30 * time.Second
)

// Listen takes a port, which is then on loopback, or an address. The flag and the usual port are for its errors.
func Listen(ctx context.Context, flag, address, usualPort string) (net.Listener, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = new(net.Resolver).LookupPort(ctx, "tcp", port)
	}
	if err != nil {
		return nil, input.Errorf("", 0, "%s must be a port or an address, such as %s or 0.0.0.0:%[2]s", flag, usualPort)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return nil, fmt.Errorf("%w; give %s another address", err, flag)
	}
	return listener, nil
}

// Serve returns at once, and answers requests until ctx ends. A connection beyond the limit waits its turn.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler:        handler,
		ReadTimeout:    clientPatience,
		WriteTimeout:   clientPatience,
		MaxHeaderBytes: mostHeaderBytes,
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	go func() { _ = server.Serve(netutil.LimitListener(listener, mostConnections)) }() // It returns only when closed.
}
