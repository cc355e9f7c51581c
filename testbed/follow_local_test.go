package testbed_test

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/testbed"
)

// parkedAt is an entity so many kilometres north of a fixed place.
func parkedAt(entity uint16, kilometres float64) []byte {
	at := geo.Position{Lat: 47, Lon: 8}.Moved(0, 1000*kilometres)
	return (&dis.EntityState{Entity: entity, Location: at.Geocentric()}).Encode()
}

func TestFollowLocalHoldsAFilterRoundEachOfAHostsEntities(t *testing.T) {
	folder := t.TempDir()
	gone := parkedAt(3, 200)
	gone[85] |= 0x80
	own := [][]byte{parkedAt(1, 0), parkedAt(2, 100), parkedAt(3, 200), gone}
	others := [][]byte{parkedAt(11, 4), parkedAt(12, 6), parkedAt(13, 96), parkedAt(14, 50), parkedAt(15, 200)}
	writeCapture(t, folder, "own", own, 100*time.Millisecond)
	writeCapture(t, folder, "others", others, 10*time.Millisecond)
	text := fmt.Sprintf(`
topology: {routers: [r], hosts: [sim, far], links: [{each: [sim, far], to: r}]}
spaces: [{name: air, group: "239.1.2.3:3000", layout: dis}]
senders:
  - {host: sim, space: air, start: 100ms, capture: {file: %q}}
  - {host: far, space: air, start: 2s, capture: {file: %q}}
receivers: [{host: sim, space: air, follow: local, filter: "within($lat, $lon, 5km) && entity > 10"}]
`, filepath.Join(folder, "own.pcap"), filepath.Join(folder, "others.pcap"))
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) { checkDelivered(t, runText(t, mode, text), 2) })
}
