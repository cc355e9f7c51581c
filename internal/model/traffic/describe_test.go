package traffic_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// disSpaces has each layout of DIS.
var disSpaces = []*filter.Space{filter.DIS(), spaces.AllPDUs()}

func TestNamesAreAddedAfterWhatEachPDUAlreadySays(t *testing.T) {
	const state = "lat=47.000000 lon=8.000000 alt=0.0 vx=0 vy=0 vz=0 " +
		"exercise=1 force=0 kind=1 domain=0 country=0 category=0 site=1 application=1 entity=7"
	signalHeader := []byte{7, 9, 26, 4, 0, 0, 0, 0, 0, 12, 0, 0}
	for _, space := range disSpaces {
		record, err := traffic.Record(space, []string{"lat=47", "lon=8", "entity=7"})
		if err != nil {
			t.Fatal(err)
		}
		bundle := slices.Concat(record, signalHeader)
		if got := traffic.Describe(space, bundle); got != state+"; PDU type 26" {
			t.Error(got)
		}
		got := traffic.DescribeWithNames(space, bundle)
		if got != state+" pdu=entity_state; PDU type 26 exercise=9 pdu=signal" {
			t.Error(got)
		}
		if names := traffic.PDUNames(space, bundle); !slices.Equal(names, []string{"entity_state", "signal"}) {
			t.Error(names)
		}
	}
}

func TestWhatRecvPrintsOfAnEntityStateCanBeSentAgain(t *testing.T) {
	for _, space := range disSpaces {
		record, _ := traffic.Record(space, []string{"lat=47", "lon=8", "force=2"})
		again, err := traffic.Record(space, strings.Fields(traffic.DescribeWithNames(space, record)))
		if err != nil || !bytes.Equal(again, record) {
			t.Errorf("%x, %v", again, err)
		}
		byName, err := traffic.Record(space, []string{"lat=47", "lon=8", "force=opposing"})
		if err != nil || !bytes.Equal(byName, record) {
			t.Errorf("%x, %v", byName, err)
		}
		_, err = traffic.Record(space, []string{"pdu=fire"})
		if err == nil || !strings.Contains(err.Error(), "only an Entity State") {
			t.Error(err)
		}
	}
}
