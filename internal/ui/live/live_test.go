package live

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/monitor"
)

// pageOf has routers that count their readings.
func pageOf(routers int, readings *atomic.Int32) *Page {
	p := &Page{}
	for number := range routers {
		watcher := monitor.New(func(context.Context, ctl.WatchHint) (monitor.Reading, error) {
			readings.Add(1)
			return monitor.Reading{Started: 1}, nil
		})
		p.Routers = append(p.Routers, Router{Name: fmt.Sprint("r", number), Watcher: watcher})
	}
	return p
}

func TestOnlyAReadOfOurOwnHostIsAnswered(t *testing.T) {
	handler := guard("gate.example", pageOf(1, new(atomic.Int32)).routes())
	for request, want := range map[string]int{
		"GET 127.0.0.1:9465 /":                   http.StatusOK,
		"GET [::1]:9465 /figures":                http.StatusOK,
		"GET LocalHost /page.css":                http.StatusOK,
		"GET gate.example:80 /main.js":           http.StatusOK,
		"GET other.example:9465 /figures":        http.StatusMisdirectedRequest,
		"GET 127.0.0.1.other.example /figures":   http.StatusMisdirectedRequest,
		"GET localhost.other.example /":          http.StatusMisdirectedRequest,
		"POST localhost /figures":                http.StatusMethodNotAllowed,
		"DELETE localhost /":                     http.StatusMethodNotAllowed,
		"GET localhost /assets/":                 http.StatusNotFound,
		"GET localhost /figures?router=1":        http.StatusBadRequest,
		"GET localhost /figures?router=-1":       http.StatusBadRequest,
		"GET localhost /figures?router=the+last": http.StatusBadRequest,
	} {
		words := strings.Fields(request)
		r := httptest.NewRequestWithContext(t.Context(), words[0], words[2], nil)
		r.Host = words[1]
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, r)
		if w.Code != want || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s: got %d with %v, want %d", request, w.Code, w.Header(), want)
		}
	}
}

func TestOfManyRoutersOnlyTheChosenIsRead(t *testing.T) {
	for routers, want := range map[int]int32{mostAtOnce: mostAtOnce, mostAtOnce + 1: 1} {
		var readings atomic.Int32
		u := pageOf(routers, &readings).read(t.Context(), 3)
		if readings.Load() != want || len(u.Routers) != routers || u.Chosen == nil {
			t.Errorf("of %d routers, %d were read", routers, readings.Load())
		}
	}
}
