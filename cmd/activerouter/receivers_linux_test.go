package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// chainLinks joins the sender, two routers and the receiver. The arguments are the four nodes' process ids.
const chainLinks = `
inside() { pid=$1; shift; nsenter --target "$pid" --net "$@"; }
plug() {
	inside $1 ip link add $2 type veth peer name $4 netns $3
	inside $1 ip address add 10.9.$5.1/24 dev $2
	inside $3 ip address add 10.9.$5.2/24 dev $4
	inside $1 ip link set $2 up
	inside $3 ip link set $4 up
}
plug $1 eth0 $2 lan 1
plug $2 wan $3 wan 2
plug $3 lan $4 eth0 3
inside $1 ip route add default via 10.9.1.2
inside $3 ip route add default via 10.9.2.1
inside $4 ip route add default via 10.9.3.1
`

// A servedRouter is an "activerouter serve" with the ports lan and wan.
type servedRouter struct {
	*job
	socket string
}

func serveIn(l testLab, node, config string) servedRouter {
	l.t.Helper()
	socket := filepath.Join(runFolder(l.t), node+".sock")
	serve := start(l.t, l.in(node, "activerouter", "serve", "--iface", "lan,wan", "--insecure",
		"--datapath", l.name, "--config", config, "--socket", socket)...)
	l.t.Cleanup(func() { serve.stop(syscall.SIGTERM) })
	return servedRouter{job: serve.await("routing"), socket: socket}
}

func (r servedRouter) show(what string) string {
	r.t.Helper()
	return output(r.t, "activerouter", "show", what, "--socket", r.socket)
}

func (r servedRouter) stats() router.Stats {
	r.t.Helper()
	return decoded[router.Stats](r.t, "activerouter", "show", "stats", "--socket", r.socket)
}

// terms are those of the router's only request.
func (r servedRouter) terms() []string {
	r.t.Helper()
	return decoded[[]router.FilterStatus](r.t, "activerouter", "show", "filters", "--socket", r.socket)[0].Requests[0].Terms
}

func allHaveStarted(ports []router.PortStatus) bool {
	notReady := func(port router.PortStatus) bool { return !port.Address.IsValid() || port.Starting }
	return !slices.ContainsFunc(ports, notReady)
}

// hasStarted also needs the router at the far end of wan to be known.
func (r servedRouter) hasStarted() bool {
	ports := r.stats().Ports
	return allHaveStarted(ports) && len(ports[1].Routers) == 1 && len(ports[1].AFSPRouters) == 1
}

func (r servedRouter) reload(answer string) {
	r.t.Helper()
	if err := r.Process.Signal(syscall.SIGHUP); err != nil {
		r.t.Fatal(err)
	}
	r.await(answer)
}

// TestReceiversServeAHostWithNothingOfOurs uses a lab only for four namespaces. Both ends are plain sockets.
func TestReceiversServeAHostWithNothingOfOurs(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "ip")
	testenv.NeedTool(t, "nsenter")
	upWith(t, `topology: {routers: [a, r1, r2, b]}`, func(t *testing.T, l testLab) {
		plug := []string{"sh", "-ec", chainLinks, "sh"}
		for _, node := range []string{"a", "r1", "r2", "b"} {
			plug = append(plug, fmt.Sprint(l.node(node).PID))
		}
		output(t, plug...)
		folder := t.TempDir()
		configure := func(port, filter string) string {
			receivers := fmt.Sprintf("receivers: [{port: %s, space: s, filter: %q}]", port, filter)
			return writeFile(t, folder, "r2.yaml", textSpace+receivers)
		}
		misspelt := configure("lam", "true")
		serve := l.in("r2", "activerouter", "serve", "--iface", "lan,wan", "--insecure", "--config", misspelt)
		checkFails(t, exec.Command(serve[0], serve[1:]...), `2 r2.yaml:3: the port "lam" is not among`)

		r1 := serveIn(l, "r1", writeFile(t, folder, "r1.yaml", textSpace))
		r2 := serveIn(l, "r2", configure("lan", startsWithW))
		eventually(t, "the routers to meet", func() bool { return r1.hasStarted() && r2.hasStarted() })
		for _, host := range []string{"a", "b"} {
			// The kernel sends nothing on a new link until it has noticed the carrier.
			eventually(t, host+"'s link", func() bool { return strings.Contains(l.run(host, "ip", "link"), "state UP") })
		}
		sender := l.simulator("a", 0)
		receiver := l.simulator("b", 4000).join(textGroup)
		sender.send(textGroup, "not the first", "wanted first")
		receiver.expect("wanted first")
		if said := r2.show("filters"); !strings.Contains(said, "the config for lan wants 1 boxes\n    "+startsWithW) {
			t.Error(said)
		}

		eventually(t, "r1 to filter for r2", func() bool {
			said := r1.show("filters")
			return strings.Contains(said, "filtered on wan") && strings.Contains(said, "10.9.2.2 on wan wants 1 boxes")
		})
		before := r1.stats().Drops.Filtered
		sender.send(textGroup, "not wanted", "wanted")
		receiver.expect("wanted")
		if dropped := r1.stats().Drops.Filtered - before; dropped != 1 {
			t.Errorf("r1 filtered out %d datagrams, want 1", dropped)
		}

		// Each filter admits "w" by another box than the last did, and none admits "n".
		stop := make(chan struct{})
		streamed := make(chan error, 1)
		go func() { streamed <- keepSending(sender, receiver, stop) }()
		for _, filter := range []string{"x >= 118 && x <= 119", "x >= 119 && x <= 120", "x > 110", "x >= 119 || x == 97"} {
			configure("lan", filter)
			r2.reload("reloaded")
			eventually(t, "r1 to hold "+filter, func() bool { return slices.Equal(r1.terms(), r2.terms()) })
		}
		configure("lam", "false")
		r2.reload("r2.yaml:3: the port")
		close(stop)
		if err := <-streamed; err != nil {
			t.Fatal(err)
		}
		sender.send(textGroup, "not wanted", "also wanted now")
		receiver.expect("also wanted now")
	})
}

// keepSending sends batch after batch until stop closes.
func keepSending(sender, receiver *simulator, stop <-chan struct{}) error {
	for batch := 0; ; batch++ {
		if err := sendBatch(sender, receiver, batch); err != nil {
			return err
		}
		select {
		case <-stop:
			return nil
		default:
		}
	}
}

// sendBatch sends wanted and unwanted datagrams, too few to fill any queue. Each wanted one must arrive, and no other.
func sendBatch(sender, receiver *simulator, batch int) error {
	awaited := map[string]bool{}
	for number := range 16 {
		wanted := fmt.Sprintf("wanted %d.%d", batch, number)
		awaited[wanted] = true
		for _, payload := range []string{"not wanted", wanted} {
			if _, err := sender.WriteTo([]byte(payload), nil, udp(textGroup)); err != nil {
				return err
			}
		}
	}
	_ = receiver.SetReadDeadline(time.Now().Add(patience))
	buffer := make([]byte, 100)
	for len(awaited) > 0 {
		size, _, _, err := receiver.ReadFrom(buffer)
		if err != nil {
			return fmt.Errorf("waiting for %v: %w", awaited, err)
		}
		got := string(buffer[:size])
		if !awaited[got] {
			return fmt.Errorf("got %q, which is unwanted or a duplicate", got)
		}
		delete(awaited, got)
	}
	return nil
}

func TestAHostDaemonSaysThatItIgnoresReceivers(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "ip")
	testenv.NeedTool(t, "unshare")
	isolate(t)
	const script = `ip link add eth0 type veth peer name far; exec afsp daemon --iface eth0 --insecure --config "$0"`
	config := writeFile(t, t.TempDir(), "h.yaml", textSpace+"receivers: [{port: lan, space: s}]")
	daemon := start(t, "unshare", "--net", "sh", "-ec", script, config)
	defer daemon.stop(syscall.SIGTERM)
	daemon.await("h.yaml:3: receivers are for a router").await("signalling")
}
