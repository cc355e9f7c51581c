package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

func TestRegulationHoldsBackTheConstrainedUntilItIsDisabled(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(s *stage, a, b *player) {
		gives(b, fedpro.QueryGALT, nothing, s.validTime(5))
		gives(a, fedpro.QueryGALT, nothing, undefinedTime)
		must(b, fedpro.TimeAdvanceRequest, s.at(9))
		b.hearsNothing()
		gives(b, fedpro.QueryLogicalTime, nothing, s.at(0))
		must(a, fedpro.DisableTimeRegulation, nothing)
		b.isGrantedTime(9)
		gives(b, fedpro.QueryLogicalTime, nothing, s.at(9))
		gives(b, fedpro.QueryLITS, nothing, undefinedTime)
	})
}

func TestTimeRolesRefuseTheWrongState(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(s *stage, a, b *player) {
		throws(a, fedpro.TimeRegulationAlreadyEnabled, fedpro.EnableTimeRegulation, s.at(1))
		throws(b, fedpro.TimeConstrainedAlreadyEnabled, fedpro.EnableTimeConstrained, nothing)
		throws(a, fedpro.TimeConstrainedIsNotEnabled, fedpro.DisableTimeConstrained, nothing)
		throws(b, fedpro.TimeRegulationIsNotEnabled, fedpro.DisableTimeRegulation, nothing)
		throws(b, fedpro.TimeRegulationIsNotEnabled, fedpro.QueryLookahead, nothing)
		throws(b, fedpro.TimeRegulationIsNotEnabled, fedpro.ModifyLookahead, s.at(1))
		for _, bad := range []*fedpro.AtTime{{}, s.minusOneTime()} {
			throws(b, fedpro.InvalidLookahead, fedpro.EnableTimeRegulation, bad)
			throws(a, fedpro.InvalidLookahead, fedpro.ModifyLookahead, bad)
		}
		must(b, fedpro.TimeAdvanceRequest, s.at(9))
		throws(b, fedpro.InTimeAdvancingState, fedpro.EnableTimeRegulation, s.at(1))

		c := s.join("c")
		c.regulateFrom(0, 5)
		c.constrainAtZero()
		must(c, fedpro.TimeAdvanceRequest, s.at(9))
		throws(c, fedpro.InTimeAdvancingState, fedpro.ModifyLookahead, s.at(2))
		throws(s.connect("outsider"), fedpro.FederateNotExecutionMember, fedpro.EnableTimeConstrained, nothing)
	})
}

func (s *stage) minusOneTime() *fedpro.AtTime {
	data := []byte{0xbf, 0xf0, 0, 0, 0, 0, 0, 0}
	if s.time == timing.Integer {
		data = []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	}
	return &fedpro.AtTime{Time: &fedpro.Time{Data: data}}
}

func TestConstraintWaitsForTheRegulatorsToCatchUp(t *testing.T) {
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		a.regulateFrom(0, 1)
		b.stepTimeTo(10)
		must(b, fedpro.EnableTimeConstrained, nothing)
		throws(b, fedpro.RequestForTimeConstrainedPending, fedpro.EnableTimeConstrained, nothing)
		for _, advance := range allTimeAdvances {
			throws(b, fedpro.RequestForTimeConstrainedPending, advance, s.at(11))
		}
		a.shoutAtTime(3)
		b.hearsShoutAtTime(3, onlySentStamped)
		a.stepTimeTo(8)
		b.hearsNothing()
		a.stepTimeTo(9)
		hears(b, fedpro.TimeConstrainedEnabled, s.at(10))
	})
}

func TestDisablingConstraintDeliversWhatWaitedAndGrants(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		a.shoutAtTime(50)
		must(b, fedpro.NextMessageRequest, s.at(70))
		must(b, fedpro.DisableTimeConstrained, nothing)
		b.hearsShoutAtTime(50, onlySentStamped)
		b.isGrantedTime(70)
	})
}

func TestALateRegulatorStartsAtTheLeastSafeTime(t *testing.T) {
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		b.constrainAtZero()
		must(b, fedpro.TimeAdvanceRequestAvailable, s.at(120))
		b.isGrantedTime(120)
		a.regulateFrom(100, 20)
		a.shoutAtTime(120)
		must(a, fedpro.DisableTimeRegulation, nothing)

		// This grant closes its time, so the regulator must be just after 100.
		must(b, fedpro.TimeAdvanceRequest, s.at(120))
		b.hearsShoutAtTime(120, bothStamped)
		b.isGrantedTime(120)
		must(a, fedpro.EnableTimeRegulation, s.at(20))
		justAfter := &fedpro.Time{Data: s.time.Encode(s.time.FromNumber(100) + 1)}
		hears(a, fedpro.TimeRegulationEnabled, &fedpro.AtTime{Time: justAfter})
		throws(a, fedpro.InvalidLogicalTime, fedpro.SendInteractionWithTime, a.shoutStamped(120))
	})
}

func TestARegulatorIsEnabledWhileOthersJoinAndAdvance(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		a.stepTimeTo(9)
		must(b, fedpro.TimeAdvanceRequest, s.at(30))
		c := s.join("c")
		c.constrainAtZero()
		c.regulateFrom(8, 2)
		s.join("d").constrainAtZero()
		a.stepTimeTo(40)
		b.hearsNothing()
		c.stepTimeTo(29)
		b.isGrantedTime(30)
	})
}

func TestTheRestGoOnWhenARegulatorCrashes(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		c := s.join("c")
		c.regulateFrom(0, 1)
		a.shoutAtTime(5)
		must(b, fedpro.NextMessageRequest, s.at(10))
		a.Drop()
		s.Run()
		b.hearsNothing()
		if c.Host == b.Host {
			c.Drop()
		} else {
			c.Host.Crash()
		}
		s.Run()
		b.hearsShoutAtTime(5, bothStamped)
		b.isGrantedTime(5)
	})
}

func TestLookaheadRisesAtOnceAndFallsAsTimePasses(t *testing.T) {
	withRegulatorAndConstrained(t, 2, func(s *stage, a, b *player) {
		must(b, fedpro.TimeAdvanceRequest, s.at(9))
		must(a, fedpro.ModifyLookahead, s.at(10))
		b.isGrantedTime(9)
		must(a, fedpro.ModifyLookahead, s.at(1))
		gives(a, fedpro.QueryLookahead, nothing, s.at(10))
		a.stepTimeTo(4)
		gives(a, fedpro.QueryLookahead, nothing, s.at(6))
		throws(a, fedpro.InvalidLogicalTime, fedpro.SendInteractionWithTime, a.shoutStamped(9))
		a.stepTimeTo(20)
		gives(a, fedpro.QueryLookahead, nothing, s.at(1))
		gives(b, fedpro.QueryGALT, nothing, s.validTime(21))
	})
}

func TestReceiveOrderWaitsForAnAdvanceUnlessDeliveryIsAsynchronous(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(s *stage, a, b *player) {
		shout := &fedpro.Send{Of: a.shout.Handle()}
		throws(b, fedpro.AsynchronousDeliveryAlreadyDisabled, fedpro.DisableAsynchronousDelivery, nothing)
		must(a, fedpro.SendInteraction, shout)
		b.hearsNothing()
		must(b, fedpro.EnableAsynchronousDelivery, nothing)
		next(b, fedpro.ReceiveInteraction)
		throws(b, fedpro.AsynchronousDeliveryAlreadyEnabled, fedpro.EnableAsynchronousDelivery, nothing)
		must(a, fedpro.SendInteraction, shout)
		next(b, fedpro.ReceiveInteraction)

		must(b, fedpro.DisableAsynchronousDelivery, nothing)
		must(a, fedpro.SendInteraction, shout)
		b.hearsNothing()
		must(b, fedpro.TimeAdvanceRequest, s.at(1))
		next(b, fedpro.ReceiveInteraction)
		b.isGrantedTime(1)
	})
}
