package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// manageTime makes a federate regulating and constrained, at time zero.
func (p *player) manageTime(lookahead int) {
	p.t.Helper()
	must(p, fedpro.EnableTimeRegulation, p.stage.at(lookahead))
	hears(p, fedpro.TimeRegulationEnabled, p.stage.at(0))
	must(p, fedpro.EnableTimeConstrained, nothing)
	hears(p, fedpro.TimeConstrainedEnabled, p.stage.at(0))
}

func TestANextMessageRequestReturnsAtTheNextMessage(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		s.Loss = 1
		a, b := s.join("a"), s.join("b")
		a.manageTime(1)
		b.manageTime(1)
		a.publish(a.thing, a.noise)
		b.subscribe(b.thing, b.noise)
		update := federate.OneValue(a.register(a.thing), a.noise, []byte("late"))
		next(b, fedpro.DiscoverObjectInstance)
		update.Time = s.at(1_000_000).Time
		must(a, fedpro.UpdateAttributeValuesWithTime, update)

		must(b, fedpro.NextMessageRequest, s.at(2_000_000))
		b.hearsNothing()
		must(a, fedpro.NextMessageRequest, s.at(2_000_000))
		if got := next(b, fedpro.ReflectAttributeValuesWithTime); got.ReceivedOrder != fedpro.Order_TIMESTAMP {
			t.Errorf("it came in %v order", got.ReceivedOrder)
		}
		hears(b, fedpro.TimeAdvanceGrant, s.at(1_000_000))
	})
}
