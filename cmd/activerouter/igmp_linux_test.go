package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

const (
	lanInIGMPv2 = "ports: [{name: lan, igmp_version: 2}]"
	noSettings  = "version: 1"
)

func withEachDatapath(t *testing.T, test func(t *testing.T, datapathFlag string)) {
	t.Helper()
	for _, name := range []string{"userspace", "ebpf"} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			test(t, "--datapath="+name)
		})
	}
}

// speaksIGMPv2 reports whether the machine's kernel has gone back to IGMPv2 on eth0.
func (m machine) speaksIGMPv2() bool {
	m.t.Helper()
	for line := range strings.Lines(m.run("cat", "/proc/net/igmp")) {
		if strings.Contains(line, "eth0") {
			return strings.Contains(line, "V2")
		}
	}
	m.t.Fatal("the kernel lists no IGMP state for eth0")
	return false
}

// awaitIGMPMember waits until the router knows of a member on its last port.
func (r servedRouter) awaitIGMPMember() {
	r.t.Helper()
	eventually(r.t, "the host's report", func() bool {
		ports := r.stats().Ports
		return len(ports[len(ports)-1].Groups) > 0
	})
}

// A router that knows only IGMPv2 learns of members only while the hosts report in that version.
func TestAPortSetToIGMPv2KeepsLinuxHostsInIt(t *testing.T) {
	overlap(t)
	withEachDatapath(t, func(t *testing.T, datapathFlag string) {
		middle := newMachine(t)
		senderHost := middle.newHost("in", 1, 1500)
		host := middle.newHost("lan", 2, 1500)
		receiver := host.simulator(4000).join(textGroup)
		r := serveOn(middle, lanInIGMPv2, datapathFlag, "--iface", "in,lan")
		eventually(t, "the host to speak IGMPv2", host.speaksIGMPv2)
		if senderHost.speaksIGMPv2() {
			t.Error("the setting reached another port")
		}
		r.awaitIGMPMember()
		senderHost.simulator(0).send(textGroup, "wanted")
		receiver.expect("wanted")
	})
}

func TestSIGHUPChangesAPortsIGMPVersion(t *testing.T) {
	overlap(t)
	withEachDatapath(t, func(t *testing.T, datapathFlag string) {
		middle := newMachine(t)
		sender := middle.newHost("in", 1, 1500).simulator(0)
		host := middle.newHost("lan", 2, 1500)
		receiver := host.simulator(4000).join(textGroup)
		r := serveOn(middle, noSettings, datapathFlag, "--iface", "in,lan")
		r.awaitIGMPMember()
		if host.speaksIGMPv2() {
			t.Fatal("the default is not IGMPv3")
		}

		configPath := r.Args[slices.Index(r.Args, "--config")+1]
		withTypo := "ports: [{name: lan, igmp_version: 2}, {name: lna, igmp_version: 2}]"
		if err := os.WriteFile(configPath, []byte(withTypo), 0o644); err != nil {
			t.Fatal(err)
		}
		r.reload("igmp_version has no effect on lna")
		eventually(t, "the host to speak IGMPv2", host.speaksIGMPv2)
		sender.send(textGroup, "wanted")
		receiver.expect("wanted")
	})
}

// newIGMPv2Switch puts a bridge between the router's port "lan", 10.9.2.5, and a new host, 10.9.2.2.
// The bridge queries in IGMPv2 each second, from 10.9.2.1, and so wins the election.
func newIGMPv2Switch(t *testing.T, middle machine) (host machine) {
	t.Helper()
	bridge := newMachine(t)
	host = bridge.newHost("down", 2, 1500)
	bridge.ip(
		"link add name br0 type bridge mcast_snooping 1 mcast_igmp_version 2 mcast_query_use_ifaddr 1 "+
			"mcast_query_interval 100 mcast_startup_query_interval 100 mcast_query_response_interval 20",
		"link add name uplink index 200 type veth peer name lan netns "+middle.path(),
		"address flush dev down",
		"address add 10.9.2.1/24 dev br0",
		"link set dev down master br0",
		"link set dev uplink master br0 up",
		"link set dev uplink type bridge_slave mcast_router 2",
		"link set dev br0 type bridge mcast_querier 1",
		"link set dev br0 up",
	)
	middle.ip("address add 10.9.2.5/24 dev lan", "link set up dev lan")
	eventually(t, "the bridge's query", host.speaksIGMPv2)
	return host
}

func TestABridgesIGMPv2QuerierIsNamed(t *testing.T) {
	overlap(t)
	withEachDatapath(t, func(t *testing.T, datapathFlag string) {
		middle := newMachine(t)
		middle.newHost("in", 1, 1500)
		newIGMPv2Switch(t, middle)
		r := serveOn(middle, noSettings, datapathFlag, "--iface", "in,lan")
		const note = "10.9.2.1 on lan has queried in IGMPv2"
		eventually(t, "the note", func() bool { return strings.Contains(r.show("stats"), note) })
		if said := r.show("stats"); !strings.Contains(said, "igmp_version: 2") {
			t.Errorf("the note has no fix:\n%s", said)
		}
	})
}

// holdFilter starts a host daemon on the machine, and holds a filter of textSpace until the test ends.
func (m machine) holdFilter(expression string) {
	m.t.Helper()
	socket := "--socket=" + filepath.Join(runFolder(m.t), "host.sock")
	config := writeFile(m.t, m.t.TempDir(), "host.yaml", textSpace)
	daemon := m.start("afsp", "daemon", socket, "--insecure", "--iface", "eth0", "--config", config)
	m.t.Cleanup(func() { daemon.stop(syscall.SIGTERM) })
	daemon.await("signalling")
	m.start("afsp", "subscribe", socket, "--space", "s", expression).await("ready")
}

func TestShowSaysThatAnIGMPv2QuerierKeepsAPortOpen(t *testing.T) {
	overlap(t)
	withEachDatapath(t, func(t *testing.T, datapathFlag string) {
		middle := newMachine(t)
		sender := middle.newHost("in", 1, 1500).simulator(0)
		host := newIGMPv2Switch(t, middle)
		r := serveOn(middle, textSpace, datapathFlag, "--iface", "in,lan")
		receiver := host.simulator(4000).join(textGroup)
		host.holdFilter(startsWithW)

		const note = "note: lan is open for 239.1.1.1:4000: it may have hidden members, " +
			"because 10.9.2.1 has queried in IGMPv2; set 10.9.2.1 to IGMPv3"
		eventually(t, "the note", func() bool {
			sender.send(textGroup, "not asked for")
			return strings.Contains(r.show("filters"), note)
		})
		sender.send(textGroup, "not asked for")
		receiver.expect("not asked for")
		if said := r.show("stats"); !strings.Contains(said, note) {
			t.Errorf("the stats lack the note:\n%s", said)
		}
	})
}
