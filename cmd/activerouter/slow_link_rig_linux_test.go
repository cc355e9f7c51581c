package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// The first byte of a datagram on a slow link says what it is.
const (
	urgentKind = 1
	bulkKind   = 2
	// firstMarkerKind and those above it are wanted only after a change of filter.
	firstMarkerKind = 10
)

const slowSiteConfig = `
keys: [{id: 1, file: routers.key, role: router}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u8}], fragments: filter}]
ports: [{name: wg0, rate: 2Mbit}]
`

const slowSiteReceivers = `
receivers:
  - {port: lan, space: s, filter: "x == 1 || x == %d", priority: 255}
  - {port: lan, space: s, filter: "x == 2"}
`

// A slowLink is two sites that wireguard-go joins. One has a sender, and the other a receiver.
type slowLink struct {
	t *testing.T
	// near has the sender. Each gateway has the interfaces lan, wg0 and, beneath that, under.
	near, far             machine
	nearRouter, farRouter servedRouter
	sender                *simulator
	folder                string
	// marker is the kind that the latest change of filter has asked for.
	marker byte
	// received counts the datagrams that have arrived, by kind.
	received [256]atomic.Int64
}

func newSlowLink(t *testing.T, datapathFlag string) *slowLink {
	t.Helper()
	l := &slowLink{t: t, near: newMachine(t), far: newMachine(t), folder: t.TempDir(), marker: firstMarkerKind}
	l.sender = l.near.newHost("lan", 1, 1500).simulator(0)
	receiver := l.far.newHost("lan", 2, 1500).simulator(4000).join(textGroup)
	go l.countArrivals(receiver)
	l.joinSites()

	output(t, "activerouter", "keygen", filepath.Join(l.folder, "routers.key"))
	writeFile(t, l.folder, "near.yaml", slowSiteConfig)
	l.writeFarConfig()
	l.nearRouter = l.serve(l.near, "near", datapathFlag)
	l.farRouter = l.serve(l.far, "far", datapathFlag)
	eventually(t, "the filter to reach the sender's site", func() bool {
		l.send(urgentKind, 1)
		return strings.Contains(l.nearRouter.show("filters"), "x == 2")
	})
	return l
}

func (l *slowLink) countArrivals(receiver *simulator) {
	buffer := make([]byte, 1<<16)
	for {
		if _, _, _, err := receiver.ReadFrom(buffer); err != nil {
			return
		}
		l.received[buffer[0]].Add(1)
	}
}

func (l *slowLink) joinSites() {
	l.t.Helper()
	l.near.ip("link add name under index 200 type veth peer name under netns " + l.far.path())
	gateways := []machine{l.near, l.far}
	var secrets []string
	for range gateways {
		secrets = append(secrets, l.near.run("wg", "genkey"))
	}
	for i, gateway := range gateways {
		own, other := 1+i, 2-i
		gateway.ip(fmt.Sprintf("address add 192.0.2.%d/24 dev under", own), "link set up dev under")
		publicKey := strings.TrimSpace(gateway.runWithInput(secrets[other-1], "wg", "pubkey"))
		gateway.startWireGuardGo(
			"private-key", writeFile(l.t, l.t.TempDir(), "secret", secrets[i]), "listen-port", "51820",
			"peer", publicKey, "endpoint", fmt.Sprintf("192.0.2.%d:51820", other), "allowed-ips", "0.0.0.0/0")
		gateway.ip(
			fmt.Sprintf("address add 10.8.0.%d/30 dev wg0", own),
			"link set up dev wg0",
			fmt.Sprintf("route add 10.9.%d.0/24 dev wg0", other),
		)
	}
}

// startWireGuardGo makes wg0. Its control socket is in a /run of its own.
func (m machine) startWireGuardGo(settings ...string) {
	m.t.Helper()
	testenv.NeedTool(m.t, "wireguard-go")
	const script = "mount -t tmpfs tmpfs /run && exec wireguard-go --foreground wg0"
	daemon := m.start("unshare", "--mount", "sh", "-c", script)
	pid := strconv.Itoa(daemon.Process.Pid)
	eventually(m.t, "wireguard-go to listen", func() bool {
		_, err := os.Stat("/proc/" + pid + "/root/run/wireguard/wg0.sock")
		return err == nil
	})
	m.run(append([]string{"nsenter", "--mount", "--target", pid, "wg", "set", "wg0"}, settings...)...)
}

func (l *slowLink) serve(gateway machine, name, datapathFlag string) servedRouter {
	l.t.Helper()
	socket := filepath.Join(runFolder(gateway.t), name+".sock")
	config := filepath.Join(l.folder, name+".yaml")
	serve := gateway.start("activerouter", "serve", "--config", config, "--socket", socket,
		"--iface", "lan,wg0", datapathFlag)
	l.t.Cleanup(func() { serve.stop(syscall.SIGTERM) })
	return servedRouter{job: serve.await("routing"), socket: socket}
}

func (l *slowLink) writeFarConfig() {
	writeFile(l.t, l.folder, "far.yaml", slowSiteConfig+fmt.Sprintf(slowSiteReceivers, l.marker))
}

// changeFilter asks for a new marker, and no longer for the last. It does not wait.
func (l *slowLink) changeFilter() {
	l.t.Helper()
	// A small step would look like a moving filter, whose margin lets the next marker cross before it is asked for.
	const step = 7
	l.marker += step
	l.writeFarConfig()
	if err := l.farRouter.Process.Signal(syscall.SIGHUP); err != nil {
		l.t.Fatal(err)
	}
}

// send sends a datagram with so many bytes of payload.
func (l *slowLink) send(kind byte, size int) {
	l.t.Helper()
	l.sender.send(textGroup, string([]byte{kind})+strings.Repeat(".", size-1))
}

// setQueues gives an interface of both gateways a queueing discipline, until the returned function is called.
func (l *slowLink) setQueues(device, discipline string) (remove func()) {
	l.t.Helper()
	gateways := []machine{l.near, l.far}
	for _, gateway := range gateways {
		gateway.run(strings.Fields("tc qdisc add dev " + device + " root " + discipline)...)
	}
	return func() {
		for _, gateway := range gateways {
			gateway.run("tc", "qdisc", "del", "dev", device, "root")
		}
	}
}

// A pacer spreads datagrams of one size evenly at a rate of IP bits.
type pacer struct {
	gap  time.Duration
	next time.Time
}

func newPacer(bitsPerSecond, payloadSize int) *pacer {
	const headers, bitsPerByte = 28, 8
	bits := time.Duration(bitsPerByte * (headers + payloadSize))
	return &pacer{gap: bits * time.Second / time.Duration(bitsPerSecond), next: time.Now()}
}

// takeDue returns how many datagrams to send now. After a stall it makes up only a little of the lost time.
func (p *pacer) takeDue() (count int) {
	const mostMadeUp = 10 * time.Millisecond
	now := time.Now()
	if now.Sub(p.next) > mostMadeUp {
		p.next = now.Add(-mostMadeUp)
	}
	for ; p.next.Before(now); count++ {
		p.next = p.next.Add(p.gap)
	}
	return count
}
