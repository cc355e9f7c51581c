package rti

import (
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/hla/core"
)

// inNamespace is set for the copy of the test binary that has a network namespace of its own.
const inNamespace = "RTI_TEST_IN_NAMESPACE"

func TestMulticastFollowsAnInterfaceThatIsMadeAgain(t *testing.T) {
	testenv.NeedRoot(t)
	testenv.NeedTool(t, "ip")
	t.Parallel()
	if os.Getenv(inNamespace) == "" {
		again := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		again.Env = append(os.Environ(), inNamespace+"=1")
		again.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		if said, err := again.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, said)
		}
		return
	}
	makeCable(t, "10")
	var last atomic.Value
	sender := openOn(t, "near", func([][]byte) {})
	receiver := openOn(t, "far", func(datagrams [][]byte) { last.Store(string(datagrams[0])) })
	receiver.arrange(core.Interest{Filter: "true", Join: map[netip.AddrPort]bool{UsualGrouping.First: true}})
	wantCarried := func(text string) {
		arrives := becomesTrue(func() bool {
			sender.send(UsualGrouping.First, []byte(text))
			sender.flush()
			return last.Load() == text
		})
		if !arrives {
			t.Fatalf("nothing is carried on %s", text)
		}
	}
	wantCarried("the first interface")
	runIP(t, "link delete near")
	makeCable(t, "20")
	wantCarried("an interface with a new index")
	runIP(t, "link delete near")
	makeCable(t, "20")
	wantCarried("an interface with the same index")
}

func openOn(t *testing.T, name string, receive func([][]byte)) network {
	t.Helper()
	options := Options{Interface: name, Socket: filepath.Join(t.TempDir(), "none")}
	opened, err := openMulticast(t.Context(), options, &net.TCPAddr{}, receive, slog.New(slog.DiscardHandler))
	check(t, err)
	return opened
}

// makeCable makes a veth pair. Its far end takes packets from its near end, though both are this machine's.
func makeCable(t *testing.T, index string) {
	t.Helper()
	runIP(t, "link add near index "+index+"1 up type veth peer name far index "+index+"2")
	runIP(t, "address add 10.0.0.1/24 dev near")
	runIP(t, "address add 10.0.0.2/24 dev far")
	runIP(t, "link set far up")
	for setting, value := range map[string]string{"far/accept_local": "1", "far/rp_filter": "0", "all/rp_filter": "0"} {
		check(t, os.WriteFile("/proc/sys/net/ipv4/conf/"+setting, []byte(value), 0))
	}
}

func runIP(t *testing.T, arguments string) {
	t.Helper()
	if said, err := exec.Command("ip", strings.Fields(arguments)...).CombinedOutput(); err != nil {
		t.Fatalf("ip %s: %v\n%s", arguments, err, said)
	}
}
