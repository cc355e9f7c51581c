package main

import (
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// A cloningSite is an eBPF router whose loopback interface is up, with a sender of its own on "lan",
// and a member beyond each port.
type cloningSite struct {
	*ownSite
	sender    *simulator
	receivers []*simulator
}

func newCloningSite(t *testing.T) cloningSite {
	testenv.NeedRoot(t)
	t.Parallel()
	s := cloningSite{ownSite: newOwnSite(t, newMachine(t), 1, "--datapath=ebpf")}
	wanHost := s.newHost("wan", 2, 1500)
	s.ip("link set lo up")
	s.startRouter()
	s.sender = s.socketOn("lan", 0)
	for _, host := range []machine{s.lanHost, wanHost} {
		s.receivers = append(s.receivers, host.simulator(4000).join(textGroup))
	}
	awaitOwnFlow(s.sender, s.receivers...)
	return s
}

func (s cloningSite) ruleset() string { return s.run("nft", "list", "ruleset") }

// egressPrograms counts the programs that a copy meets as it leaves by "wan".
func (s cloningSite) egressPrograms() int {
	var found *link.QueryResult
	err := s.Do(func() error {
		wan, err := net.InterfaceByName("wan")
		if err != nil {
			return err
		}
		found, err = link.QueryPrograms(link.QueryOptions{Target: wan.Index, Attach: ebpf.AttachTCXEgress})
		return err
	})
	if err != nil {
		s.t.Fatal(err)
	}
	return len(found.Programs)
}

func TestCopiesMeetAnEgressProgramOnlyWhileLoopbackIsDown(t *testing.T) {
	s := newCloningSite(t)
	for _, state := range []string{"up", "down", "up"} {
		s.ip("link set lo " + state)
		eventually(t, "the way of cloning with lo "+state, func() bool {
			hasProgram := s.egressPrograms() > 0
			hasTable := s.ruleset() != ""
			return hasProgram == (state == "down") && hasTable == (state == "up")
		})
		checkEachSizeOnce(s.sender, textGroup, s.receivers...)
	}
}

func TestTheRoutersTableOutlastsAFlushButNotTheRouter(t *testing.T) {
	s := newCloningSite(t)
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		s.run("nft", "flush", "ruleset")
		if !strings.Contains(s.ruleset(), "table netdev activerouter_") {
			t.Fatal("the router has no table")
		}
		checkEachSizeOnce(s.sender, textGroup, s.receivers...)
		s.stop(signal)
		eventually(t, "the table to go", func() bool { return s.ruleset() == "" })
		s.startRouter()
		awaitOwnFlow(s.sender, s.receivers...)
	}
}

func TestAMergedPacketFromTheRoutersMachineIsRouted(t *testing.T) {
	s := newCloningSite(t)
	s.sender.setIntOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, len("one"))
	s.sender.send(textGroup, "onetwosix")
	for _, receiver := range s.receivers {
		receiver.expect("one", "two", "six")
	}
}

func TestWhatTheFirewallDropsOnItsWayOutIsNotRouted(t *testing.T) {
	const firewall = `table netdev firewall {
	chain egress { type filter hook egress device lan priority 1000; ip daddr 239.0.0.0/8 udp length 11 drop; }
}
`
	s := newCloningSite(t)
	s.runWithInput(firewall, "nft", "--file", "-")
	s.sender.send(textGroup, "bad", "good")
	for _, receiver := range s.receivers {
		receiver.expect("good")
	}
}

func TestASenderOnTheRouterMayUseANewAddress(t *testing.T) {
	s := newCloningSite(t)
	s.ip("address add 10.9.7.1/24 dev lan", "address delete 10.9.1.1/24 dev lan")
	eventually(t, "the rules to follow", func() bool {
		rules := s.ruleset()
		return strings.Contains(rules, "10.9.7.1") && !strings.Contains(rules, "10.9.1.1")
	})
	sender := s.socketOn("lan", 0)
	beyondWAN := s.receivers[1]
	awaitOwnFlow(sender, beyondWAN)
	checkEachSizeOnce(sender, textGroup, beyondWAN)
}
