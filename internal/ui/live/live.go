// Package live serves a page that shows what routers are doing, each second. It changes nothing.
//
// live.go answers the requests, and guard.go refuses those meant for another host.
// In assets, main.js polls /figures and draws them, with plots.js, tables.js and grid.js.
package live

import (
	"context"
	"embed"
	"encoding/json"
	"net"
	"net/http"
	"strconv"
	"sync"

	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/node/web"
	"github.com/activerouter/activerouter/internal/ui/page"
)

const (
	// UsualPort is next to that of the metrics.
	UsualPort = "9465"
	// mostAtOnce is how many routers are all read each second. Of more, only the chosen one is.
	mostAtOnce = 32
)

//go:embed assets
var assets embed.FS

// A Router is one that the page shows.
type Router struct {
	Name    string
	Watcher *monitor.Watcher
}

// A Page shows one router or more.
type Page struct {
	Title   string
	Routers []Router
}

// An update is the answer to /figures.
type update struct {
	Title   string    `json:"title"`
	Routers []summary `json:"routers"`
	// Chosen is nil if that router does not answer.
	Chosen *monitor.Figures `json:"chosen"`
}

// A summary is a router's line in the list of routers. It has only the name if the router was not read.
type summary struct {
	Name    string         `json:"name"`
	Failure string         `json:"failure,omitempty"`
	Ports   []monitor.Port `json:"ports,omitempty"`
	Notes   int            `json:"notes"`
	// HasRates is as in monitor.Figures.
	HasRates bool `json:"has_rates"`
}

// Serve returns the page's URL, and serves it until ctx ends. The address is as for web.Listen, and came by a flag.
func (p *Page) Serve(ctx context.Context, flag, address string) (url string, _ error) {
	listener, err := web.Listen(ctx, flag, address, UsualPort)
	if err != nil {
		return "", err
	}
	host, _, _ := net.SplitHostPort(address) // A port alone names no host.
	web.Serve(ctx, listener, guard(host, p.routes()))
	return "http://" + listener.Addr().String() + "/", nil
}

func (p *Page) routes() http.Handler {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /figures", p.serveFigures)
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, assets, "assets/live.html")
	})
	for _, name := range []string{"live.css", "main.js", "plots.js", "tables.js", "grid.js"} {
		routes.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) {
			http.ServeFileFS(w, r, assets, "assets/"+name)
		})
	}
	for _, name := range []string{"page.css", "format.js"} {
		routes.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) {
			http.ServeFileFS(w, r, page.Assets(), "assets/"+name)
		})
	}
	return routes
}

func (p *Page) serveFigures(w http.ResponseWriter, r *http.Request) {
	chosen := 0
	if number := r.URL.Query().Get("router"); number != "" {
		var err error
		chosen, err = strconv.Atoi(number)
		if err != nil || chosen < 0 || chosen >= len(p.Routers) {
			http.Error(w, "router must be a number from 0 to "+strconv.Itoa(len(p.Routers)-1), http.StatusBadRequest)
			return
		}
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(p.read(r.Context(), chosen)) // The client may have gone.
}

// read asks the routers together, since each takes most of a second to answer.
func (p *Page) read(ctx context.Context, chosen int) update {
	u := update{Title: p.Title, Routers: make([]summary, len(p.Routers))}
	var readings sync.WaitGroup
	for number, router := range p.Routers {
		line := &u.Routers[number]
		line.Name = router.Name
		if number != chosen && len(p.Routers) > mostAtOnce {
			continue
		}
		readings.Go(func() {
			figures, err := router.Watcher.Read(ctx)
			if err != nil {
				line.Failure = err.Error()
				return
			}
			line.Ports = figures.Ports
			line.HasRates = figures.HasRates
			line.Notes = len(figures.Notes)
			if number == chosen {
				u.Chosen = &figures
			}
		})
	}
	readings.Wait()
	return u
}
