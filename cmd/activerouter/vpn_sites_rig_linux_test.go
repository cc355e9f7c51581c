package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/geo"
)

const (
	vpnDISPort     = 3000
	vpnEthernetMTU = 1500
	// vpnWantedMetres is the radius that each site wants round its airport.
	vpnWantedMetres = 20_000
)

// The hub is at Zurich, and the other sites at Geneva and Basel.
var vpnAirports = []geo.Position{{Lat: 47.458, Lon: 8.548}, {Lat: 46.238, Lon: 6.109}, {Lat: 47.590, Lon: 7.529}}

// A vpnSite is a gateway, and a LAN with one simulator. Only the gateway runs anything of ours.
type vpnSite struct {
	number  int
	airport geo.Position
	gateway machine
	// publicAddress is where the other gateways see this one.
	publicAddress string
	ends          []*vpnEnd
	router        servedRouter
	simulator     *simulator
	// heard has what reached the simulator, and tunnelled what reached the gateway through a tunnel.
	heard     *labelTally
	tunnelled *labelTally
}

func (s *vpnSite) lanSubnet() int { return 100 + s.number }
func (s *vpnSite) lan() string    { return fmt.Sprintf("10.9.%d.0/24", s.lanSubnet()) }

func (s *vpnSite) broadcast(pdu []byte) {
	s.gateway.t.Helper()
	s.simulator.send(fmt.Sprintf("10.9.%d.255:%d", s.lanSubnet(), vpnDISPort), string(pdu))
}

// A vpnStar is sites that are joined by a tunnel from each to the first, the hub.
type vpnStar struct {
	t     *testing.T
	vpn   vpnProgram
	sites []*vpnSite
	// labels counts the PDUs that have been made, so that each has a label of its own.
	labels int
}

// newVPNStar starts the tunnels, but not the routers. The last site is behind a masquerading firewall.
func newVPNStar(t *testing.T, vpn vpnProgram, siteCount int) *vpnStar {
	t.Helper()
	testenv.NeedRoot(t)
	testenv.NeedFile(t, "/dev/net/tun")
	star := &vpnStar{t: t, vpn: vpn}
	internet := newMachine(t)
	internet.forwardUnicast()
	for number := range siteCount {
		site := &vpnSite{number: number, airport: vpnAirports[number]}
		site.gateway = internet.newHost(fmt.Sprint("site", number), number, vpnEthernetMTU)
		site.publicAddress = fmt.Sprintf("10.9.%d.2", number)
		if number == siteCount-1 {
			site.gateway = site.gateway.newMasqueradedHost()
		}
		site.simulator = site.gateway.newHost("lan", site.lanSubnet(), vpnEthernetMTU).simulator(vpnDISPort)
		site.heard = tallyDatagrams(site.simulator)
		site.tunnelled = tallyTunnelledPackets(site.gateway)
		star.sites = append(star.sites, site)
	}
	for _, spoke := range star.sites[1:] {
		star.joinToHub(spoke)
	}
	return star
}

func (m machine) forwardUnicast() {
	m.t.Helper()
	m.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
}

// newMasqueradedHost makes this machine a firewall, and returns a host behind it that nobody outside can call.
func (m machine) newMasqueradedHost() machine {
	m.t.Helper()
	const privateSubnet = 50
	m.forwardUnicast()
	m.runWithInput(`table ip firewall {
		chain out { type nat hook postrouting priority srcnat; oifname "eth0" masquerade random; }
	}`+"\n", "nft", "--file", "-")
	return m.newHost("inside", privateSubnet, vpnEthernetMTU)
}

func (s *vpnStar) joinToHub(spoke *vpnSite) {
	s.t.Helper()
	const firstUDPPort = 51820
	hub := s.sites[0]
	hubEnd := &vpnEnd{machine: hub.gateway, name: fmt.Sprint("to", spoke.number), listens: true}
	hubEnd.farLANs = []string{spoke.lan()}
	spokeEnd := &vpnEnd{machine: spoke.gateway, name: "hub", peer: hubEnd}
	hubEnd.peer = spokeEnd
	for _, other := range s.sites {
		if other != spoke {
			spokeEnd.farLANs = append(spokeEnd.farLANs, other.lan())
		}
	}
	for i, end := range []*vpnEnd{hubEnd, spokeEnd} {
		end.address = fmt.Sprintf("10.99.%d.%d", spoke.number, i+1)
		end.hubAddress = hub.publicAddress
		end.udpPort = firstUDPPort + spoke.number
		s.vpn.makeIdentity(end)
	}
	s.vpn.start(hubEnd)
	s.vpn.start(spokeEnd)
	hub.ends = append(hub.ends, hubEnd)
	spoke.ends = append(spoke.ends, spokeEnd)
}

const vpnSiteConfig = `version: 1
interfaces: [%s]
keys: [{id: 1, file: sites.key, role: router}]
filtering: {strategy: %s}
spaces: [{name: air, group: "239.1.2.3:3000", layout: dis, pdus: all}]
receivers: [{port: lan, space: air, filter: "over(%g, %g, %d)"}]
relays: [{port: lan, space: air}]
`

// serve starts one command at each site. With the strategy "none" the routers flood, as any multicast router does.
func (s *vpnStar) serve(datapath, strategy string) {
	s.t.Helper()
	folder, err := os.MkdirTemp("", "sites") //nolint:usetesting // a socket path must be short
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = os.RemoveAll(folder) })
	output(s.t, "activerouter", "keygen", filepath.Join(folder, "sites.key"))
	for _, site := range s.sites {
		interfaces := []string{"lan"}
		for _, end := range site.ends {
			interfaces = append(interfaces, end.name)
		}
		text := fmt.Sprintf(vpnSiteConfig,
			strings.Join(interfaces, ", "), strategy, site.airport.Lat, site.airport.Lon, vpnWantedMetres)
		config := writeFile(s.t, folder, fmt.Sprint(site.number, ".yaml"), text)
		socket := filepath.Join(folder, fmt.Sprint(site.number, ".sock"))
		serve := site.gateway.start("activerouter", "serve",
			"--config", config, "--datapath", datapath, "--socket", socket)
		site.router = servedRouter{job: serve.await("routing"), socket: socket}
		s.t.Cleanup(site.stopRouter)
	}
}

// stopRouter first logs the router's state, if the test has failed.
func (s *vpnSite) stopRouter() {
	t := s.gateway.t
	defer s.router.stop(syscall.SIGTERM)
	if t.Failed() {
		t.Logf("site %d:\n%s%s%s", s.number, s.router.show("routes"), s.router.show("filters"), s.router.show("stats"))
	}
}
