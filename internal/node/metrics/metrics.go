// Package metrics offers a router's figures to Prometheus.
//
// metrics.go serves them. counters.go has those of "show stats", and traffic.go those of the live page.
package metrics

import (
	"context"
	"net"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/activerouter/activerouter/internal/node/web"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// Serve answers GET /metrics, with a router's counters and those of more collectors, until ctx ends.
// An address with no host is on loopback.
func Serve(
	ctx context.Context, address string, read func() (router.Stats, error), more ...prometheus.Collector,
) (net.Addr, error) {
	listener, err := web.Listen(ctx, "--metrics", address, "9464")
	if err != nil {
		return nil, err
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		stats, err := read()
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		registry := prometheus.NewRegistry()
		registry.MustRegister(counters{&stats})
		registry.MustRegister(more...)
		promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	})
	web.Serve(ctx, listener, routes)
	return listener.Addr(), nil
}
