package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/run/explain"
	"github.com/activerouter/activerouter/internal/run/lab/top"
)

func TestALabExplainsWhatItThenDoes(t *testing.T) {
	overlap(t)
	inBothModes(t, example(t, "plane.yaml"), func(t *testing.T, l testLab) {
		check := func(host, field, want string) {
			t.Helper()
			var hops []string
			for _, hop := range decoded[explain.Answer](t, "activerouter", "explain", "--lab", l.name, "--to", host, field).Hops {
				hops = append(hops, strings.TrimSuffix(fmt.Sprint(hop.Node, " ", hop.Reason, " ", hop.Boxes), " []"))
			}
			if got := strings.Join(hops, "; "); got != want {
				t.Errorf("to %s with %s: %s", host, field, got)
			}
		}
		receiver := start(t, l.in("tower", "afsp", "recv", "--space", "plane", "x >= 10 && x < 20")...).await("ready")
		const box = " [x >= 10 && x <= 19]"
		check("tower", "x=15", "radar sent; r1 matched"+box+"; r2 matched"+box+"; tower received")
		check("tower", "x=20", "radar sent; r1 filtered"+box)
		check("logger", "x=15", "radar sent; r1 matched"+box+"; r2 no_route")
		if forwarded := l.stats("r1").Forwarded; forwarded > 0 {
			t.Errorf("asking sent %d datagrams", forwarded)
		}
		l.run("radar", "afsp", "send", "--space", "plane", "x=20")
		l.run("radar", "afsp", "send", "--space", "plane", "x=15")
		if got := receiver.line(); !strings.Contains(got, "x=15") {
			t.Error(got)
		}
		start(t, l.in("logger", "afsp", "recv", "--space", "plane")...).await("ready")
		eventually(t, "the plain member to open the way", func() bool {
			return decoded[explain.Answer](t, "activerouter", "explain", "--lab", l.name, "--to", "logger", "x=99").Delivered
		})
		check("logger", "x=99", "radar sent; r1 open; r2 open; logger received")
		output(t, "activerouter", "lab", "link", l.name, "r1", "r2", "down")
		check("tower", "x=15", "radar fault")
	})
}

func TestTopShowsWhereTrafficGoesAndIsDropped(t *testing.T) {
	overlap(t)
	inBothModes(t, example(t, "plane.yaml"), func(t *testing.T, l testLab) {
		start(t, l.in("tower", "afsp", "subscribe", "--space", "plane", "x == 1")...).await("ready")
		for _, field := range []string{"x=1", "x=2"} {
			start(t, l.in("radar", "afsp", "send", "--space", "plane", "--rate", "200", "--count", "6000", field)...)
		}
		eventually(t, "top to show both flows", func() bool {
			rates := decoded[top.Rates](t, "activerouter", "lab", "top", l.name, "--interval", "200ms")
			first, second := rates.Routers[0], rates.Routers[1]
			return first.Name == "r1" && first.Forwarded > 0 && first.Drops["filtered"] > 0 && second.Dropped == 0 && rates.Links[1].Bits > 0 && rates.Links[2].Bits == 0
		})
		if shown := output(t, "activerouter", "lab", "top", l.name, "--interval", "200ms", "--count", "2"); strings.Count(shown, "FORWARDED/s") != 2 || strings.Contains(shown, "\x1b") {
			t.Error(shown)
		}
	})
}
