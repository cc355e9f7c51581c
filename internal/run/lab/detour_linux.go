package lab

import (
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// returnedMark is on a frame that has made its detour.
const returnedMark = 0x62656e74

// A detour impairs one end of a link that was built plain, and leaves its veth in place. A rule on the interface's
// egress turns each frame aside to the wires. They later send it out of the same interface, with a mark that the
// rule lets by. So each frame takes one way or the other, and the far end sees no difference.
type detour struct {
	node *place
	// link is the node's interface on the link.
	link *net.Interface
	// sideIndex is that of the node's veth to the wires.
	sideIndex int
	sender    *sock.Wire
	// rule keeps the rule in place. It is nil while the detour is closed.
	rule io.Closer
	// inKernel says that the node is an eBPF router. Its copies skip nftables, so its rule is a program.
	inKernel bool
}

// addDetours gives each end of a plain link its detour, if it has none yet. They are closed at first.
func (l *Lab) addDetours(link int) error {
	if err := l.ensureWires(); err != nil {
		return err
	}
	for _, end := range l.Network.Links[link].Interfaces[len(l.wires.byLink[link]):] {
		if err := l.addDetour(link, end); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lab) addDetour(link int, end network.Interface) (err error) {
	d := &detour{node: l.nodes[end.Node].place, link: l.Interface(end)}
	d.inKernel = l.InKernel && l.Network.Nodes[end.Node].Role != network.Host
	w := l.newWireEnd(link, end)
	w.detour = d
	near := plug{in: d.node, name: fmt.Sprint("detour", end.Port), mtu: packet.MaxMTU}
	d.sideIndex, w.ifindex, err = l.join(near, plug{in: l.wires.place, name: fmt.Sprint("port", l.pairs)})
	if err != nil {
		return err
	}
	// Asking for a link makes the kernel act on its carrier now, and not within a second.
	_, nearErr := d.node.kernel.LinkByIndex(d.sideIndex)
	_, farErr := l.wires.kernel.LinkByIndex(w.ifindex)
	if err := errors.Join(nearErr, farErr); err != nil {
		return err
	}
	err = d.node.Do(func() (err error) {
		d.sender, err = sock.NewMarkedWireSender(returnedMark)
		return err
	})
	if err == nil {
		l.wires.addEnd(w)
	}
	return err
}

// open turns the interface's frames aside.
func (d *detour) open() error {
	if d.rule != nil {
		return nil
	}
	var rule io.Closer
	needs := "a kernel with NETFILTER_EGRESS and NFT_FWD_NETDEV"
	err := d.node.Do(func() (err error) {
		if d.inKernel {
			needs = "Linux 6.6, at an eBPF router"
			rule, err = bpf.DivertEgress(d.link.Index, d.sideIndex, returnedMark)
		} else {
			rule, err = sock.DivertEgress(d.link.Name, d.sideIndex, returnedMark)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("changing a plain link needs %s; without that, give the link a delay in the scenario: %w",
			needs, err)
	}
	d.rule = rule
	return nil
}

// close lets frames go straight again. The idle veth and the sender stay, for the frames that are still on their way.
func (d *detour) close() {
	if d.rule != nil {
		_ = d.rule.Close() // Nothing was written that could be lost.
		d.rule = nil
	}
}
