package scenario

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// changeKeys are the keys of a link event, apart from its ends. They are also the flags of "lab link".
var changeKeys = []string{"delay", "jitter", "loss", "rate", "mtu", "reset"}

// linkKeyFor gives our key for what other tools call by another name.
var linkKeyFor = map[string]string{
	"latency":   "delay, which is one way, as in delay: 20ms",
	"bandwidth": "rate, as in rate: 100Mbit",
}

// linkMap reads a mapping that describes links. It points other tools' keys to ours, which no spelling hint would.
func linkMap(v yamlin.Value, known ...string) yamlin.Map {
	for _, key := range v.KeyValues() {
		if !key.IsScalar() {
			continue
		}
		if ours, isForeign := linkKeyFor[strings.ToLower(key.Text())]; isForeign {
			key.Fail("unknown key %q in a link; use %s", key.Text(), ours)
		}
	}
	return v.Map(known...)
}

// ParseQualityChange reads the values of a link event's keys, as given on a command line.
func ParseQualityChange(values map[string]string) (network.QualityChange, error) {
	text, err := json.Marshal(values) // JSON is YAML.
	if err != nil {
		return network.QualityChange{}, err
	}
	doc := yamlin.Parse("", text)
	change := readQualityChange(doc.Root().Map(changeKeys...))
	return change, doc.Err()
}

func readQualityChange(m yamlin.Map) network.QualityChange {
	change := network.QualityChange{Reset: m.Get("reset").Bool()}
	if v := m.Get("delay"); v.Present() {
		change.Delay = new(v.Duration(0))
	}
	if v := m.Get("jitter"); v.Present() {
		change.Jitter = new(v.Duration(0))
	}
	if v := m.Get("loss"); v.Present() {
		change.Loss = new(v.Share(0))
	}
	if m.Get("rate").Present() {
		change.Rate = new(readRateOrNone(m))
	}
	if v := m.Get("mtu"); v.Present() {
		change.MTU = new(v.Int(0, packet.MinMTU, packet.MaxMTU))
	}
	return change
}

// readRateOrNone returns zero for no limit.
func readRateOrNone(m yamlin.Map) float64 {
	if text := m.Get("rate").Text(); text == "none" || text == "0" {
		return 0
	}
	return config.ReadPort(m).Rate
}

// readLinkEvent returns one fault for each link between the event's ends.
func (l *loader) readLinkEvent(fault Fault, v yamlin.Value) (faults []Fault) {
	m := linkMap(v.Required("{ends: [r1, r2], delay: 50ms}"), append([]string{"ends"}, changeKeys...)...)
	fault.change = readQualityChange(m)
	var links []int
	for _, iface := range l.between(m.Get("ends").Required("[r1, r2]")) {
		links = append(links, l.Network.Port(iface).Link)
	}
	if fault.change.IsEmpty() {
		m.Fail("the link event changes nothing; give delay, jitter, loss, rate, mtu or reset: true")
	}
	for _, link := range slices.Compact(links) {
		if l.Network.Links[link].Partner {
			m.Fail("a partner carries the link %s, so no event can change it; change it in the partner",
				l.Network.LinkName(link))
		}
		fault.Link = link
		fault.Interfaces = l.Network.Links[link].Interfaces
		faults = append(faults, fault)
	}
	return faults
}

// resolveLinkEvents works out the quality that each link event leaves. The faults must be in time order.
func (l *loader) resolveLinkEvents() {
	latest := map[int]*network.Quality{}
	for i := range l.Faults {
		fault := &l.Faults[i]
		if fault.Kind != LinkChange {
			continue
		}
		original := &l.Network.Links[fault.Link].Quality
		if latest[fault.Link] == nil {
			// The session level runs ahead of the clock as far as a queue, and so would cross before the change.
			original.Queued = true
			latest[fault.Link] = original
		}
		fault.Quality = new(fault.change.Apply(*latest[fault.Link], *original))
		latest[fault.Link] = fault.Quality
		l.Network.ExpectQuality(fault.Link, *fault.Quality)
	}
}
