package emu

import (
	"testing"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// narrowRun returns a run that has not begun, whose sender has payloads of 2,000 bytes and an MTU of 576.
func narrowRun(t *testing.T) (d *dense, sender int) {
	t.Helper()
	const text = `
version: 1
topology: {routers: [r], hosts: [h], links: [{ends: [h, r], mtu: 576}]}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 1996, type: u32}]}]
senders: [{host: h, space: s, generate: {duration: 1s}}]
`
	s, err := scenario.Parse("test.yaml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return &dense{emulation: newEmulation(t.Context(), s, share{}, Options{})}, s.Senders[0].Host
}

func TestAControlPacketOverTheMTUIsLostAndCounted(t *testing.T) {
	for size, wantLost := range map[int]bool{576: false, 577: true} {
		d, sender := narrowRun(t)
		message := packet.Control{Destination: packet.AllRouters, Body: make([]byte, size-packet.HeaderSize)}
		d.sendControl(sender, []packet.Control{message})
		isLost := d.queue.peek() == nil
		isCounted := d.ledger.ControlOverMTU == 1
		if isLost != wantLost || isCounted != wantLost {
			t.Errorf("%d bytes: lost is %v, and counted is %v", size, isLost, isCounted)
		}
	}
}

func TestARepeatedFragmentDoesNotStandInForAMissingOne(t *testing.T) {
	d, sender := narrowRun(t)
	fragments := d.packets(sender, 0, 0, d.Sends[0].Payload())
	h := &host{dense: d, fragments: map[int32][]piece{}}
	for _, number := range []int{3, 0, 0, 2, 2, 1} {
		if isWhole := h.reassemble(frame{packet: fragments[number]}); isWhole != (number == 1) {
			t.Errorf("after fragment %d, whole is %v", number, isWhole)
		}
	}
}
