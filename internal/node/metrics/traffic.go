package metrics

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/activerouter/activerouter/internal/node/monitor"
)

// NewTraffic returns a collector of the live page's figures. Each scrape takes a sample of the traffic.
func NewTraffic(ctx context.Context, watcher *monitor.Watcher) prometheus.Collector {
	return traffic(func() (monitor.Figures, error) { return watcher.Read(ctx) })
}

// traffic collects the figures that it returns.
type traffic func() (monitor.Figures, error)

// Describe is as for counters.
func (traffic) Describe(chan<- *prometheus.Desc) {}

// Collect gives nothing if the reading fails, so that the scrape still has the router's counters.
func (read traffic) Collect(metrics chan<- prometheus.Metric) {
	figures, err := read()
	if err != nil {
		return
	}
	out := output(metrics)
	for _, port := range figures.Ports {
		out.portTraffic(port)
	}
	for sender, count := range figures.Senders {
		give := func(name, help string, value float64) { out.labelled(name, help, "sender", sender, value) }
		give("sender_packets_total", "Data that arrived from a sender.", count.Total.Packets)
		give("sender_bytes_total", "Data that arrived from a sender, in IP bytes. An estimate.", count.Total.Bytes)
	}
	for pdu, count := range figures.Types {
		give := func(name, help string, value float64) { out.labelled(name, help, "pdu", pdu, value) }
		give("pdu_packets_total", "Data that arrived, by type of PDU. An estimate.", count.Total.Packets)
		give("pdu_bytes_total", "Data that arrived, by type of PDU, in IP bytes. An estimate.", count.Total.Bytes)
	}
	out.single("notes", "Notes on why the network may be silent, or carry too much.", uint64(len(figures.Notes)))
	out <- changeHistogram(figures.Changes)
}

func (out output) portTraffic(port monitor.Port) {
	give := func(name, help string, value float64) { out.labelled(name, help, "port", port.Name, value) }
	offered, saved := port.Offered.Total, port.Saved.Total
	give("port_offered_packets_total", "Data that a port would send with no filter.", offered.Packets)
	give("port_offered_bytes_total", "IP bytes that a port would send with no filter. An estimate.", offered.Bytes)
	give("port_saved_bytes_total", "IP bytes that a port's filters kept back. An estimate.", saved.Bytes)
	give("port_afsp_routers", "Neighbours on a port that speak AFSP.", float64(len(port.AFSPRouters)))
}

func changeHistogram(changes monitor.ChangeTimes) prometheus.Metric {
	const help = "Time from a request's change arriving until it is in force all the way to the senders."
	atMost := map[float64]uint64{}
	var count uint64
	for bucket, inBucket := range changes.Buckets {
		count += inBucket
		if bucket < len(monitor.ChangeBounds) {
			atMost[monitor.ChangeBounds[bucket]] = count
		}
	}
	description := prometheus.NewDesc(prefix+"filter_change_seconds", help, nil, nil)
	return prometheus.MustNewConstHistogram(description, count, changes.Seconds, atMost)
}
