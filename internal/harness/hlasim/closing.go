package hlasim

import (
	"bytes"

	"github.com/activerouter/activerouter/internal/hla/timing"
)

// mostClosingSteps is far more than the federates need to reach the horizon.
const mostClosingSteps = 200_000

// closeRun has every federate advance past all timestamps. Then nothing may be left to wait for.
func (s *simulation) closeRun() {
	s.closing = true
	for _, a := range s.dismissed {
		a.session.Drop()
	}
	s.comeToRest()
	// A message in receive order may have come after a federate's last grant.
	for _, a := range s.actors {
		a.request(timing.Advance, s.horizon())
	}
	s.comeToRest()
	s.checkAtRest()
}

func (s *simulation) comeToRest() {
	for step, moving := 0, true; moving && s.Violation == ""; step++ {
		moving = s.network.StepOrWait()
		for _, a := range s.actors {
			if !a.calling && (a.doDuty() || a.makeForHorizon()) {
				moving = true
			}
		}
		if step > mostClosingSteps {
			s.report(Deadlock, "the federates never come to rest")
		}
	}
}

func (s *simulation) checkAtRest() {
	for _, a := range s.actors {
		if a.calling || a.frozen || a.clock.mode != "" || a.clock.time != s.horizon() {
			s.report(Deadlock, "%s is stuck at %+v", a.name, a.clock)
		}
	}
	for _, a := range s.actors {
		a.checkLedger()
		a.checkFederateObjects()
	}
	s.checkRefusals()
	agreed := s.network.Hosts[0].Core.Snapshot()
	for _, h := range s.liveHosts()[1:] {
		if !bytes.Equal(h.Core.Snapshot(), agreed) {
			s.report(HostsDiffer, "host %d does not have the coordinator's state", h.ID)
		}
	}
}

func (s *simulation) countNetwork() {
	s.Counts["runs in "+string(s.kind)]++
	s.Counts["filtered datagrams"] += s.network.Filtered
	s.Counts["lost datagrams"] += s.network.Lost
	for _, h := range s.liveHosts() {
		s.Counts["repairs"] += int(h.Core.Repairs())
	}
}
