package rti

import (
	"net"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/savefile"
	"github.com/activerouter/activerouter/internal/proto/auth"
)

const noKeysWarning = "has no keys"

func TestFederatesOfOneHostExchangeUpdates(t *testing.T) {
	h := newCluster(t).start(alone)
	exchange(join(t, h.dial, "a"), join(t, h.dial, "b"))
	if h.hasLogged(noKeysWarning) {
		t.Error("an RTI that takes no links was warned of them")
	}
}

func keyed(letter string) func(*Options) {
	key := auth.Key{ID: 1, Secret: auth.Secret(strings.Repeat(letter, 32))}
	return func(options *Options) { options.Keys = link.HostKeys(auth.NewRing([]auth.Key{key})) }
}

func keyless(*Options) {}

func TestThreeHostsExchangeUpdatesAndWarnWithNoKeys(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string]func(*Options){"keyed": keyed("a"), "keyless": keyless} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			var members []*member
			for _, federate := range []string{"a", "b", "c"} {
				h := c.start(keys)
				members = append(members, join(t, h.dial, federate))
				if warned := h.hasLogged(noKeysWarning); warned != (name == "keyless") {
					t.Errorf("the host of %s was warned: %v", federate, warned)
				}
			}
			exchange(members...)
		})
	}
}

func TestAHostWithOtherKeysIsRefused(t *testing.T) {
	t.Parallel()
	for words, keys := range map[string][2]func(*Options){
		"this one has none":  {keyed("a"), keyless},
		"the other has none": {keyless, keyed("a")},
		"different secrets":  {keyed("a"), keyed("b")},
	} {
		t.Run(words, func(t *testing.T) {
			c := newCluster(t)
			coordinator := c.start(keys[0])
			_, err := c.try(keys[1])
			wantError(t, err, words)
			if !becomesTrue(func() bool { return coordinator.hasLogged("refused the RTI") }) {
				t.Error("the coordinator logged no refusal")
			}
			exchange(join(t, coordinator.dial, "a"), join(t, c.start(keys[0]).dial, "b"))
		})
	}
}

func TestALateHostGetsTheObjectsAndALostOneIsResigned(t *testing.T) {
	c := newCluster(t)
	first := join(t, c.start().dial, "first")
	doomedHost := c.start()
	doomed := join(t, doomedHost.dial, "doomed")
	object := doomed.register(fedpro.Reliable)

	late := join(t, c.start().dial, "late")
	if got := await(late, fedpro.DiscoverObjectInstance).Object.ID(); got != object {
		t.Errorf("discovered %d; want %d", got, object)
	}
	doomed.sendNumbers(object, 0, 1, 8)
	late.wantNumbers(0, 1, 8)

	doomedHost.stop()
	await(doomed, fedpro.ConnectionLost)
	check(t, doomedHost.awaitEnd())
	await(first, fedpro.RemoveObjectInstance)
	await(late, fedpro.RemoveObjectInstance)
	exchange(first, late)
}

func TestAHostEndsWhenItLosesTheCoordinator(t *testing.T) {
	c := newCluster(t)
	coordinator := c.start()
	other := c.start()
	m := join(t, other.dial, "a")
	coordinator.stop()
	if why := await(m, fedpro.ConnectionLost).Name; !strings.Contains(why, "has been lost") {
		t.Errorf("the federate was told %q", why)
	}
	wantError(t, other.awaitEnd(), "has been lost")
}

// bytesAtCoordinator sends a megabyte reliably between two hosts, and counts the sender's link to the coordinator.
func bytesAtCoordinator(c *cluster, changes ...func(*Options)) (*testHost, int64) {
	c.start()
	receiver := join(c.t, c.start().dial, "receiver")
	uplink := startRelay(c.t, c.coordinator)
	h := c.start(append(changes, func(options *Options) { options.Coordinator = uplink.address })...)
	sender := join(c.t, h.dial, "sender")
	object := sender.register(fedpro.Reliable)
	before := uplink.carried.Load()
	sender.sendNumbers(object, 0, 1000, 1000)
	receiver.wantNumbers(0, 1000, 1000)
	carried := uplink.carried.Load() - before
	exchange(sender, receiver)
	return h, carried
}

func TestReliableDataGoesFromHostToHost(t *testing.T) {
	if _, carried := bytesAtCoordinator(newCluster(t)); carried > 10_000 {
		t.Errorf("%d bytes crossed the link to the coordinator", carried)
	}
}

func TestTheCoordinatorCarriesDataBetweenHostsThatCannotLink(t *testing.T) {
	c := newCluster(t)
	deadEnd, err := net.Listen("tcp4", anyPort)
	check(t, err)
	defer deadEnd.Close()
	go func() {
		if conn, err := deadEnd.Accept(); err == nil {
			_ = conn.Close()
		}
	}()
	h, carried := bytesAtCoordinator(c, func(options *Options) {
		options.routeToPeer = func(string) string { return deadEnd.Addr().String() }
	})
	if carried < 1_000_000 || !h.hasLogged("will go through the coordinator") {
		t.Errorf("%d bytes crossed the link to the coordinator, or there was no warning", carried)
	}
}

// startRelayed starts a third host, whose link to the second can be cut.
func (c *cluster) startRelayed() (h *testHost, between *relay) {
	h = c.start(func(options *Options) {
		options.routeToPeer = func(address string) string {
			between = startRelay(c.t, address)
			return between.address
		}
	})
	return h, between
}

func TestTheNewerHostLeavesWhenALinkThatWasUsedFails(t *testing.T) {
	c := newCluster(t)
	first := join(t, c.start().dial, "first")
	older := join(t, c.start().dial, "older")
	newerHost, between := c.startRelayed()
	newer := join(t, newerHost.dial, "newer")
	exchange(first, older, newer)
	between.cut()
	await(newer, fedpro.ConnectionLost)
	wantError(t, newerHost.awaitEnd(), "has sent this RTI away: its link to the RTI at")
	await(older, fedpro.RemoveObjectInstance)
	exchange(first, older)
}

func TestHostsGoOnWhenALinkThatWasNeverUsedFails(t *testing.T) {
	c := newCluster(t)
	c.start()
	olderHost := c.start()
	newerHost, between := c.startRelayed()
	between.cut()
	for _, h := range []*testHost{olderHost, newerHost} {
		if !becomesTrue(func() bool { return h.hasLogged("has ended") }) {
			t.Fatal("a host did not log the end of its link")
		}
	}
	exchange(join(t, olderHost.dial, "older"), join(t, newerHost.dial, "newer"))
}

func TestASaveIsRestoredAfterEveryRTIHasRestarted(t *testing.T) {
	c := newCluster(t)
	saves := savefile.Folder(t.TempDir())
	keepSaves := func(options *Options) { options.Saves = saves }
	hosts := []*testHost{c.start(keepSaves), c.start()}
	members := []*member{join(t, hosts[0].dial, "a"), join(t, hosts[1].dial, "b")}
	object := members[1].register(fedpro.Reliable)
	must(members[0], fedpro.RequestFederationSave, &fedpro.Save{Label: "noon"})
	for _, m := range members {
		await(m, fedpro.InitiateFederateSave)
		must(m, fedpro.FederateSaveBegun, nothing)
		must(m, fedpro.FederateSaveComplete, nothing)
	}
	await(members[1], fedpro.FederationSaved)
	for _, h := range hosts {
		h.stop()
		_ = h.awaitEnd() // The second may have lost the first by then.
	}

	// The federates change hosts, and join in the other order.
	c.coordinator = anyPort
	b := join(t, c.start(keepSaves).dial, "b")
	a := join(t, c.start().dial, "a")
	must(a, fedpro.RequestFederationRestore, &fedpro.Name{Name: "noon"})
	for _, m := range []*member{a, b} {
		await(m, fedpro.InitiateFederateRestore)
		must(m, fedpro.FederateRestoreComplete, nothing)
	}
	await(a, fedpro.FederationRestored)
	await(b, fedpro.FederationRestored)
	b.sendNumbers(object, 0, 10, 8)
	a.wantNumbers(0, 10, 8)
	exchange(a, b)
}
