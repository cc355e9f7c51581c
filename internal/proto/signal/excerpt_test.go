package signal

import (
	"testing"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

func TestALargeRequestLeavesRoomForSmallOnesInAnExcerpt(t *testing.T) {
	if share := fairShare([]int{100_000, 3, 7}, 500); share != 490 {
		t.Errorf("the share is %d", share)
	}
	in := mergeInput{terms: map[wire.Term]bvh.ID{"a": 1, "b": 2, "c": 3}, hulls: map[wire.Term]bvh.ID{"hull": 4}}
	if terms := in.someTerms(2); len(terms) != 2 || terms[0] != "hull" {
		t.Errorf("the terms are %q", terms)
	}
}
