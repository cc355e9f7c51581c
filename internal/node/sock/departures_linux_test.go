package sock_test

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

const loopbackIndex = sock.LoopbackIndex

// frameEndingIn returns a frame from 10.0.0.1 to 239.1.1.1, with its virtio header.
func frameEndingIn(last byte) []byte {
	return append(make([]byte, sock.OffloadSize),
		1, 0, 0x5e, 1, 1, 1, 2, 0, 0, 0, 0, 1, 8, 0,
		0x45, 0, 0, 21, 0, 0, 0, 0, 9, 253, 0, 0, 10, 0, 0, 1, 239, 1, 1, 1, last)
}

// The frames all pass the tap's filter, so only their sockets can keep them from it.
func TestATapSkipsWhatItsGroupSends(t *testing.T) {
	testenv.NeedRoot(t)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	machine, err := namespace.New()
	must(err)
	defer machine.Close()
	var tap *sock.DataTap
	var member *sock.Socket
	var memberRing, otherRing *sock.SendRing
	must(machine.Do(func() (err error) {
		var group sock.TapGroup
		tap, group, err = sock.TapDepartures()
		if err != nil {
			return err
		}
		var failures [3]error
		member, failures[0] = group.NewSender()
		memberRing, failures[1] = sock.NewSendRing()
		otherRing, failures[2] = sock.NewSendRing()
		loopback := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: loopbackIndex}}
		return errors.Join(errors.Join(failures[:]...), group.Add(memberRing), netlink.LinkSetUp(loopback))
	}))
	defer tap.Close()
	defer member.Close()
	defer memberRing.Close()
	defer otherRing.Close()
	must(tap.SetAddresses([]netip.Addr{netip.MustParseAddr("10.0.0.1")}))

	batch := sock.NewBatch(1)
	batch.Add(loopbackIndex, frameEndingIn('m'), nil)
	member.SendBatch(batch, func(int) { t.Error("the member's frame was refused") })
	sendByRing := func(ring *sock.SendRing, last byte) {
		if !ring.Add(frameEndingIn(last), nil) || ring.Send(loopbackIndex) != 1 {
			t.Fatalf("frame %c was refused", last)
		}
	}
	sendByRing(memberRing, 'r')
	sendByRing(otherRing, 'o')

	must(tap.SetReadDeadline(time.Now().Add(time.Minute)))
	frame, _, err := tap.Read(make([]byte, 100))
	must(err)
	if last := frame[len(frame)-1]; last != 'o' {
		t.Errorf("the tap got frame %c, which a member sent", last)
	}
}
