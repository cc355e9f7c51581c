package netdev

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"testing"
)

var twoInterfaces = fmt.Sprintf("Idx\tDevice    : Count Querier\tGroup    Users Timer\tReporter\n"+
	"1\tlo        :     0      V3\n"+
	"12\tvery-long-name0:     1      V3\n"+
	"\t\t\t\t%08X     1 0:00000000\t\t0\n", binary.NativeEndian.Uint32([]byte{224, 0, 1, 129}))

func TestMembershipsAreReadWithTheirInterfaces(t *testing.T) {
	want := []Membership{{Ifindex: 12, Group: netip.MustParseAddr("224.0.1.129")}}
	if got := parseMemberships(twoInterfaces); !slices.Equal(got, want) {
		t.Errorf("got %v; want %v", got, want)
	}
}

func TestAWatcherWithNoNewsKeepsLooking(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	looks := 0
	new(MembershipWatcher).Run(ctx, func() {
		looks++
		if looks == 2 {
			cancel()
		}
	})
	if looks < 2 {
		t.Errorf("it looked %d times", looks)
	}
}

func FuzzParseMemberships(f *testing.F) {
	f.Add(twoInterfaces)
	f.Fuzz(func(t *testing.T, text string) {
		for _, membership := range parseMemberships(text) {
			if membership.Ifindex <= 0 || !membership.Group.Is4() {
				t.Errorf("got %v", membership)
			}
		}
	})
}
