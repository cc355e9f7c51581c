package metrics

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/monitor"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/router"
)

func TestPrometheusReadsTheMetrics(t *testing.T) {
	const odd = `e"t\h`
	figures := monitor.Figures{
		Ports:   []monitor.Port{{Name: odd, Saved: monitor.Count{Total: monitor.Amount{Bytes: 5}}}},
		Senders: map[string]monitor.Count{odd: {}},
		Types:   map[string]monitor.Count{odd: {}},
	}
	figures.Changes.Observe(time.Millisecond)
	figures.Changes.Observe(time.Minute)
	address, err := Serve(t.Context(), "0", func() (router.Stats, error) {
		return router.Stats{Drops: datapath.Drops{Filtered: 7}, Ports: []router.PortStatus{{Name: odd, Sent: datapath.Traffic{Bytes: 9}}}}, nil
	}, traffic(func() (monitor.Figures, error) { return figures, nil }))
	if err != nil || !strings.HasPrefix(address.String(), "127.0.0.1:") {
		t.Fatal(address, err)
	}
	response, err := http.Get("http://" + address.String() + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	var offered []string
	for name, family := range families {
		for _, metric := range family.GetMetric() {
			line := "GET /metrics " + name
			for _, label := range metric.GetLabel() {
				line += " " + label.GetName() + strings.TrimSuffix("="+label.GetValue(), "="+odd)
			}
			offered = append(offered, line)
		}
	}
	problems, err := promlint.NewWithMetricFamilies(slices.Collect(maps.Values(families))).Lint()
	if err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
	changes := families["activerouter_filter_change_seconds"].GetMetric()[0].GetHistogram()
	quick := changes.GetBucket()[slices.Index(monitor.ChangeBounds[:], 0.001)]
	saved := families["activerouter_port_saved_bytes_total"].GetMetric()[0]
	if changes.GetSampleCount() != 2 || quick.GetCumulativeCount() != 1 || saved.GetCounter().GetValue() != 5 {
		t.Errorf("%v\n%v", changes, saved)
	}
	testenv.Promise(t, "metrics.txt", offered)
	dropped, sent := families["activerouter_dropped_packets_total"].GetMetric()[0], families["activerouter_port_sent_bytes_total"].GetMetric()[0]
	if dropped.GetCounter().GetValue() != 7 || sent.GetCounter().GetValue() != 9 || sent.GetLabel()[0].GetValue() != odd {
		t.Errorf("%v\n%v", dropped, sent)
	}
}
