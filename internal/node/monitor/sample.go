package monitor

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
)

const (
	// SampleSize is the most packets in one sample.
	SampleSize = 400
	// sampleTime leaves a reading time to be answered within a second.
	sampleTime = 700 * time.Millisecond
	// sparsest bounds the cost: at any rate, about SampleSize times this many packets pass the tap while it is open.
	sparsest = 16
	// mostEntities bounds a sample, whose packets may be bundles, and what a meter remembers.
	mostEntities = 2000
)

// These stand for the type of PDU where a packet has none, or none with a name.
const (
	typeNotDIS   = "not_dis"
	typeFragment = "later_fragment"
	typeUnnamed  = "unnamed"
)

// A Plan says how to take one sample: wait for Delay, and then take OneIn packets for at most Longest.
type Plan struct {
	Delay   time.Duration
	Longest time.Duration
	OneIn   int
}

// PlanSample suits a rate in packets a second. A short sample starts at a random moment,
// so that it does not keep step with a sender that sends once a second.
func PlanSample(rate float64) Plan {
	expected := max(1, rate*sampleTime.Seconds())
	oneIn := min(sparsest, math.Ceil(expected/SampleSize))
	spare := max(0, 1-SampleSize*oneIn/expected)
	delay := time.Duration(rand.Float64() * spare * float64(sampleTime))
	return Plan{Delay: delay, Longest: sampleTime - delay, OneIn: int(oneIn)}
}

// A Sample sums up the packets that were sampled.
type Sample struct {
	Flows    []FlowSample `json:"flows"`
	Entities []Entity     `json:"entities"`
}

// A FlowSample sums up the sampled packets of one flow.
type FlowSample struct {
	Source netip.Addr `json:"source"`
	Group  netip.Addr `json:"group"`
	// Types shares the packets among the types of PDU. A bundle is shared by the sizes of its PDUs.
	Types map[string]Amount `json:"types"`
}

// An Entity is where an Entity State put it.
type Entity struct {
	// ID is SITE:APPLICATION:ENTITY.
	ID       string  `json:"id"`
	Exercise uint8   `json:"exercise"`
	Marking  string  `json:"marking"`
	Force    string  `json:"force"`
	Lat      float64 `json:"lat"`
	Lon      float64 `json:"lon"`
}

// An entityKey tells entities apart. Two exercises may use one ID.
type entityKey struct {
	exercise uint8
	id       string
}

func (e Entity) key() entityKey { return entityKey{exercise: e.Exercise, id: e.ID} }

// A Tally makes a Sample from packets.
type Tally struct {
	// inPorts has the incoming port of each flow that has a route.
	inPorts    map[flow]string
	carriesDIS func(netip.AddrPort) bool
	// isDIS remembers the answers of carriesDIS.
	isDIS    map[netip.AddrPort]bool
	types    map[flow]map[string]Amount
	entities map[entityKey]Entity
}

// NewTally returns one that counts the packets of some routes.
func NewTally(routes []router.RouteStatus, carriesDIS func(netip.AddrPort) bool) *Tally {
	t := &Tally{
		inPorts:    map[flow]string{},
		carriesDIS: carriesDIS,
		isDIS:      map[netip.AddrPort]bool{},
		types:      map[flow]map[string]Amount{},
		entities:   map[entityKey]Entity{},
	}
	for _, route := range routes {
		t.inPorts[flowOf(route)] = route.In
	}
	return t
}

// Add counts an IP packet, if it came by its route's incoming port.
func (t *Tally) Add(port string, raw []byte) {
	p, err := packet.Parse(raw)
	if err != nil || p.IsControl() {
		return
	}
	of := flow{source: p.Source(), group: p.Destination()}
	in, isRouted := t.inPorts[of]
	if !isRouted || in != port {
		return
	}
	if t.types[of] == nil {
		t.types[of] = map[string]Amount{}
	}
	whole := Amount{Packets: 1, Bytes: float64(len(p))}
	pdus, otherwise := t.findPDUs(p)
	if len(pdus) == 0 {
		addTo(t.types[of], otherwise, whole)
	}
	size := 0
	for _, pdu := range pdus {
		size += len(pdu)
	}
	for _, pdu := range pdus {
		addTo(t.types[of], typeName(pdu), whole.times(float64(len(pdu))/float64(size)))
		t.noteEntity(pdu)
	}
}

// findPDUs returns a packet's PDUs or, if it has no whole one, the type to count it under.
func (t *Tally) findPDUs(p packet.IPv4) (pdus [][]byte, otherwise string) {
	const headerSize = 12
	if !p.StartsDatagram() {
		return nil, typeFragment
	}
	udpPort, payload, _ := p.UDP()
	if p.IsFragment() {
		udpPort, payload, _ = p.FirstFragment()
	}
	session := netip.AddrPortFrom(p.Destination(), udpPort)
	if _, isKnown := t.isDIS[session]; !isKnown {
		t.isDIS[session] = t.carriesDIS(session)
	}
	if !t.isDIS[session] || len(payload) < headerSize {
		return nil, typeNotDIS
	}
	if p.IsFragment() {
		return dis.PDUs(payload), typeName(payload)
	}
	return dis.PDUs(payload), typeNotDIS
}

// typeName gives one name to all the types that have none, which bounds the labels of a metric.
func typeName(pdu []byte) string {
	if int(dis.Type(pdu)) >= len(dis.PDUTypes) {
		return typeUnnamed
	}
	return dis.PDUTypes.Name(dis.Type(pdu))
}

func (t *Tally) noteEntity(pdu []byte) {
	const (
		idAt       = 12
		forceAt    = 18
		markingAt  = 129
		markingEnd = 140
		// A position outside these distances from the Earth's centre, in metres, has no place on a map.
		nearest, farthest = 3e6, 1e9
	)
	if !dis.IsEntityState(pdu) || len(t.entities) == mostEntities {
		return
	}
	location := dis.Location(pdu)
	distance := math.Hypot(math.Hypot(location[0], location[1]), location[2])
	isOnMap := distance > nearest && distance < farthest
	if !isOnMap {
		return
	}
	at := geo.FromGeocentric(location)
	idPart := func(number int) uint16 { return binary.BigEndian.Uint16(pdu[idAt+2*number:]) }
	marking, _, _ := bytes.Cut(pdu[markingAt:markingEnd], []byte{0})
	entity := Entity{
		ID:       fmt.Sprintf("%d:%d:%d", idPart(0), idPart(1), idPart(2)),
		Exercise: dis.Exercise(pdu),
		Marking:  strings.Map(printableASCII, string(marking)),
		Force:    dis.Forces.Name(pdu[forceAt]),
		Lat:      at.Lat,
		Lon:      at.Lon,
	}
	t.entities[entity.key()] = entity
}

func printableASCII(character rune) rune {
	if character < ' ' || character > '~' {
		return '?'
	}
	return character
}

// Sample returns what has been counted.
func (t *Tally) Sample() Sample {
	sample := Sample{Entities: slices.Collect(maps.Values(t.entities))}
	for of, types := range t.types {
		sample.Flows = append(sample.Flows, FlowSample{Source: of.source, Group: of.group, Types: types})
	}
	return sample
}
