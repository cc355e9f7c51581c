package core_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

func TestEachFederateHasItsOwnSwitches(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		check := func(
			get fedpro.Service[*fedpro.Nothing, *fedpro.Flag], set fedpro.Service[*fedpro.Flag, *fedpro.Nothing],
		) {
			t.Helper()
			before := must(b, get, nothing)
			for _, value := range []bool{!before.Value, before.Value} {
				must(a, set, &fedpro.Flag{Value: value})
				gives(a, get, nothing, &fedpro.Flag{Value: value})
				gives(b, get, nothing, before)
			}
		}
		check(fedpro.GetObjectClassRelevanceAdvisorySwitch, fedpro.SetObjectClassRelevanceAdvisorySwitch)
		check(fedpro.GetAttributeRelevanceAdvisorySwitch, fedpro.SetAttributeRelevanceAdvisorySwitch)
		check(fedpro.GetAttributeScopeAdvisorySwitch, fedpro.SetAttributeScopeAdvisorySwitch)
		check(fedpro.GetInteractionRelevanceAdvisorySwitch, fedpro.SetInteractionRelevanceAdvisorySwitch)
		check(fedpro.GetConveyRegionDesignatorSetsSwitch, fedpro.SetConveyRegionDesignatorSetsSwitch)
		check(fedpro.GetServiceReportingSwitch, fedpro.SetServiceReportingSwitch)
		check(fedpro.GetExceptionReportingSwitch, fedpro.SetExceptionReportingSwitch)

		action := &fedpro.Resignation{Action: fedpro.ResignAction_DELETE}
		must(a, fedpro.SetAutomaticResignDirective, action)
		throws(a, fedpro.InvalidResignAction, fedpro.SetAutomaticResignDirective, &fedpro.Resignation{Action: 9})
		gives(a, fedpro.GetAutomaticResignDirective, nothing, action)
	})
}

func joinWithSwitchStated(t *testing.T, name string, on bool) *player {
	t.Helper()
	s := newStage(t, 1)
	switches := fmt.Sprintf(`<switches><%s isEnabled="%t"/></switches></objectModel>`, name, on)
	s.fom = strings.Replace(testFOM, "</objectModel>", switches, 1)
	return s.join("a")
}

func TestTheFederationsSwitchesAreTheFOMs(t *testing.T) {
	for name, get := range map[string]fedpro.Service[*fedpro.Nothing, *fedpro.Flag]{
		fom.AutoProvide:                 fedpro.GetAutoProvideSwitch,
		fom.DelaySubscriptionEvaluation: fedpro.GetDelaySubscriptionEvaluationSwitch,
		fom.AdvisoriesUseKnownClass:     fedpro.GetAdvisoriesUseKnownClassSwitch,
		fom.AllowRelaxedDDM:             fedpro.GetAllowRelaxedDDMSwitch,
		fom.NonRegulatedGrant:           fedpro.GetNonRegulatedGrantSwitch,
	} {
		for _, on := range []bool{true, false} {
			gives(joinWithSwitchStated(t, name, on), get, nothing, &fedpro.Flag{Value: on})
		}
	}
}

func TestServiceReportsGoToAFileWhileThatSwitchIsOn(t *testing.T) {
	a := joinWithSwitchStated(t, fom.ReportsToFile, true)
	gives(a, fedpro.GetSendServiceReportsToFileSwitch, nothing, &fedpro.Flag{Value: true})
	must(a, fedpro.SetServiceReportingSwitch, &fedpro.Flag{Value: true})
	throws(a, fedpro.NameNotFound, fedpro.GetDimensionHandle, &fedpro.Name{Name: "Z"})
	must(a, fedpro.SetSendServiceReportsToFileSwitch, &fedpro.Flag{})
	a.find(fedpro.GetDimensionHandle, "X")
	const want = `{"serial":0,"service":"setServiceReportingSwitch","supplied":{"value":"true"}}
{"serial":1,"service":"getDimensionHandle","supplied":{"name":"Z"},"exception":"NameNotFound: Z"}
`
	if got := strings.Join(a.stage.Reports, ""); got != want {
		t.Errorf("the file has\n%s", got)
	}
}

func TestTheFOMsSwitchesTakeEffect(t *testing.T) {
	model, err := os.ReadFile("testdata/switches.xml")
	if err != nil {
		t.Fatal(err)
	}
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		s.fom = string(model)
		a, b := s.join("a"), s.join("b")
		class := a.find(fedpro.GetObjectClassHandle, "Boat")
		where := a.findMember(fedpro.GetAttributeHandle, class, "Where")
		a.publish(class, where)
		boat := a.register(class)
		b.subscribe(class, where)
		if producer := next(b, fedpro.DiscoverObjectInstance).Producer; producer != nil {
			t.Errorf("the discovery names the producer %v", producer)
		}
		hears(a, fedpro.ProvideAttributeValueUpdate, fedpro.MembersOf(boat, where))
		a.Drop()
		s.Run()
		must(b, fedpro.QueryAttributeOwnership, fedpro.MembersOf(boat, where))
		hears(b, fedpro.AttributeIsNotOwned, fedpro.MembersOf(boat, where))
	})
}
