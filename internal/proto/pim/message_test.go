package pim_test

import (
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/mcast"
)

func FuzzDecode(f *testing.F) {
	flow := mcast.Flow{Source: testenv.Somewhere.Addr(), Group: testenv.Group.Addr()}
	for _, m := range []pim.Message{
		{Type: pim.TypeHello, HoldTime: time.Minute, Generation: 7},
		{Type: pim.TypeHello, Secondary: []netip.Addr{flow.Source}},
		{
			Type: pim.TypeJoinPrune, HoldTime: time.Minute, Upstream: flow.Source,
			Joins: []mcast.Flow{flow}, Prunes: []mcast.Flow{flow, flow},
		},
		{Type: pim.TypeAssert, Flow: flow, Metric: pim.Metric{Preference: 1, Cost: 2}},
		{
			Type: pim.TypeStateRefresh, Flow: flow, Originator: flow.Source,
			PrefixLength: 24, TTL: 9, Pruned: true, Interval: time.Minute,
		},
	} {
		if got, err := pim.Decode(m.Encode()); err != nil || !reflect.DeepEqual(got, m) {
			f.Errorf("%+v reads back as %+v, %v", m, got, err)
		}
		f.Add(m.Encode())
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := pim.Decode(testenv.Sealed(b))
		if err != nil || len(m.Joins)+len(m.Prunes) > 255 {
			return
		}
		if again, err := pim.Decode(m.Encode()); err != nil || !reflect.DeepEqual(again, m) {
			t.Errorf("%+v reads back as %+v, %v", m, again, err)
		}
	})
}
