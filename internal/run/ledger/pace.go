package ledger

import (
	"time"

	"github.com/activerouter/activerouter/internal/model/traffic"
)

// Paces returns how each of the scenario's senders kept to its schedule. It is nil for an emulated run.
func (l *Ledger) Paces() []traffic.Pace {
	if l.liveSentAt == nil {
		return nil
	}
	paces := make([]traffic.Pace, len(l.scenario.Senders))
	firstDue := make([]time.Duration, len(paces))
	for id, send := range l.scenario.Sends[:l.Sends] {
		pace := &paces[send.Sender]
		if pace.Sent == 0 {
			firstDue[send.Sender] = send.At
		}
		pace.Sent++
		pace.Planned = send.At - firstDue[send.Sender]
		pace.Taken = l.liveSentAt[id] - firstDue[send.Sender]
	}
	return paces
}
