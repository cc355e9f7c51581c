package sock_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

// A refusal that went unnoticed would leave the daemon with no way to see its machine's senders.
func TestAClonerReportsARefusalAndRecovers(t *testing.T) {
	testenv.NeedRoot(t)
	machine, err := namespace.New()
	if err != nil {
		t.Fatal(err)
	}
	defer machine.Close()
	var cloner *sock.Cloner
	err = machine.Do(func() (err error) {
		cloner, err = sock.NewCloner()
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	defer cloner.Close()

	// So many rules, or refusals of them, do not fit in a socket's usual buffers.
	var sources []netip.Addr
	for i := range 2000 {
		sources = append(sources, netip.MustParseAddr(fmt.Sprintf("10.0.%d.%d", i/256, i%256)))
	}
	good := []sock.Outlet{{Name: "lo", Index: sock.LoopbackIndex, Sources: sources}}
	bad := []sock.Outlet{{Name: "longer than any interface's name", Index: 2, Sources: sources}}
	for _, outlets := range [][]sock.Outlet{good, nil, good} {
		var refusal unix.Errno
		if err := cloner.SetOutlets(bad); !errors.As(err, &refusal) {
			t.Fatalf("a bad name gave %v", err)
		}
		if err := cloner.SetOutlets(outlets); err != nil {
			t.Fatal(err)
		}
	}
}
