package lab

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// tableIsOwned is NFT_TABLE_F_OWNER. Such a table ends with the socket that made it, and no one else can flush it.
const tableIsOwned = 2

// divertEgress sends an interface's outgoing frames to another interface, unless they have returnedMark. That lasts
// until the file is closed. It acts in the calling thread's namespace, and does what this nftables rule would:
//
//	type filter hook egress device NAME priority 0; meta mark != MARK fwd to INDEX
//
// A TC filter would need a clsact qdisc, and the kernel drops frames while it adds or removes one.
// An eBPF program would need root.
func divertEgress(name string, toIndex int) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_NETFILTER)
	if err != nil {
		return nil, err
	}
	owner := os.NewFile(uintptr(fd), "nftables")
	if err := commitBatch(fd, diversionMessages(name, toIndex)); err != nil {
		return nil, errors.Join(err, owner.Close())
	}
	return owner, nil
}

func diversionMessages(name string, toIndex int) [][]byte {
	const chain = "egress"
	table := "activerouter_" + name
	return [][]byte{
		creationMessage(unix.NFT_MSG_NEWTABLE,
			textAttribute(unix.NFTA_TABLE_NAME, table),
			numberAttribute(unix.NFTA_TABLE_FLAGS, tableIsOwned)),
		creationMessage(unix.NFT_MSG_NEWCHAIN,
			textAttribute(unix.NFTA_CHAIN_TABLE, table),
			textAttribute(unix.NFTA_CHAIN_NAME, chain),
			textAttribute(unix.NFTA_CHAIN_TYPE, "filter"),
			nestedAttribute(unix.NFTA_CHAIN_HOOK,
				numberAttribute(unix.NFTA_HOOK_HOOKNUM, unix.NF_NETDEV_EGRESS),
				numberAttribute(unix.NFTA_HOOK_PRIORITY, 0),
				textAttribute(unix.NFTA_HOOK_DEV, name))),
		creationMessage(unix.NFT_MSG_NEWRULE,
			textAttribute(unix.NFTA_RULE_TABLE, table),
			textAttribute(unix.NFTA_RULE_CHAIN, chain),
			nestedAttribute(unix.NFTA_RULE_EXPRESSIONS, diversionExpressions(toIndex)...)),
	}
}

func diversionExpressions(toIndex int) []*nl.RtAttr {
	const register = unix.NFT_REG_1
	return []*nl.RtAttr{
		ruleExpression("meta",
			numberAttribute(unix.NFTA_META_KEY, unix.NFT_META_MARK),
			numberAttribute(unix.NFTA_META_DREG, register)),
		ruleExpression("cmp",
			numberAttribute(unix.NFTA_CMP_SREG, register),
			numberAttribute(unix.NFTA_CMP_OP, unix.NFT_CMP_NEQ),
			registerAttribute(unix.NFTA_CMP_DATA, returnedMark)),
		ruleExpression("immediate",
			numberAttribute(unix.NFTA_IMMEDIATE_DREG, register),
			registerAttribute(unix.NFTA_IMMEDIATE_DATA, uint32(toIndex))),
		ruleExpression("fwd", numberAttribute(unix.NFTA_FWD_SREG_DEV, register)),
	}
}

func ruleExpression(name string, data ...*nl.RtAttr) *nl.RtAttr {
	return nestedAttribute(unix.NFTA_LIST_ELEM,
		textAttribute(unix.NFTA_EXPR_NAME, name),
		nestedAttribute(unix.NFTA_EXPR_DATA, data...))
}

func textAttribute(kind int, text string) *nl.RtAttr {
	return nl.NewRtAttr(kind, nl.ZeroTerminated(text))
}

func numberAttribute(kind int, number uint32) *nl.RtAttr {
	return nl.NewRtAttr(kind, binary.BigEndian.AppendUint32(nil, number))
}

// registerAttribute holds a register's content, which is in the machine's own byte order.
func registerAttribute(kind int, content uint32) *nl.RtAttr {
	return nestedAttribute(kind, nl.NewRtAttr(unix.NFTA_DATA_VALUE, nl.Uint32Attr(content)))
}

func nestedAttribute(kind int, children ...*nl.RtAttr) *nl.RtAttr {
	parent := nl.NewRtAttr(kind|unix.NLA_F_NESTED, nil)
	for _, child := range children {
		parent.AddChild(child)
	}
	return parent
}

// creationMessage asks for a new table, chain or rule of the netdev family.
func creationMessage(kind int, attributes ...*nl.RtAttr) []byte {
	request := nl.NewNetlinkRequest(unix.NFNL_SUBSYS_NFTABLES<<8|kind, unix.NLM_F_CREATE|unix.NLM_F_ACK)
	request.AddData(&nl.Nfgenmsg{NfgenFamily: unix.NFPROTO_NETDEV})
	for _, attribute := range attributes {
		request.AddData(attribute)
	}
	return request.Serialize()
}

// batchMarker begins or ends a batch.
func batchMarker(kind int) []byte {
	request := nl.NewNetlinkRequest(kind, 0)
	request.AddData(&nl.Nfgenmsg{ResId: nl.Swap16(unix.NFNL_SUBSYS_NFTABLES)})
	return request.Serialize()
}

// commitBatch applies messages as one transaction. The kernel has answered each by the time that they are sent.
func commitBatch(fd int, messages [][]byte) error {
	batch := slices.Concat(
		batchMarker(unix.NFNL_MSG_BATCH_BEGIN), slices.Concat(messages...), batchMarker(unix.NFNL_MSG_BATCH_END))
	if err := unix.Sendto(fd, batch, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return err
	}
	buffer := make([]byte, os.Getpagesize())
	for range messages {
		size, _, err := unix.Recvfrom(fd, buffer, unix.MSG_DONTWAIT)
		if err != nil {
			return err
		}
		if size < unix.NLMSG_HDRLEN+unix.SizeofNlMsgerr {
			return unix.EBADMSG
		}
		if code := int32(binary.NativeEndian.Uint32(buffer[unix.NLMSG_HDRLEN:])); code != 0 {
			return syscall.Errno(-code)
		}
	}
	return nil
}
