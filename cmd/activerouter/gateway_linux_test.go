package main

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

func TestGatewaysInARingDeliverEachBroadcastOnce(t *testing.T) {
	inBothDatapathsAtOnce(t, func(t *testing.T, datapath string) {
		var machines []machine
		var simulators []broadcaster
		var lan bridgedLAN
		for number := 1; number <= 3; number++ {
			lan = newBridgedLAN(t, number)
			machines = append(machines, lan.plug("lan", 1))
			simulators = append(simulators, lan.newBroadcaster(3000))
		}
		simulators[0].join(gatewayGroup)
		simulators[1].to = "255.255.255.255:3000"
		// The last LAN has a second subnet, whose simulator is the one that takes part.
		machines[2].ip("address add 192.168.7.1/24 dev lan")
		other := lan.plug("eth0", 11)
		other.ip("address flush dev eth0", "address add 192.168.7.2/24 dev eth0")
		simulators[2] = broadcaster{simulator: other.simulator(3000), to: "192.168.7.255:3000"}
		for i, m := range machines {
			joinGateways(i+1, m, machines[(i+1)%3], i+1, (i+1)%3+1)
		}
		var gateways []servedGateway
		for i, m := range machines {
			interfaces := fmt.Sprintf("interfaces: [lan, wan%d, wan%d]\n", i+1, (i+2)%3+1)
			gateways = append(gateways, serveGateway(m, datapath, interfaces+gatewayRelay+gatewayNear))
		}
		for _, g := range gateways {
			g.await("relaying")
		}
		awaitExactExchange(t, simulators...)

		sentAway := func() uint64 {
			ports := gateways[0].stats().Ports
			return ports[1].Sent.Packets + ports[2].Sent.Packets
		}
		eventually(t, "only the near datagram to leave, once for each site", func() bool {
			before := sentAway()
			simulators[0].send(simulators[0].to, stateAt(9000), stateAt(900))
			simulators[1].expect(stateAt(900))
			simulators[2].expect(stateAt(900))
			return sentAway()-before == 2
		})
	})
}

func TestTwoGatewaysShareALANAndOutliveEachOther(t *testing.T) {
	inBothDatapathsAtOnce(t, func(t *testing.T, datapath string) {
		shared, remote := newBridgedLAN(t, 1), newBridgedLAN(t, 2)
		first, second, far := shared.plug("lan", 1), shared.plug("lan", 2), remote.plug("lan", 1)
		// The remote site's best route is by the gateway that stands by.
		joinGateways(1, second, far, 1, 2)
		joinGateways(2, first, far, 1, 2)
		here, there := shared.newBroadcaster(3000), remote.newBroadcaster(3000)
		const firstConfig = "interfaces: [lan, wan2]\n" + gatewayRelay + gatewayNear
		serveGateway(far, datapath, "interfaces: [lan, wan1, wan2]\n"+gatewayRelay)
		working := serveGateway(first, datapath, firstConfig)
		working.await("relaying")
		spare := serveGateway(second, datapath, "interfaces: [lan, wan1]\n"+gatewayRelay+gatewayNear)
		spare.await("standing by while 10.1.0.1")
		awaitExactExchange(t, here, there)

		working.stop(syscall.SIGKILL)
		died := time.Now()
		spare.await("relaying")
		t.Log("the spare took over after", time.Since(died))
		awaitExactExchange(t, here, there)
		t.Log("three rounds were exact after", time.Since(died))

		back := serveGateway(first, datapath, firstConfig)
		back.await("standing by while 10.1.0.2")
		t.Cleanup(func() {
			if t.Failed() {
				t.Log(back.show("routes"), back.show("filters"), spare.show("routes"), spare.show("filters"))
			}
		})
		awaitExactExchange(t, here, there)
		here.join(gatewayGroup)
		awaitExactExchange(t, here, there)
	})
}

// twoGatewaySites joins two LANs, and starts the second one's gateway.
func twoGatewaySites(t *testing.T, datapath string) (lan bridgedLAN, gateway machine, there broadcaster) {
	t.Helper()
	lan = newBridgedLAN(t, 1)
	gateway = lan.plug("lan", 1)
	remote := newBridgedLAN(t, 2)
	far := remote.plug("lan", 1)
	joinGateways(1, gateway, far, 1, 2)
	serveGateway(far, datapath, "ports: [{name: lan}, {name: wan1}]\n"+gatewayRelay).await("relaying")
	return lan, gateway, remote.newBroadcaster(3000)
}

const gatewayPorts = "interfaces: [lan, wan1]\n"

func TestAGatewayTakesOverFromAHostsRelayAndGivesBack(t *testing.T) {
	inBothDatapathsAtOnce(t, func(t *testing.T, datapath string) {
		lan, m, there := twoGatewaySites(t, datapath)
		here := lan.newBroadcaster(3000)
		g := serveGateway(m, datapath, gatewayPorts)
		g.await("routing")
		config := writeFile(t, t.TempDir(), "host.yaml", gatewaySpace)
		relay := lan.plug("eth0", 20).start("afsp", "relay", "--config", config, "--space", "air", "--iface", "eth0")
		relay.await("ready")
		awaitExactExchange(t, here, there)
		g.rewrite(gatewayPorts+gatewayRelay, "relaying")
		relay.await("standing by")
		awaitExactExchange(t, here, there)
		g.rewrite(gatewayPorts, "reloaded")
		relay.await("taking over")
		awaitExactExchange(t, here, there)
	})
}

func TestAGatewayFollowsAtItsUDPPortAndReloadsWithNoGap(t *testing.T) {
	inBothDatapathsAtOnce(t, func(t *testing.T, datapath string) {
		lan, m, there := twoGatewaySites(t, datapath)
		here := lan.newBroadcaster(3001)
		const text = gatewayPorts + "receivers: [{port: lan, space: air, follow: local, " +
			"filter: 'within($lat, $lon, 2km)'}]\nrelays:\n- {port: lan, space: air, udp_port: 3001}\n"
		g := serveGateway(m, datapath, text)
		g.await("relaying")
		awaitExactExchange(t, here, there)
		stranger := dis.EntityState{Location: geo.Position{Lat: 47, Lon: 8, Alt: 1}.Geocentric()}
		payload := stranger.Encode()
		payload[17]++ // another entity's number
		there.send(there.to, string(payload))
		here.expect(string(payload))

		for change, answer := range map[string]string{
			text + "# again":                              "reloaded",
			text + "- {port: lam, space: air}":            "site.yaml:6: the port",
			text + "- {port: lan, space: sea}":            "site.yaml:6: unknown space",
			strings.Replace(text, "wan1]", "wan1, x]", 1): "site.yaml:2: the interfaces can change only at a restart",
		} {
			writeFile(t, "", g.config, gatewaySpace+change)
			_ = g.Process.Signal(syscall.SIGHUP)
			for i := range 50 {
				there.send(there.to, stateAt(float64(i)))
				here.expect(stateAt(float64(i)))
			}
			g.await(answer)
		}
		if said := g.show("filters"); !strings.Contains(said, "lan follows 1 ") {
			t.Error(said)
		}
	})
}
