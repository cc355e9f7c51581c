package sock

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// LoopbackIndex is the index of the loopback interface, in every network namespace.
const LoopbackIndex = 1

// These are the fields that a Cloner's rules use.
var (
	etherTypeField   = frameField{header: unix.NFT_PAYLOAD_LL_HEADER, offset: etherTypeAt, size: 2}
	ttlField         = frameField{header: unix.NFT_PAYLOAD_NETWORK_HEADER, offset: ipTTLAt, size: 1}
	sourceField      = frameField{header: unix.NFT_PAYLOAD_NETWORK_HEADER, offset: ipSourceAt, size: 4}
	destinationField = frameField{header: unix.NFT_PAYLOAD_NETWORK_HEADER, offset: ipDestinationAt, size: 4}
)

// An Outlet is an Ethernet interface, with the addresses from which the machine's own multicast leaves by it.
type Outlet struct {
	Name    string
	Index   int
	Sources []netip.Addr
}

func (o Outlet) equals(other Outlet) bool {
	return o.Name == other.Name && o.Index == other.Index && slices.Equal(o.Sources, other.Sources)
}

// A Cloner hands a clone of the machine's own multicast to TapClones, by way of the loopback interface.
// It has an nftables egress chain on each outlet. What a TC program redirects skips such chains (nf_skip_egress in
// linux/netfilter_netdev.h), so the eBPF datapath's copies do not pay for them.
type Cloner struct {
	// socket owns the table, so nothing outlives the process.
	socket *Socket
	table  string
	// outlets are those in the table. There is no table while there are none.
	outlets []Outlet
}

// NewCloner returns a Cloner with no outlets.
func NewCloner() (*Cloner, error) {
	s, err := open(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_NETFILTER, largeSendBuffer)
	if err != nil {
		return nil, err
	}
	// A network namespace may have several routers.
	return &Cloner{socket: s, table: fmt.Sprintf("activerouter_%08x", rand.Uint32())}, nil
}

// SetOutlets replaces the outlets in one step, or else fails and changes nothing. It needs CAP_NET_ADMIN.
func (c *Cloner) SetOutlets(outlets []Outlet) error {
	if slices.EqualFunc(c.outlets, outlets, Outlet.equals) {
		return nil
	}
	change := &tableChange{table: c.table}
	if len(c.outlets) > 0 {
		change.deleteTable()
	}
	if len(outlets) > 0 {
		change.addOwnedTable()
	}
	for _, outlet := range outlets {
		addOutlet(change, outlet)
	}
	if err := c.socket.control(change.commit); err != nil {
		return fmt.Errorf("changing the nftables table %s: %w", c.table, err)
	}
	c.outlets = outlets
	return nil
}

// Close deletes the table.
func (c *Cloner) Close() { c.socket.Close() }

// addOutlet adds two chains, so that the machine's other traffic meets one rule, however many sources there are.
func addOutlet(change *tableChange, outlet Outlet) {
	const afterTheFirewall = math.MaxInt32
	egress := fmt.Sprint("egress_", outlet.Index)
	sources := fmt.Sprint("sources_", outlet.Index)
	change.addChain(sources)
	for _, source := range outlet.Sources {
		change.addRule(sources, cloneIfFrom(source)...)
	}
	change.addEgressChain(egress, outlet.Name, afterTheFirewall)
	change.addRule(egress, append(requireRoutedGroup(), goToChain(sources))...)
}

// requireRoutedGroup fails for a frame with a VLAN tag, and for a packet with no TTL.
func requireRoutedGroup() []expression {
	return []expression{
		requireIPv4(),
		etherTypeField.load(),
		requireRegister(unix.NFT_CMP_EQ, etherTypeBytes(unix.ETH_P_IP)),
		destinationField.load(),
		requireRegister(unix.NFT_CMP_GTE, binary.BigEndian.AppendUint32(nil, firstRouted)),
		requireRegister(unix.NFT_CMP_LTE, binary.BigEndian.AppendUint32(nil, afterLastRouted-1)),
		ttlField.load(),
		requireRegister(unix.NFT_CMP_NEQ, []byte{0}),
	}
}

// cloneIfFrom gives the frame the clone's type only while it is cloned.
func cloneIfFrom(source netip.Addr) []expression {
	return []expression{
		requireIPv4(),
		sourceField.load(),
		requireRegister(unix.NFT_CMP_EQ, source.AsSlice()),
		setRegister(etherTypeBytes(CloneType)),
		etherTypeField.store(),
		setRegister(binary.NativeEndian.AppendUint32(nil, LoopbackIndex)),
		sendClone(),
		setRegister(etherTypeBytes(unix.ETH_P_IP)),
		etherTypeField.store(),
	}
}
