package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// hastily makes a call with no time for a callback that is kept back to come first.
func hastily[Q, R fedpro.Message](p *player, service fedpro.Service[Q, R], arguments Q) error {
	err := hlanet.ErrUnanswered
	hlanet.Start(p.Federate, service, arguments, func(_ R, thrown error) { err = thrown })
	for p.stage.Step() {
	}
	return err
}

func TestAFederateThatDoesNotWaitForItsFirstAnswersIsToldSo(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		s.join("first")
		p := s.join("hasty")
		expect := func(want fedpro.Fault, err error) {
			t.Helper()
			if want == "" && err != nil || want != "" && !want.Is(err) {
				t.Fatalf("got %v; want %q", err, want)
			}
		}
		expect("", hastily(p, fedpro.EnableTimeConstrained, nothing))
		expect(fedpro.RequestForTimeConstrainedPending, hastily(p, fedpro.EnableTimeConstrained, nothing))
		expect(fedpro.RequestForTimeConstrainedPending, hastily(p, fedpro.NextMessageRequest, s.at(1)))
		expect("", hastily(p, fedpro.EnableTimeRegulation, s.at(1)))
		expect(fedpro.RequestForTimeRegulationPending, hastily(p, fedpro.EnableTimeRegulation, s.at(1)))
		expect(fedpro.RequestForTimeRegulationPending, hastily(p, fedpro.TimeAdvanceRequest, s.at(1)))
		p.hearsNothing()
		s.Run()
		hears(p, fedpro.TimeConstrainedEnabled, s.at(0))
		hears(p, fedpro.TimeRegulationEnabled, s.at(0))

		expect("", hastily(p, fedpro.TimeAdvanceRequest, s.at(1)))
		expect(fedpro.InTimeAdvancingState, hastily(p, fedpro.TimeAdvanceRequest, s.at(2)))
		expect(fedpro.InTimeAdvancingState, hastily(p, fedpro.ModifyLookahead, s.at(2)))
		p.hearsNothing()
		s.Run()
		hears(p, fedpro.TimeAdvanceGrant, s.at(1))

		// No later grant waits.
		expect("", hastily(p, fedpro.NextMessageRequest, s.at(2)))
		hears(p, fedpro.TimeAdvanceGrant, s.at(2))
	})
}
