package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// The lab's one space and its entities have names that would be markup, if they did not stay text.
const watchedLab = `
topology:
  routers: [r1, r2]
  hosts: [sim, tower, ops]
  links: [{ends: [sim, r1]}, {ends: [r1, r2]}, {ends: [r2, tower]}, {ends: [r1, ops]}]
spaces: [{name: "<i>air", group: "239.1.1.1:4000", layout: dis, pdus: all}]
`

// sendWhileWatched sends some of the payloads every 20 ms, in turn, until stop.
func sendWhileWatched(s *simulator, payloads []string) (stop func()) {
	ctx, cancel := context.WithCancel(s.t.Context())
	var sending sync.WaitGroup
	sending.Go(func() {
		for next := 0; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			for range 5 + rand.IntN(12) {
				_, _ = s.WriteTo([]byte(payloads[next%len(payloads)]), nil, udp(textGroup))
				next++
			}
		}
	})
	stop = func() {
		cancel()
		sending.Wait()
	}
	s.t.Cleanup(stop)
	return stop
}

// exerciseOverTheAlps is Entity States, with a Signal PDU after every tenth.
func exerciseOverTheAlps() (payloads []string) {
	random := rand.New(rand.NewPCG(1, 2))
	for number := range 300 {
		at := geo.Position{Lat: 45.9 + 2*random.Float64(), Lon: 5.6 + 4.4*random.Float64()}
		state := dis.EntityState{Site: 1, Application: 1, Entity: uint16(number), Location: at.Geocentric()}
		state.Force = uint8(1 + number%3)
		state.Marking = "<img src=x>"
		payloads = append(payloads, string(state.Encode()))
		if number%10 == 0 {
			signal := make([]byte, 200)
			copy(signal, []byte{7, 1, 26, 4, 0, 0, 0, 0, 0, 200})
			payloads = append(payloads, string(signal))
		}
	}
	return payloads
}

func TestTheLivePageShowsALabInChromium(t *testing.T) {
	testenv.NeedTool(t, "chromium")
	isolate(t)
	l := testLab{t: t, name: "alps"}
	output(t, "activerouter", "lab", "up", writeFile(t, t.TempDir(), "lab.yaml", watchedLab), "--name", l.name)
	t.Cleanup(func() { output(t, "activerouter", "lab", "down", l.name) })
	checkFails(t, exec.Command("activerouter", "lab", "web", "alpes"), "2 mean \"alps\"")
	checkFails(t, exec.Command("activerouter", "lab", "web", l.name, "--listen", "a:b:c"), "2 --listen must be a port")
	server := start(t, "activerouter", "lab", "web", l.name, "--listen", "0")
	tab := openLiveTab(t, server.line())
	tab.awaitText("headline", "No data is being forwarded")
	tab.awaitText("grid-note", "No port has a filter")
	tab.checkLayouts("idle")

	subscribe := func(host, expression string) *job {
		return start(t, l.in(host, "afsp", "subscribe", "--space", "<i>air", expression)...).await("ready")
	}
	subscribers := []*job{
		subscribe("tower", "over(47.46, 8.55, 45km) && !over(47.46, 8.55, 15km) || within(46.24, 6.11, 30km)"),
		subscribe("ops", "lat > 46.2 && lat < 46.7 && lon > 8 && lon < 9.5 && pdu != signal || pdu == fire"),
	}
	l.simulator("tower", 4000).join(textGroup)
	l.simulator("ops", 4000).join(textGroup)
	stop := sendWhileWatched(l.simulator("sim", 0), exerciseOverTheAlps())
	tab.awaitText("headline", "Filters are keeping back about")
	tab.awaitText("types", "entity_state", "signal")
	tab.awaitText("senders", l.node("sim").Addresses[0].Addr().String())
	tab.awaitText("neighbours", l.node("r2").Addresses[0].Addr().String())
	tab.awaitText("routers", "r1", "r2")
	tab.awaitText("boxes", "<i>air: ", "over(47.46, 8.55, ")
	tab.awaitText("entity-list", "<img src=x>")
	tab.awaitTrue(`document.querySelectorAll("img, li i:not([class])").length == 0`)
	tab.awaitTrue(isPainted(47.46, 8.93) + " && !" + isPainted(47.46, 8.56))
	if os.Getenv("ACTIVEROUTER_SCREENSHOTS") != "" {
		time.Sleep(15 * time.Second) // The plots then have more to show.
	}
	tab.checkLayouts("busy")

	stop()
	for _, subscriber := range subscribers {
		subscriber.stop(syscall.SIGTERM)
	}
	subscribe("tower", "over(-17, 179.5, 1500km) || over(86, 20, 1200km)")
	tab.do(chromedp.Click(chromedp.CSS("#world")))
	for _, inside := range [][2]float64{{-17, 172}, {-17, -172}, {87, -160}, {80, 20}} {
		tab.awaitTrue(isPainted(inside[0], inside[1]))
	}
	tab.awaitTrue("!" + isPainted(-17, 100) + " && !" + isPainted(78, -160))
	tab.keep("live-whole-earth")

	tab.value(`byId("router").selectedIndex = 1`)
	tab.awaitText("about", "r2")
	if err := syscall.Kill(l.node("r2").PID, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	tab.awaitText("failure", "r2: ")
	output(t, "activerouter", "lab", "restart", l.name, "r2")
	tab.awaitTrue(`byId("failure").hidden`)
	server.stop(syscall.SIGINT)
	tab.awaitText("failure", "has stopped", "The figures below are from")
	tab.keep("live-gone")
}

// packetSocketsOf counts those in a router's network namespace.
func packetSocketsOf(t *testing.T, r servedRouter) int {
	t.Helper()
	table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/packet", r.Process.Pid))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Count(string(table), "\n")
}

func TestEveryDatapathIsWatched(t *testing.T) {
	for _, flag := range []string{"--datapath=userspace", "--datapath=ebpf", "--xdp"} {
		t.Run(flag, func(t *testing.T) {
			f := newFork(t, 1500, flag)
			sockets := packetSocketsOf(t, f.servedRouter)
			watcher := monitor.New(monitor.DaemonAt(f.socket))
			var figures monitor.Figures
			awaitFigures := func(what string, holds func() bool) {
				eventually(t, what, func() bool {
					var err error
					figures, err = watcher.Read(t.Context())
					return err == nil && holds()
				})
			}
			// No port wants these, so XDP drops them unless they are passed up to be sampled.
			stop := sendWhileWatched(f.sender, []string{stateAt(9000)})
			awaitFigures("a sampled entity", func() bool { return len(figures.Entities) == 1 })
			stop()
			awaitFigures("each filtered packet to be counted as saved", func() bool {
				near := figures.Ports[1]
				isIdle := figures.HasRates && near.Offered.Rate.Packets == 0
				return isIdle && near.Saved.Total.Packets == float64(f.stats().Drops.Filtered)
			})
			const size = packet.HeaderSize + packet.UDPHeaderSize + dis.EntityStateSize
			offered := figures.Ports[1].Offered.Total
			arrived := figures.Senders["10.9.1.2"].Total
			offeredBack := figures.Ports[0].Offered.Total.Packets
			if offered != arrived || offered.Bytes != size*offered.Packets || offeredBack != 0 {
				t.Errorf("%+v arrived, and the ports have %+v", arrived, figures.Ports)
			}
			if len(figures.Filters.Terms) != 2 || figures.Types["entity_state"].Total.Packets == 0 {
				t.Errorf("%+v\n%+v", figures.Filters, figures.Types)
			}
			if packetSocketsOf(t, f.servedRouter) != sockets {
				t.Error("a tap is open while nobody watches")
			}
			if before := f.stats().XDPDropped; flag == "--xdp" {
				f.sender.send(textGroup, stateAt(9000))
				eventually(t, "XDP to drop again", func() bool { return f.stats().XDPDropped > before })
			}
		})
	}
}

func TestServeShowsItsPageOnLoopback(t *testing.T) {
	testenv.NeedTool(t, "socat")
	isolate(t)
	m := newMachine(t)
	m.ip("link set up dev lo")
	m.newHost("near", 2, 1500)
	m.newHost("far", 3, 1500)
	serveOn(m, twoSpheres, "--iface", "near,far", "--web", "9465")
	const request = "GET /figures HTTP/1.0\r\nHost: localhost\r\n\r\n"
	said := m.runWithInput(request, "socat", "-t", "20", "-", "TCP:127.0.0.1:9465,shut-none")
	if !strings.Contains(said, "within(47, 8, 5000)") {
		t.Error(said)
	}
	if listening := m.run("ss", "-Hltn"); !strings.Contains(listening, "127.0.0.1:9465") {
		t.Error(listening)
	}
}

func TestAReadingHasSomeOfManyBoxesAndWhatIsFollowed(t *testing.T) {
	isolate(t)
	m := newMachine(t)
	local := m.newHost("near", 2, 1500).simulator(0)
	m.newHost("far", 3, 1500)
	var values []string
	for value := range 2000 {
		values = append(values, fmt.Sprint(2*value))
	}
	r := serveOn(m, `
spaces:
  - {name: air, group: "239.1.1.1:4000", layout: dis}
  - {name: line, group: "239.1.1.2:4000", fields: [{name: x, offset: 0, type: u32}]}
receivers:
  - {port: near, space: air, follow: local, filter: "over($lat, $lon, 20km)"}
  - {port: far, space: line, filter: "x in [`+strings.Join(values, ", ")+`]"}
`, "--iface", "near,far")
	watcher := monitor.New(monitor.DaemonAt(r.socket))
	var figures monitor.Figures
	isAtTheEntity := func(term monitor.Term) bool {
		return term.Area != nil && len(term.Area.Circles) == 1 && math.Abs(term.Area.Circles[0].Lat-47) < 0.1
	}
	before, err := watcher.Read(t.Context())
	if err != nil || slices.ContainsFunc(before.Filters.Terms, isAtTheEntity) {
		t.Fatal(before, err)
	}
	local.send(textGroup, stateAt(0))
	eventually(t, "the filter round the entity", func() bool {
		figures, _ = watcher.Read(t.Context())
		return slices.ContainsFunc(figures.Filters.Terms, isAtTheEntity)
	})
	terms := figures.Filters.Terms
	if len(terms) != monitor.MostTerms || figures.Filters.Total <= len(values) {
		t.Errorf("%d of %d boxes", len(terms), figures.Filters.Total)
	}
	if first := terms[0]; first.Space != "line" || !strings.HasPrefix(first.Text, "x == ") || first.Area != nil {
		t.Errorf("%+v", first)
	}
	if !strings.Contains(strings.Join(figures.Notes, "\n"), "near follows 1 entity") {
		t.Error(figures.Notes)
	}
}

func TestBenchForwardComparesAWatchedRouter(t *testing.T) {
	isolate(t)
	cases := decoded[[]bench.ForwardCase](t,
		"activerouter", "bench", "forward", "--watched", "--boxes", "100", "--rounds", "1", "--window", "5ms")
	for _, row := range cases[0].Routers {
		isOurs := row.Name == "ebpf" || row.Name == "userspace"
		if isOurs != (row.Watched.Median > 0) {
			t.Errorf("%+v", row)
		}
	}
}

func TestASampleIsOfTheChosenTunnelsMulticast(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedFile(t, "/dev/net/tun")
	var tunnels [2]*netlink.Tuntap
	var tap sock.Frames
	err := newMachine(t).Do(func() (err error) {
		for i := range tunnels {
			tunnels[i] = &netlink.Tuntap{Mode: netlink.TUNTAP_MODE_TUN, Flags: netlink.TUNTAP_NO_PI, Queues: 1}
			tunnels[i].Name = fmt.Sprint("tun", i)
			if err := netlink.LinkAdd(tunnels[i]); err != nil {
				return err
			}
			t.Cleanup(func() { _ = tunnels[i].Fds[0].Close() })
			if err := netlink.LinkSetUp(tunnels[i]); err != nil {
				return err
			}
		}
		tap, err = sock.TapSample([]int{tunnels[0].Index}, 1)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	defer tap.Close()
	arrive := func(tunnel int, to, payload string) []byte {
		sent := packet.Datagram(udp("10.9.1.2:1").AddrPort(), udp(to).AddrPort(), 1, []byte(payload))[0]
		if _, err := tunnels[tunnel].Fds[0].Write(sent); err != nil {
			t.Fatal(err)
		}
		return sent
	}
	arrive(1, textGroup, "another tunnel's")
	arrive(0, "10.9.1.1:4000", "unicast")
	want := arrive(0, textGroup, "sampled")
	_ = tap.SetReadDeadline(time.Now().Add(patience))
	if got, _, err := tap.Read(make([]byte, packet.MTU)); !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
