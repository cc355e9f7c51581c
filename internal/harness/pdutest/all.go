package pdutest

import "testing"

// AllChecks returns every check by name, so that each datapath runs the same ones.
// The arguments say how many seeds the random lists and the shuffled fragments get.
func AllChecks(listSeeds, shuffleSeeds int) map[string]func(*testing.T, Subject) {
	return map[string]func(*testing.T, Subject){
		"list":         func(t *testing.T, s Subject) { CheckAgainstAList(t, s, listSeeds) },
		"derived bits": CheckDerivedBits,
		"no position":  CheckNoPositionAmongManyFilters,
		"stories":      CheckFragmentStories,
		"other spaces": CheckFragmentsOfOtherSpaces,
		"shuffled":     func(t *testing.T, s Subject) { CheckNoWantedFragmentIsDropped(t, s, shuffleSeeds) },
		"real":         CheckARealExercise,
	}
}
