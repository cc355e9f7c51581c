package sock

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// A Diversion sends an interface's outgoing frames to another interface, until it is closed.
type Diversion struct {
	// socket owns the table, so nothing outlives the process.
	socket *Socket
}

// DivertEgress lets by the frames that have a mark. It acts in the calling thread's namespace, as this rule would:
//
//	type filter hook egress device NAME priority 0; meta mark != MARK fwd to INDEX
//
// A classic TC filter would need a clsact qdisc, and the kernel drops frames while it adds or removes one.
// An eBPF program would need root.
func DivertEgress(name string, toIndex int, exceptMark uint32) (*Diversion, error) {
	const chain = "egress"
	s, err := open(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, err
	}
	change := &tableChange{table: "activerouter_" + name}
	change.addOwnedTable()
	change.addEgressChain(chain, name, 0)
	change.addRule(chain,
		loadMeta(unix.NFT_META_MARK),
		requireRegister(unix.NFT_CMP_NEQ, binary.NativeEndian.AppendUint32(nil, exceptMark)),
		setRegister(binary.NativeEndian.AppendUint32(nil, uint32(toIndex))),
		newExpression("fwd", numberAttribute(unix.NFTA_FWD_SREG_DEV, unix.NFT_REG_1)))
	if err := s.control(change.commit); err != nil {
		s.Close()
		return nil, err
	}
	return &Diversion{socket: s}, nil
}

// Close deletes the rule. It cannot fail.
func (d *Diversion) Close() error {
	d.socket.Close()
	return nil
}
