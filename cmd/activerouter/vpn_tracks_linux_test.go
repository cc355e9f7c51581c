package main

import (
	"encoding/csv"
	"flag"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

var tracksInRealTime = flag.Duration("tracks-in-real-time", 0,
	"play this much of the aircraft tracks at their own pace, in place of the whole hour at once")

// An aircraftReport is one row of the tracks.
type aircraftReport struct {
	aircraft int // numbered in order of appearance
	after    time.Duration
	at       geo.Position
}

func readAircraftReports(t *testing.T) (reports []aircraftReport) {
	t.Helper()
	const metresPerFoot = 0.3048
	file, err := os.Open(testenv.Data(t, "traces/switzerland_adsb_2018-08-01_11h.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	table, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	header, rows := table[0], table[1:]
	number := func(row []string, column string) float64 {
		value, err := strconv.ParseFloat(row[slices.Index(header, column)], 64)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	var ids []string
	for _, row := range rows {
		if !slices.Contains(ids, row[0]) {
			ids = append(ids, row[0])
		}
		reports = append(reports, aircraftReport{
			aircraft: slices.Index(ids, row[0]),
			after:    time.Duration(number(row, "timestamp")-number(rows[0], "timestamp")) * time.Millisecond,
			at: geo.Position{
				Lat: number(row, "latitude"),
				Lon: number(row, "longitude"),
				Alt: number(row, "altitude") * metresPerFoot,
			},
		})
	}
	return reports
}

// groundChord is the straight line between two places on the ellipsoid. At 20 km it is 1 cm short of the arc.
func groundChord(a, b geo.Position) float64 {
	from := geo.Position{Lat: a.Lat, Lon: a.Lon}.Geocentric()
	to := geo.Position{Lat: b.Lat, Lon: b.Lon}.Geocentric()
	return math.Hypot(math.Hypot(from[0]-to[0], from[1]-to[1]), from[2]-to[2])
}

func (s *vpnStar) sitesNear(at geo.Position) (near []*vpnSite) {
	for _, site := range s.sites {
		if groundChord(site.airport, at) <= vpnWantedMetres {
			near = append(near, site)
		}
	}
	return near
}

func (s *vpnStar) everySite(geo.Position) []*vpnSite { return s.sites }

// playTracks deals the aircraft out to the sites. It fails unless each report arrives once wherever it should.
// It returns the bytes that the tunnels have carried since they were made.
func (s *vpnStar) playTracks(reports []aircraftReport, destinations func(geo.Position) []*vpnSite) (tunnelBytes int) {
	s.t.Helper()
	// A larger burst could overflow a VPN's own socket.
	const burst = 40
	began := time.Now()
	var sent []sentPDU
	for some := range slices.Chunk(reports, burst) {
		for _, report := range some {
			if *tracksInRealTime > 0 {
				time.Sleep(time.Until(began.Add(report.after)))
			}
			from := s.sites[report.aircraft%len(s.sites)]
			sent = append(sent, s.send(from, report.at, dis.EntityStateSize, destinations(report.at)...))
		}
		s.awaitArrival(sent[len(sent)-len(some):]...)
	}
	time.Sleep(vpnQuietTime)
	deliveries := s.countSingleDeliveries(sent)
	for _, end := range s.sites[0].ends {
		tunnelBytes += end.wireGuardBytes()
	}
	s.t.Logf("%d reports in %v: %d deliveries to other sites, and %d bytes in the tunnels",
		len(sent), time.Since(began).Round(time.Millisecond), deliveries, tunnelBytes)
	return tunnelBytes
}

func (s *vpnStar) countSingleDeliveries(sent []sentPDU) (deliveries int) {
	s.t.Helper()
	for _, pdu := range sent {
		for _, site := range pdu.wantedBy {
			if copies := len(site.heard.with(pdu.label)); copies != 1 {
				s.t.Fatalf("%v: site %d got %d copies", pdu, site.number, copies)
			}
			if site != pdu.from {
				deliveries++
			}
		}
	}
	if deliveries == 0 {
		s.t.Fatal("no site wanted another's aircraft")
	}
	return deliveries
}

// awaitFlooding probes until each site's broadcasts reach all the others.
func (s *vpnStar) awaitFlooding() {
	s.t.Helper()
	eventually(s.t, "the sites to flood each other", func() bool {
		var probes []sentPDU
		for _, from := range s.sites {
			probes = append(probes, s.send(from, vpnFarAway, dis.EntityStateSize, s.sites...))
		}
		time.Sleep(vpnQuietTime)
		return len(s.faultsOf(probes)) == 0
	})
}

// The hour is played as fast as it is delivered, so the counts have all the signalling that starts the sites,
// but only seconds of what is periodic. With -tracks-in-real-time they have its true share, and these tracks are
// then so sparse that the bound is exceeded. docs/performance.md has both figures.
func TestFilteredTunnelsCarryASmallShareOfRealTracks(t *testing.T) {
	t.Parallel()
	const mostShare = 0.15
	reports := readAircraftReports(t)
	if *tracksInRealTime > 0 {
		reports = slices.DeleteFunc(reports, func(r aircraftReport) bool { return r.after >= *tracksInRealTime })
	}
	var flooded int
	filtered := map[string]*int{"userspace": new(int), "ebpf": new(int)}
	t.Run("play", func(t *testing.T) {
		t.Run("flooding", func(t *testing.T) {
			t.Parallel()
			star := newVPNStar(t, wireGuardGo{}, len(vpnAirports))
			star.serve("userspace", "none")
			star.awaitFlooding()
			flooded = star.playTracks(reports, star.everySite)
		})
		for datapath, tunnelBytes := range filtered {
			t.Run(datapath, func(t *testing.T) {
				t.Parallel()
				star := newVPNStar(t, wireGuardGo{}, len(vpnAirports))
				star.serve(datapath, "merge")
				star.awaitFiltering()
				*tunnelBytes = star.playTracks(reports, star.sitesNear)
			})
		}
	})
	for datapath, tunnelBytes := range filtered {
		if flooded == 0 || *tunnelBytes == 0 {
			t.Skip("not every run was measured")
		}
		share := float64(*tunnelBytes) / float64(flooded)
		t.Logf("%s: the tunnels carried %.2f%% of the bytes that flooding did", datapath, 100*share)
		if share >= mostShare {
			t.Errorf("%s: that is not under %g%%", datapath, 100*mostShare)
		}
	}
}
