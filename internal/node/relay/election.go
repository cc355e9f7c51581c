// Package relay joins a LAN's UDP broadcasts to a multicast group, both ways,
// for simulators that can only broadcast.
//
// Run is the relay of a host, and a Gateway is that of a router. Start with election.go, which both obey.
package relay

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// Port is the UDP source port of all that a relay sends, by which relays know
// each other's copies. Beacons go to it too.
const Port = config.RelaySourcePort

const (
	beaconGap = 200 * time.Millisecond
	// silence is how long a relay waits for others before it takes over.
	silence = 3*beaconGap + beaconGap/2
)

// An election leaves one relay active for each group and broadcast port of a LAN.
// A beacon is the subject, an 8-byte rank, and 1 if its sender is active.
type election struct {
	subject, rank []byte
	active        bool
	// yieldedAt is when a relay with the better claim was last heard.
	yieldedAt time.Duration
}

func newElection(group netip.AddrPort, broadcastPort uint16, rank uint64) *election {
	subject := binary.BigEndian.AppendUint16(packet.AppendAddr([]byte("AFR1"), group.Addr()), group.Port())
	return &election{subject: binary.BigEndian.AppendUint16(subject, broadcastPort), rank: binary.BigEndian.AppendUint64(nil, rank)}
}

// tick returns the beacon to send.
func (e *election) tick(now time.Duration) []byte {
	beacon := append(append(bytes.Clone(e.subject), e.rank...), 0)
	if e.active = e.active || now-e.yieldedAt >= silence; e.active {
		beacon[len(beacon)-1] = 1
	}
	return beacon
}

// hear lets an active relay stay so, and otherwise prefers the lower rank.
func (e *election) hear(now time.Duration, beacon []byte) {
	rest, ours := bytes.CutPrefix(beacon, e.subject)
	if !ours || len(rest) != len(e.rank)+1 {
		return
	}
	order, active := bytes.Compare(rest[:len(e.rank)], e.rank), rest[len(e.rank)] == 1
	if order != 0 && active && !e.active || order < 0 && active == e.active {
		e.active, e.yieldedAt = false, now
	}
}
