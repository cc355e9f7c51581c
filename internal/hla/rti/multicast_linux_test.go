package rti

import (
	"context"
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/node/ctl"
)

func TestARefusedFilterGivesWayToEverythingAndIsTriedAgain(t *testing.T) {
	folder, err := os.MkdirTemp("", "r") //nolint:usetesting // a socket path must be short
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(folder)
	m := &multicast{life: t.Context(), log: testenv.Logger(t), daemon: filepath.Join(folder, "s"), declared: holdings{}}
	listener, err := ctl.Listen(t.Context(), m.daemon)
	if err != nil {
		t.Fatal(err)
	}
	accepted := make(chan string, 10)
	refusals := 1
	go ctl.Serve(t.Context(), listener, func() (ctl.Handler, func()) {
		return func(_ context.Context, request ctl.Request) (json.RawMessage, error) {
			if request.Expression == "wide" && refusals > 0 {
				refusals--
				return nil, errors.New("over the quota")
			}
			accepted <- request.Expression
			return json.RawMessage("{}"), nil
		}, func() {}
	})
	group := netip.MustParseAddrPort("239.1.1.1:4000")
	var held []string
	for _, expression := range []string{"narrow", "wide", "wide", "wide"} {
		m.arrange(core.Interest{Regions: map[netip.AddrPort]string{group: expression}})
		for len(accepted) > 0 {
			held = append(held, <-accepted)
		}
	}
	m.declared[group].lease.Close()
	if !slices.Equal(held, []string{"narrow", "true", "wide"}) {
		t.Error(held)
	}
}
