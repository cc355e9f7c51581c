package monitor

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
)

const (
	// mostSenders get a count of their own. The rest share that of otherSenders.
	mostSenders  = 100
	otherSenders = "other"
	// typeUnsampled takes the packets of a flow while no sample has had any packet at all.
	typeUnsampled = "not_sampled"
	// entityLife is how long an entity is shown after it was last sampled.
	entityLife = 15 * time.Second
	// sampleMemory is the weight that a flow's earlier samples keep when it has a new one.
	sampleMemory = 0.5
	mostNotes    = 50
)

// A sighting is an entity, and the daemon's uptime when it was sampled.
type sighting struct {
	Entity
	at time.Duration
}

// A meter turns each reading of a router into figures. The zero value is ready.
type meter struct {
	last     Reading
	figures  Figures
	mixes    map[flow]mix
	entities map[entityKey]sighting
}

func (m *meter) hint() ctl.WatchHint {
	hint := ctl.WatchHint{FiltersVersion: m.figures.Filters.Version}
	for _, count := range m.figures.Senders {
		hint.Rate += count.Rate.Packets
	}
	return hint
}

// add takes the next reading. The first of a daemon counts all that its present flows have carried.
func (m *meter) add(next Reading) Figures {
	if next.Started != m.last.Started {
		*m = meter{}
	}
	perSecond := 0.0
	if m.last.Started != 0 && next.Uptime > m.last.Uptime {
		perSecond = 1 / (next.Uptime - m.last.Uptime).Seconds()
	}
	m.learnMixes(next)
	arrived := m.countArrivals(next)
	control := Amount{Bytes: float64(growth(m.last.Stats.ControlBytes, next.Stats.ControlBytes))}
	figures := Figures{
		Datapath: next.Stats.Datapath,
		Uptime:   next.Uptime.Seconds(),
		HasRates: perSecond > 0,
		Control:  m.figures.Control.advance(control, perSecond),
		Senders:  advanceAll(m.figures.Senders, m.limitSenders(arrived.bySender), perSecond),
		Types:    advanceAll(m.figures.Types, arrived.byType, perSecond),
		Notes:    notesOf(next),
		Filters:  next.Filters,
		Entities: m.updateEntities(next),
		Changes:  next.Changes,
	}
	forgetSenders(figures.Senders, next.Routes)
	if next.Filters.Version == m.figures.Filters.Version {
		figures.Filters = m.figures.Filters
	}
	for number, status := range next.Stats.Ports {
		figures.Ports = append(figures.Ports, m.advancePort(number, status, arrived.byOutPort[status.Name], perSecond))
	}
	m.last = next
	m.figures = figures
	return figures
}

// growth takes a count that has fallen for one that has started again.
func growth(before, after uint64) uint64 {
	if after < before {
		return after
	}
	return after - before
}

// limitSenders gives the free places to the busiest new senders, and counts the others together.
func (m *meter) limitSenders(bySender map[string]Amount) map[string]Amount {
	busiestFirst := func(a, b string) int {
		return cmp.Or(cmp.Compare(bySender[b].Packets, bySender[a].Packets), cmp.Compare(a, b))
	}
	limited := map[string]Amount{}
	free := mostSenders - len(m.figures.Senders)
	for _, sender := range slices.SortedFunc(maps.Keys(bySender), busiestFirst) {
		_, hasPlace := m.figures.Senders[sender]
		switch {
		case hasPlace:
			limited[sender] = bySender[sender]
		case free > 0:
			limited[sender] = bySender[sender]
			free--
		default:
			addTo(limited, otherSenders, bySender[sender])
		}
	}
	return limited
}

// forgetSenders frees the places of the senders that have no route left.
func forgetSenders(senders map[string]Count, routes []router.RouteStatus) {
	kept := map[string]bool{otherSenders: true}
	for _, route := range routes {
		kept[route.Source.String()] = true
	}
	maps.DeleteFunc(senders, func(sender string, _ Count) bool { return !kept[sender] })
}

func advanceAll(before map[string]Count, more map[string]Amount, perSecond float64) map[string]Count {
	after := map[string]Count{}
	for name, count := range before {
		after[name] = Count{Total: count.Total}
	}
	for name, amount := range more {
		after[name] = before[name].advance(amount, perSecond)
	}
	return after
}

func (m *meter) advancePort(number int, status router.PortStatus, offered Amount, perSecond float64) Port {
	var port Port
	var before router.PortStatus
	if number < len(m.figures.Ports) {
		port = m.figures.Ports[number]
		before = m.last.Stats.Ports[number]
	}
	sent := Amount{
		Packets: float64(growth(before.Sent.Packets, status.Sent.Packets)),
		Bytes:   float64(growth(before.Sent.Bytes, status.Sent.Bytes)),
	}
	unsent := unsentPart(offered, sent)
	saved := Amount{}
	if shed := float64(growth(before.Shed, status.Shed)); unsent.Packets > shed {
		saved = unsent.times(1 - shed/unsent.Packets)
	}
	return Port{
		Name:        status.Name,
		Address:     status.Address,
		Offered:     port.Offered.advance(sent.plus(unsent), perSecond),
		Sent:        port.Sent.advance(sent, perSecond),
		Saved:       port.Saved.advance(saved, perSecond),
		Routers:     status.Routers,
		AFSPRouters: status.AFSPRouters,
		Groups:      len(status.Groups),
	}
}

// unsentPart holds the estimate of bytes to the exact counts of packets.
// So a port that sends every packet saves nothing, whatever sizes were sampled.
func unsentPart(offered, sent Amount) Amount {
	packets := offered.Packets - sent.Packets
	if packets <= 0 {
		return Amount{}
	}
	// Where few packets are unsent, the difference in bytes is mostly the sample's error.
	const few = 0.1
	if packets < few*offered.Packets {
		return offered.times(packets / offered.Packets)
	}
	return Amount{Packets: packets, Bytes: max(0, offered.Bytes-sent.Bytes)}
}

// updateEntities keeps the entities that were sampled most lately.
func (m *meter) updateEntities(next Reading) []Entity {
	if m.entities == nil {
		m.entities = map[entityKey]sighting{}
	}
	for _, entity := range next.Sample.Entities {
		m.entities[entity.key()] = sighting{Entity: entity, at: next.Uptime}
	}
	newestFirst := func(a, b sighting) int { return cmp.Or(cmp.Compare(b.at, a.at), cmp.Compare(a.ID, b.ID)) }
	var entities []Entity
	for _, seen := range slices.SortedFunc(maps.Values(m.entities), newestFirst) {
		if len(entities) == mostEntities || next.Uptime-seen.at > entityLife {
			delete(m.entities, seen.key())
		} else {
			entities = append(entities, seen.Entity)
		}
	}
	return entities
}

// notesOf joins the notes of "show stats" and "show routes", with none twice.
func notesOf(reading Reading) []string {
	notes := slices.Clone(reading.Stats.Notes)
	for _, route := range reading.Routes {
		if route.Note != "" && len(notes) < mostNotes && !slices.Contains(notes, route.Note) {
			notes = append(notes, route.Note)
		}
	}
	return notes
}
