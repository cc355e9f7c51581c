package shipped

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// trafficStart is when both files begin.
var trafficStart = time.Date(2024, time.June, 1, 11, 0, 0, 0, time.UTC)

// WriteTraffic writes flights.csv and exercise.pcap into a folder.
func WriteTraffic(folder string) error {
	if err := os.WriteFile(filepath.Join(folder, "flights.csv"), []byte(flights()), 0o644); err != nil {
		return err
	}
	return writeExercise(folder)
}

// flights is an hour of aircraft that cross Switzerland in straight lines.
func flights() string {
	const (
		aircraft    = 140
		reports     = 10
		reportEvery = 90 * time.Second
		takeOffGap  = 20 * time.Second
		// stride is the metres between two reports, at 220 m/s.
		stride = 19_800
	)
	random := rand.New(rand.NewPCG(1, 1))
	var rows []string
	for number := range aircraft {
		middle := geo.Position{Lat: 46 + 1.6*random.Float64(), Lon: 6.2 + 3.6*random.Float64()}
		east, north := math.Sincos(2 * math.Pi * random.Float64())
		feet := 1000 * (24 + random.IntN(16))
		for report := range reports {
			at := trafficStart.Add(time.Duration(number)*takeOffGap + time.Duration(report)*reportEvery)
			along := stride * float64(report-reports/2)
			place := middle.Moved(along*east, along*north)
			rows = append(rows, fmt.Sprintf("%s,AR%03d,%.4f,%.4f,%d\n",
				at.Format(time.RFC3339), number+1, place.Lat, place.Lon, feet))
		}
	}
	slices.Sort(rows)
	return "time,callsign,lat,lon,altitude_ft\n" + strings.Join(rows, "")
}

// writeExercise records two forces of vehicles in central Australia, far from the aircraft.
func writeExercise(folder string) error {
	const land, forces, reach = 1, 2, 5000
	side := traffic.Span{Low: -reach, High: reach}
	fleet := traffic.Fleet{
		Entities: 10, Rate: 0.2, Duration: 50 * time.Second, Moving: 0.5, Speed: 8, Area: []traffic.Span{side, side},
	}
	turns := int(fleet.Count())
	random := rand.New(rand.NewPCG(2, 2))
	var generators []traffic.Generator
	for force := range uint8(forces) {
		class := dis.Class{Exercise: 1, Force: force + 1, Kind: 1, Domain: land}
		site := 100 + uint16(force)
		generators = append(generators, fleet.InDIS(random, turns, class, site, geo.Position{Lat: -25, Lon: 134}))
	}

	file, err := capture.Create(folder, "exercise")
	if err != nil {
		return err
	}
	from := netip.MustParseAddrPort("192.0.2.1:3000")
	group := netip.MustParseAddrPort("239.1.2.3:3000")
	for turn := range turns {
		for force, generate := range generators {
			payload := make([]byte, dis.EntityStateSize)
			generate(payload, turn)
			whole := packet.Datagram(from, group, uint16(turn*forces+force), payload)[0]
			frame := packet.Frame(packet.GroupMAC(group.Addr().As4()), [6]byte{2, 0, 0, 0, 0, 1}, whole)
			file.Write(trafficStart.Add(fleet.At(turn)), frame)
		}
	}
	return file.Close()
}
