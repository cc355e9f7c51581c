package fom

import (
	"slices"
	"strings"
	"testing"
)

// listNames lists each class by its full name, and each member after its class.
func listNames(m *Model) []string {
	var names []string
	for _, tree := range m.classTrees() {
		for name, class := range tree.classes {
			names = append(names, name)
			for member := range class.Members {
				names = append(names, name+" "+member)
			}
		}
	}
	return names
}

func TestBaseHasAllOfTheMIMOf2010(t *testing.T) {
	base := Base()
	mim := readReal(t, "HLAstandardMIM.xml")
	expectEqual(t, "the file's interactions", len(mim.Interactions), 85)
	for name, want := range mim.Interactions {
		expectEqual(t, name, base.Interactions[name].Delivery, want.Delivery)
	}
	for name, class := range mim.Objects {
		for member, want := range class.Members {
			expectEqual(t, member, base.Objects[name].Members[member], want)
		}
	}
	for name, want := range mim.Dimensions {
		expectEqual(t, name, base.Dimensions[name], want)
	}
	// The file adds nothing but its edition's switch.
	base.Switches[ConveyProducer] = false
	expectEqual(t, "merged", federate(t, mim), base)
}

func TestBaseAddsOnlyWhatHLA4Does(t *testing.T) {
	older := listNames(readReal(t, "HLAstandardMIM.xml"))
	var added []string
	for _, name := range listNames(Base()) {
		if !slices.Contains(older, name) && !strings.Contains(name, "DirectedInteraction") {
			added = append(added, name[strings.LastIndexByte(name, ' ')+1:])
		}
	}
	expectEqual(t, "the members", union(added, nil), strings.Fields(`HLAadvisoriesUseKnownClass HLAallowRelaxedDDM
		HLAattributeRelevanceAdvisory HLAattributeScopeAdvisory HLAautomaticResignAction HLAdelaySubscriptionEvaluation
		HLAdirectedInteractionsReceived HLAdirectedInteractionsSent HLAexceptionReporting
		HLAinteractionRelevanceAdvisory HLAnonRegulatedGrant HLAobjectClassRelevanceAdvisory HLAreportServiceFile
		HLAreturnedArgument HLAsendServiceReportsToFile HLAserviceReporting HLAserviceType HLAsyncPointName`))
	const directedClasses = 10
	expectEqual(t, "the interactions", len(Base().Interactions), 85+directedClasses)
}

func TestAModuleMayUseTheMIMsDimension(t *testing.T) {
	expectEqual(t, "check", federate(t, readFile(t, "testdata/mim-dimension.xml")).Check(), nil)
}

func TestBaseSharesNothing(t *testing.T) {
	want := string(Base().XML())
	for _, tree := range Base().classTrees() {
		for _, class := range tree.classes {
			clear(class.Dimensions)
			for _, member := range class.Members {
				clear(member.Dimensions)
			}
			clear(class.Members)
		}
		clear(tree.classes)
	}
	expectEqual(t, "the next base", string(Base().XML()), want)
}
