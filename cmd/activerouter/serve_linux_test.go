package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// TestServeOnInterfacesMadeByOthers uses a lab only for three namespaces.
func TestServeOnInterfacesMadeByOthers(t *testing.T) {
	overlap(t)
	testenv.NeedTool(t, "ip")
	testenv.NeedTool(t, "socat")
	upWith(t, `topology: {routers: [a, r, b]}`, func(t *testing.T, l testLab) {
		plug := func(host string, subnet int) {
			l.run("r", "sh", "-ec", fmt.Sprintf("ip link add to-%s type veth peer name eth0 netns %d; ip addr add 10.9.%d.1/24 dev to-%[1]s; ip link set to-%[1]s up", host, l.node(host).PID, subnet))
			l.run(host, "sh", "-ec", fmt.Sprintf("ip addr add 10.9.%d.2/24 dev eth0; ip link set eth0 up; ip route add default dev eth0", subnet))
		}
		folder := t.TempDir()
		output(t, "activerouter", "keygen", filepath.Join(folder, "routers.key"))
		output(t, "activerouter", "keygen", filepath.Join(folder, "b.key"))
		checkFails(t, exec.Command("activerouter", "keygen", filepath.Join(folder, "b.key")), "2 name a new file")
		configure := func(policy string) string {
			return writeFile(t, folder, "r.yaml", "keys: [{id: 1, file: routers.key, role: router}, {id: 2, file: b.key, addresses: 10.9.2.2"+policy+"}]")
		}
		routerSocket := filepath.Join(runFolder(t), "r.sock")
		show := func(what string) string { return output(t, "activerouter", "show", what, "--socket", routerSocket) }

		plug("a", 1)
		serve := start(t, l.in("r", "activerouter", "serve", "--iface", "to-a,to-b", "--datapath", l.name, "--config", configure(", max_priority: 1"),
			"--socket", routerSocket, "--metrics", "9464")...).await("routing")
		defer serve.stop(syscall.SIGTERM)
		if said := show("stats"); !strings.Contains(said, "to-b is missing") {
			t.Error(said)
		}
		plug("b", 2)
		daemon := start(t, l.in("b", "afsp", "daemon", "--iface", "eth0", "--config", writeFile(t, folder, "b.yaml", textSpace+"keys: [{id: 2, file: b.key}]"))...).await("signalling")
		defer daemon.stop(syscall.SIGTERM)
		eventually(t, "the host to meet the router", func() bool { return strings.Contains(l.run("b", "afsp", "status"), "routers: 10.9.2.1") })

		subscribe := l.in("b", "afsp", "subscribe", "--space", "s", "--priority", "2", startsWithW)
		checkFails(t, exec.Command(subscribe[0], subscribe[1:]...), "1 max_priority of 1")
		configure(", nonsense: 1")
		_ = serve.Process.Signal(syscall.SIGHUP)
		serve.await("the old config stays")
		configure(", max_priority: 2")
		_ = serve.Process.Signal(syscall.SIGHUP)
		serve.await("reloaded")
		start(t, subscribe...).await("ready")

		b := l.simulator("b", 4000).join(textGroup)
		for round := range 2 {
			eventually(t, "both ports to start", func() bool {
				return strings.Count(output(t, "activerouter", "show", "stats", "--json", "--socket", routerSocket), `"querier": "10.9`) == 2
			})
			a := l.simulator("a", 0)
			a.must(a.SetMulticastTTL(1)).send(textGroup, "wanted, but goes nowhere")
			eventually(t, "the sender to be named", func() bool { return strings.Contains(show("routes"), "10.9.1.2 sends to 239.1.1.1 with TTL 1") })
			a.must(a.SetMulticastTTL(2)).send(textGroup, "not", "wanted")
			if b.expect("wanted"); round == 0 {
				l.run("r", "ip", "link", "del", "to-a")
				plug("a", 1)
			}
		}
		if said := l.run("r", "sh", "-c", `printf 'GET /metrics HTTP/1.0\r\n\r\n' | socat -t 20 - TCP:127.0.0.1:9464`); !strings.Contains(said, `activerouter_dropped_packets_total{reason="filtered"} 2`) {
			t.Error(said)
		}
	})
}
