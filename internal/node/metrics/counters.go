package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/activerouter/activerouter/internal/proto/router"
)

const prefix = "activerouter_"

// An output takes the metrics of one scrape. A name that ends in _total is a counter's, and any other a gauge's.
type output chan<- prometheus.Metric

func typeOf(name string) prometheus.ValueType {
	if strings.HasSuffix(name, "_total") {
		return prometheus.CounterValue
	}
	return prometheus.GaugeValue
}

func (out output) single(name, help string, value uint64) {
	description := prometheus.NewDesc(prefix+name, help, nil, nil)
	out <- prometheus.MustNewConstMetric(description, typeOf(name), float64(value))
}

// labelled gives one metric of a family that has one label.
func (out output) labelled(name, help, label, labelValue string, value float64) {
	description := prometheus.NewDesc(prefix+name, help, []string{label}, nil)
	out <- prometheus.MustNewConstMetric(description, typeOf(name), value, strings.ToValidUTF8(labelValue, "?"))
}

// counters collects one reading of "show stats".
type counters struct {
	*router.Stats
}

// Describe describes nothing, which leaves the registry to check each metric as it is collected.
func (counters) Describe(chan<- *prometheus.Desc) {}

// Collect is for prometheus.Collector.
func (s counters) Collect(metrics chan<- prometheus.Metric) {
	out := output(metrics)
	out.single("forwarded_packets_total", "Packets that left by some port.", s.Forwarded)
	out.single("unjudged_packets_total", "Packets forwarded because a filter could not read them.", s.Unjudged)
	out.single("overworked_packets_total",
		"Packets forwarded because their lookup reached its limit on work.", s.Overworked)
	out.single("fast_path_packets_total", "Packets that the kernel forwarded, filtered or shed by itself.", s.FastPath)
	out.single("exact_check_packets_total",
		"Packets for which the kernel read a box or ran its program.", s.ExactChecks)
	out.single("xdp_dropped_packets_total", "Packets dropped in a driver.", s.XDPDropped)
	out.single("xdp_redirected_packets_total", "Packets sent from driver to driver.", s.XDPRedirected)
	out.single("control_sent_bytes_total", "IGMP, PIM and AFSP sent.", s.ControlBytes)
	out.single("boxes", "Boxes in all tables.", uint64(s.Boxes))
	for reason, count := range s.Drops.ByReason() {
		out.labelled("dropped_packets_total", "Packets dropped.", "reason", reason, float64(count))
	}
	refused := map[string]uint64{
		"forged":    s.Refused.Forged,
		"replayed":  s.Refused.Replayed,
		"over_rate": s.Refused.OverRate,
	}
	for reason, count := range refused {
		const help = "AFSP messages that failed authentication."
		out.labelled("refused_messages_total", help, "reason", reason, float64(count))
	}
	for _, port := range s.Ports {
		out.portCounters(port)
	}
}

func (out output) portCounters(port router.PortStatus) {
	give := func(name, help string, value float64) { out.labelled(name, help, "port", port.Name, value) }
	up := 0.0
	if port.Address.IsValid() {
		up = 1
	}
	give("port_up", "Whether a port is in use.", up)
	give("port_groups", "Groups with members on a port.", float64(len(port.Groups)))
	give("port_routers", "PIM neighbours on a port.", float64(len(port.Routers)))
	give("port_sent_packets_total", "Data sent out of a port.", float64(port.Sent.Packets))
	give("port_sent_bytes_total", "Data sent out of a port, in IP bytes.", float64(port.Sent.Bytes))
}
