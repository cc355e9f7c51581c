package monitor

import (
	"maps"

	"github.com/activerouter/activerouter/internal/proto/router"
)

// A mix is the sampled packets of a flow, by type of PDU.
type mix map[string]Amount

func (m mix) sum() (sum Amount) {
	for _, amount := range m {
		sum = sum.plus(amount)
	}
	return sum
}

// arrivals is the data that met a route during one interval.
type arrivals struct {
	bySender, byType, byOutPort map[string]Amount
}

// learnMixes blends each flow's sample into its mix, and forgets the flows that have gone.
func (m *meter) learnMixes(next Reading) {
	mixes := map[flow]mix{}
	for _, route := range next.Routes {
		mixes[flowOf(route)] = m.mixes[flowOf(route)]
	}
	for _, sampled := range next.Sample.Flows {
		of := flow{source: sampled.Source, group: sampled.Group}
		blend := mix(maps.Clone(sampled.Types))
		for name, amount := range mixes[of] {
			const negligible = 0.01
			if amount.Packets > negligible {
				addTo(blend, name, amount.times(sampleMemory))
			}
		}
		mixes[of] = blend
	}
	m.mixes = mixes
}

// usualMix stands in for that of a flow that no sample has caught.
func (m *meter) usualMix(stats *router.Stats) mix {
	usual := mix{}
	for _, known := range m.mixes {
		for name, amount := range known {
			addTo(usual, name, amount)
		}
	}
	if len(usual) > 0 {
		return usual
	}
	var sent Amount
	for _, port := range stats.Ports {
		sent = sent.plus(amountOf(port.Sent))
	}
	sent.Packets = max(1, sent.Packets)
	return mix{typeUnsampled: sent}
}

// countArrivals scales each flow's mix to the packets that the datapath counted.
func (m *meter) countArrivals(next Reading) arrivals {
	before := map[flow]uint64{}
	for _, route := range m.last.Routes {
		before[flowOf(route)] = route.Packets
	}
	usual := m.usualMix(&next.Stats)
	arrived := arrivals{bySender: map[string]Amount{}, byType: map[string]Amount{}, byOutPort: map[string]Amount{}}
	for _, route := range next.Routes {
		// A flow's count falls when one of its rules goes, and what is left of it is then not new.
		packets := float64(route.Packets - min(route.Packets, before[flowOf(route)]))
		if packets == 0 {
			continue
		}
		known := m.mixes[flowOf(route)]
		if len(known) == 0 {
			known = usual
		}
		sampled := known.sum()
		for name, amount := range known {
			addTo(arrived.byType, name, amount.times(packets/sampled.Packets))
		}
		whole := Amount{Packets: packets, Bytes: packets * sampled.Bytes / sampled.Packets}
		addTo(arrived.bySender, route.Source.String(), whole)
		if route.Note != "" {
			continue // The flow would go nowhere even with no filter.
		}
		for _, port := range route.Out {
			addTo(arrived.byOutPort, port, whole)
		}
	}
	return arrived
}
