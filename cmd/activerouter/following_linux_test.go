package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/relay"
)

const (
	followedGroup  = "239.1.2.3:3000"
	followedSpace  = `spaces: [{name: air, group: "` + followedGroup + `", layout: dis}]` + "\n"
	followedFilter = "within($lat, $lon, 1km) || site == 9"
	followedRadius = 1000
	followedSpeed  = 300
	// The crowd stands in 10 rows of 100, along the flight.
	followedCrowd = 1000
)

var followedStart = geo.Position{Lat: 47, Lon: 8}

// followedState is an entity that is some metres east and north of followedStart, and flies east.
func followedState(site, entity int, east, north, speed float64) string {
	at := followedStart.Moved(east, north)
	e := dis.EntityState{Site: uint16(site), Application: 1, Entity: uint16(entity), Location: at.Geocentric()}
	e.Velocity = at.Velocity(speed, 0, 0)
	return string(e.Encode())
}

func placeInFollowedCrowd(entity int) (east, north float64) {
	return float64(entity%100)*200 - 6000, float64(entity/100)*300 - 1350
}

// A followedFlight is a plain UDP program that flies one entity, and another that sends the crowd.
type followedFlight struct {
	t                    *testing.T
	own, receiver, crowd *simulator
	// reportTo is where the flying entity's reports go.
	reportTo string
	markers  int
}

// deliver sends Entity States from the crowd's host, and returns the numbers of those that arrive.
// A marker that the filter always admits ends the batch.
func (f *followedFlight) deliver(states ...string) map[int]bool {
	f.t.Helper()
	f.markers++
	marker := followedState(9, f.markers, 0, 0, 0)
	f.crowd.send(followedGroup, append(states, marker)...)
	arrived := map[int]bool{}
	for buffer := make([]byte, 1<<16); ; {
		_ = f.receiver.SetReadDeadline(time.Now().Add(patience))
		size, _, _, err := f.receiver.ReadFrom(buffer)
		f.receiver.must(err)
		if string(buffer[:size]) == marker {
			return arrived
		}
		if binary.BigEndian.Uint16(buffer[12:]) == 2 {
			arrived[int(binary.BigEndian.Uint16(buffer[16:]))] = true
		}
	}
}

func (f *followedFlight) reaches(east, north float64) bool {
	return f.deliver(followedState(2, 0, east, north, 0))[0]
}

// fly reports every 5 s of the flight's own clock, so that a slow machine changes nothing. At each second, the crowd
// is sent before the report is, and so meets the filter that the last report made.
func (f *followedFlight) fly() {
	f.t.Helper()
	eventually(f.t, "filtering to start", func() bool { return !f.reaches(0, 0) })
	for second := range 16 {
		east := float64(second * followedSpeed)
		if second > 0 {
			f.checkCrowd(east)
		}
		if second%5 == 0 {
			f.own.send(f.reportTo, followedState(1, 1, east, 0, followedSpeed))
			eventually(f.t, "the filter to move", func() bool { return f.reaches(east+followedRadius+3000, 0) })
		}
	}
	// A report that comes late widens the filter, so each try has a new one.
	const last = 15 * followedSpeed
	eventually(f.t, "far entities to be filtered", func() bool {
		f.own.send(f.reportTo, followedState(1, 1, last, 0, followedSpeed))
		return !f.reaches(last-3000, 0) && !f.reaches(last+5000, 0) && !f.reaches(last, 3500)
	})
}

func (f *followedFlight) checkCrowd(ownEast float64) {
	f.t.Helper()
	const batch = 50
	for first := 0; first < followedCrowd; first += batch {
		var states []string
		for entity := first; entity < first+batch; entity++ {
			east, north := placeInFollowedCrowd(entity)
			states = append(states, followedState(2, entity, east, north, 0))
		}
		arrived := f.deliver(states...)
		for entity := first; entity < first+batch; entity++ {
			east, north := placeInFollowedCrowd(entity)
			if distance := math.Hypot(east-ownEast, north); distance < followedRadius && !arrived[entity] {
				f.t.Fatalf("%.0f m into the flight, entity %d was missed at %.0f m", ownEast, entity, distance)
			}
		}
	}
}

// sendWhatIsHardToSee sends a bundle in fragments. Its last entity is parked 50 km north.
func (f *followedFlight) sendWhatIsHardToSee() {
	f.t.Helper()
	bundle := strings.Repeat(followedState(1, 2, 0, 40_000, 0), 30) + followedState(1, 3, 0, 50_000, 0)
	f.own.send(f.reportTo, bundle)
	eventually(f.t, "a fragmented bundle to be followed", func() bool { return f.reaches(0, 50_900) })
}

func TestASubscriptionFollowsAFlightThroughACrowd(t *testing.T) {
	overlap(t)
	const topology = "topology: {routers: [r1, r2], hosts: [a, b], links: [{ends: [a, r1]}, {ends: [r1, r2]}, " +
		"{ends: [r2, b]}]}\n"
	upWith(t, topology+followedSpace, func(t *testing.T, l testLab) {
		subscribe := func(target string) *job {
			args := l.in("b", "afsp", "subscribe", "--space", "air", "--follow", target, followedFilter)
			return start(t, args...).await("ready")
		}
		local := subscribe("local")
		f := &followedFlight{t: t, own: l.simulator("b", 0), crowd: l.simulator("a", 0), reportTo: followedGroup}
		f.receiver = l.simulator("b", 3000).join(followedGroup)
		f.own.must(f.own.SetMulticastLoopback(false))
		l.simulator("b", relay.Port).send(followedGroup, followedState(3, 1, 0, 0, 0))
		f.fly()
		f.reportTo = "255.255.255.255:3000"
		f.sendWhatIsHardToSee()
		if said := l.run("b", "afsp", "status"); !strings.Contains(said, "has 3 entities: 1:1:1, 1:1:2, 1:1:3") {
			t.Error(said)
		}

		slip := start(t, l.in("b", "afsp", "subscribe", "--space", "air", "force == 300")...)
		slip.await("ready").await("warning: ").stop(syscall.SIGTERM)

		named := subscribe("4:1:7")
		defer named.stop(syscall.SIGTERM)
		local.stop(syscall.SIGTERM)
		f.deliver(followedState(4, 7, 0, -90_000, 0))
		eventually(t, "an entity on another host to be followed", func() bool { return f.reaches(0, -90_900) })
		status := decoded[ctl.HostStatus](t, l.in("b", "afsp", "status")...)
		if following := status.Subscriptions[len(status.Subscriptions)-1].Following; following.Entities != 1 {
			t.Errorf("%+v", following)
		}
	})
}

func TestARouterFollowsAFlightThroughACrowd(t *testing.T) {
	overlap(t)
	config := func(filter string) string {
		return followedSpace + fmt.Sprintf("receivers: [{port: lan, space: air, follow: local, filter: %q}]", filter)
	}
	for _, flags := range []string{"--datapath userspace", "--datapath ebpf", "--datapath ebpf --xdp"} {
		t.Run(flags, func(t *testing.T) {
			isolate(t)
			middle := newMachine(t)
			lan := middle.newHost("lan", 2, 1500)
			f := &followedFlight{t: t, own: lan.simulator(0), reportTo: "10.9.2.255:3000"}
			f.crowd = middle.newHost("wan", 1, 1500).simulator(0)
			f.receiver = lan.simulator(3000).join(followedGroup)
			r := serveOn(middle, config(followedFilter), append(strings.Fields(flags), "--iface", "wan,lan")...)

			// Neither a relay's copy nor what another router forwards to the LAN is local.
			lan.simulator(relay.Port).send(f.reportTo, followedState(3, 1, 0, 0, 0))
			lan.ip("address add 10.9.1.77/32 dev eth0")
			sendFollowedFrom(lan, "10.9.1.77", followedState(3, 2, 0, 0, 0))
			f.fly()
			f.reportTo = followedGroup
			f.sendWhatIsHardToSee()
			// Once the flow has a rule, XDP would drop its reports.
			f.own.send(followedGroup, followedState(1, 3, 0, 50_000, 0))
			eventually(t, "the router to be idle", func() bool { return !r.stats().Busy })
			f.own.send(followedGroup, followedState(1, 4, 0, 70_000, 0))
			eventually(t, "a multicast report to be followed", func() bool { return f.reaches(0, 70_900) })
			sendFollowedFrom(middle, "10.9.2.1", followedState(1, 5, 0, 80_000, 0))
			eventually(t, "the router's own entity to be followed", func() bool { return f.reaches(0, 80_900) })

			path := r.Args[slices.Index(r.Args, "--config")+1]
			writeFile(t, "", path, config(strings.Replace(followedFilter, "1km", "2km", 1)))
			r.reload("reloaded")
			if !f.reaches(0, 51_900) {
				t.Error("a reload forgot a parked entity")
			}
			const note = "lan follows 5 entities: 1:1:1, 1:1:2, 1:1:3, 1:1:4, 1:1:5"
			if said := r.show("filters"); !strings.Contains(said, note) {
				t.Error(said)
			}
		})
	}
}

// sendFollowedFrom sends to the group from one of a machine's addresses, by the interface that has it.
func sendFollowedFrom(m machine, address, payload string) {
	m.t.Helper()
	err := m.Do(func() error {
		conn, err := net.ListenUDP("udp4", udp(address+":0"))
		if err != nil {
			return err
		}
		defer conn.Close()
		_, err = conn.WriteTo([]byte(payload), udp(followedGroup))
		return err
	})
	if err != nil {
		m.t.Fatal(err)
	}
}
