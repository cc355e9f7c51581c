package report

import (
	"fmt"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// addSenders gives the rates of a live run's senders.
func (r *Report) addSenders(s *scenario.Scenario, l *ledger.Ledger) {
	for index, pace := range l.Paces() {
		if !pace.HasRate() {
			continue
		}
		sender := &s.Senders[index]
		r.Senders = append(r.Senders, Sender{
			Host:        s.Network.Nodes[sender.Host].Name,
			Space:       s.Spaces[sender.Space].Name,
			RateAsked:   pace.Asked(),
			RateReached: pace.Reached(),
			FellBehind:  pace.FellBehind(),
		})
	}
}

// Warnings returns a sentence for each way in which the run was not what its scenario asked for.
func Warnings(r *Report) (warnings []string) {
	for _, s := range r.Senders {
		if s.FellBehind {
			const format = "%s fell behind in sending to %s: it %s; lower the rate, or use --mode emu"
			rates := traffic.DescribeRates(s.RateAsked, s.RateReached)
			warnings = append(warnings, fmt.Sprintf(format, s.Host, s.Space, rates))
		}
	}
	if lost := r.Totals.ControlOverMTU; lost > 0 {
		warnings = append(warnings, fmt.Sprintf("%d control packets were lost for being over a link's mtu", lost))
	}
	return warnings
}
