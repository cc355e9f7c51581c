package testbed_test

import (
	"fmt"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/testbed"
)

// recordedExercise gives each filter a branch of its own, so that each link shows what one filter passes.
const recordedExercise = `
topology:
  routers: [first, left, right]
  hosts: [sim, elsewhere, viewer]
  links:
    - {ends: [sim, first], mtu: 1500}
    - {each: [left, right], to: first, mtu: 1500}
    - {ends: [left, elsewhere], mtu: 1500}
    - {ends: [right, viewer], mtu: 1500}
spaces: [{name: s, group: "239.1.2.3:3000", layout: dis, pdus: all}]
senders: [{host: sim, space: s, capture: {file: %q, speedup: 200}}]
receivers:
  - {host: elsewhere, space: s, filter: "exercise == 99"}
  - {host: viewer, space: s, filter: "pdu == entity_state"}
`

// bytesAsFragments is what a payload puts on a link whose MTU is 1,500.
func bytesAsFragments(payload []byte) (size int) {
	for _, fragment := range packet.Datagram(testenv.Somewhere, testenv.Group, 0, payload) {
		size += len(fragment)
	}
	return size
}

func TestARecordedExerciseIsFilteredByExerciseAndByType(t *testing.T) {
	const entityStates = 716
	log := testenv.Data(t, "dis/GAZ69MultipleBlocksBase64.dislog")
	allBytes, stateBytes := 0, 0
	for _, payload := range payloadsIn(t, log) {
		allBytes += bytesAsFragments(payload)
		if dis.IsEntityState(payload) {
			stateBytes += bytesAsFragments(payload)
		}
	}
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, fmt.Sprintf(recordedExercise, log))
		carriedTo := map[string]int{}
		for _, link := range report.Links {
			carriedTo[link.To] += int(link.Bytes)
		}
		t.Logf("%d of %d bytes are in Entity States' datagrams; the links carried %v", stateBytes, allBytes, carriedTo)
		if carriedTo["first"] != allBytes {
			t.Errorf("the sender's link carried %d bytes; want %d", carriedTo["first"], allBytes)
		}
		for _, node := range []string{"left", "elsewhere"} {
			if 100*carriedTo[node] >= allBytes {
				t.Errorf("%s got %d of the %d bytes of another exercise", node, carriedTo[node], allBytes)
			}
		}
		for _, node := range []string{"right", "viewer"} {
			rest := carriedTo[node] - stateBytes
			if rest < 0 || 100*rest >= allBytes-stateBytes {
				t.Errorf("%s got %d bytes beyond the Entity States, of %d", node, rest, allBytes-stateBytes)
			}
		}
		checkDelivered(t, report, 0, entityStates)
	})
}

func TestTheQuickLevelsRunAProgramOnEveryTypeOfPDU(t *testing.T) {
	text := fmt.Sprintf(recordedExercise, testenv.Data(t, "dis/GAZ69MultipleBlocksBase64.dislog"))
	const area = "receivers.0.filter=over(21, -158, 500km) and moving()"
	dense := runText(t, testbed.Emu, text, area).Receivers[0]
	quick := runText(t, testbed.Emu, text, area, "routing=centralized").Receivers[0]
	if quick.Deliveries != dense.Deliveries || quick.Missed > 0 {
		t.Errorf("centralized: %+v\ndense: %+v", quick, dense)
	}
}
