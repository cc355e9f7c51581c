package core_test

import (
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestBestEffortUpdatesAreThinnedToEachSubscribersRate(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		const seconds, sentPerSecond = 4, 40
		a, slow, fast, all := s.join("a"), s.join("slow"), s.join("fast"), s.join("all")
		must(slow, fedpro.SubscribeObjectClassAttributesPassivelyWithRate, ratedAt("Slow", a.car, a.noise, a.place))
		inRegion := &fedpro.AttributesInRegions{
			Class: a.car.Handle(), Pairs: pairedWith(a.noise, fast.between(0, 10)), Rate: "Fast",
		}
		must(fast, fedpro.SubscribeObjectClassAttributesWithRegionsAndRate, inRegion)
		car := carInView(a, all, a.noise)
		slow.discoversAs(car, a.car)
		fast.discoversAs(car, a.car)

		// A silence earns no burst after it.
		for range 2 {
			start := s.Now
			for i := range seconds * sentPerSecond {
				s.RunFor(start + time.Duration(i)*time.Second/sentPerSecond - s.Now)
				a.updateEach(car, a.noise)
			}
			for p, hertz := range map[*player]int{slow: 1, fast: 10, all: sentPerSecond} {
				for range hertz * seconds {
					p.reflectsJust(car, a.noise)
				}
				p.hearsNothing()
			}
			s.RunFor(time.Minute)
		}
		for range 3 {
			a.updateEach(car, a.place)
			slow.reflectsJust(car, a.place) // It is reliable.
		}
		for p, hertz := range map[*player]float64{slow: 1, fast: 10, all: 0} {
			gives(p, fedpro.GetUpdateRateValueForAttribute, memberIn(car, a.noise), &fedpro.Real{Value: hertz})
		}
	})
}

func TestAnOwnerIsToldTheFastestRateThatIsWanted(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b, c := s.join("a"), s.join("b"), s.join("c")
		a.flipOn(fedpro.SetAttributeRelevanceAdvisorySwitch)
		a.publish(a.car, a.noise)
		car := a.register(a.car)
		subscribe := fedpro.SubscribeObjectClassAttributesWithRate
		must(b, subscribe, ratedAt("Slow", b.car, b.noise))
		b.discoversAs(car, b.car)
		hears(a, fedpro.TurnUpdatesOnForObjectInstanceWithRate, ratedAt("Slow", car, a.noise))
		must(c, subscribe, ratedAt("Fast", c.car, c.noise))
		c.discoversAs(car, c.car)
		hears(a, fedpro.TurnUpdatesOnForObjectInstanceWithRate, ratedAt("Fast", car, a.noise))
		c.subscribe(c.car, c.noise)
		hears(a, fedpro.TurnUpdatesOnForObjectInstance, fedpro.MembersOf(car, a.noise))
		must(c, fedpro.UnsubscribeObjectClass, c.car.One())
		hears(a, fedpro.TurnUpdatesOnForObjectInstanceWithRate, ratedAt("Slow", car, a.noise))
	})
}

func TestRatesAreLookedUpByName(t *testing.T) {
	a := newStage(t, 1).join("a")
	for name, hertz := range map[string]float64{"Slow": 1, "Fast": 10, "HLAdefault": 0, "HLAdefaultUpdateRate": 0} {
		gives(a, fedpro.GetUpdateRateValue, spelled(name), &fedpro.Real{Value: hertz})
	}
	throws(a, fedpro.InvalidUpdateRateDesignator, fedpro.GetUpdateRateValue, spelled("Brisk"))
	inRegion := a.placesOfCarsIn(a.between(0, 1))
	inRegion.Rate = "Brisk"
	throws(a, fedpro.InvalidUpdateRateDesignator, fedpro.SubscribeObjectClassAttributesWithRegionsAndRate, inRegion)
	a.publish(a.thing, a.place)
	throws(a, fedpro.AttributeNotDefined, fedpro.GetUpdateRateValueForAttribute, memberIn(a.register(a.thing), a.speed))
}
