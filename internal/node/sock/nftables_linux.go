package sock

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// This file has as much of nftables' netlink interface (linux/netfilter/nf_tables.h) as this package needs.

// An attribute is an encoded netlink attribute, with its padding.
type attribute = []byte

func bytesAttribute(kind int, value []byte) attribute { return nl.NewRtAttr(kind, value).Serialize() }

func textAttribute(kind int, value string) attribute {
	return bytesAttribute(kind, nl.ZeroTerminated(value))
}

func numberAttribute(kind int, value uint32) attribute {
	return bytesAttribute(kind, binary.BigEndian.AppendUint32(nil, value))
}

func nestedAttribute(kind int, children ...attribute) attribute {
	return bytesAttribute(kind|unix.NLA_F_NESTED, slices.Concat(children...))
}

func dataAttribute(kind int, value []byte) attribute {
	return nestedAttribute(kind, bytesAttribute(unix.NFTA_DATA_VALUE, value))
}

// An expression is one step of a rule. Those here all work on the same register.
type expression = attribute

func newExpression(name string, attributes ...attribute) expression {
	return nestedAttribute(unix.NFTA_LIST_ELEM,
		textAttribute(unix.NFTA_EXPR_NAME, name),
		nestedAttribute(unix.NFTA_EXPR_DATA, attributes...))
}

// A frameField is some bytes at an offset from the start of a header.
type frameField struct {
	header, offset, size uint32
}

func (f frameField) load() expression  { return f.access(unix.NFTA_PAYLOAD_DREG) }
func (f frameField) store() expression { return f.access(unix.NFTA_PAYLOAD_SREG) }

func (f frameField) access(direction int) expression {
	return newExpression("payload",
		numberAttribute(direction, unix.NFT_REG_1),
		numberAttribute(unix.NFTA_PAYLOAD_BASE, f.header),
		numberAttribute(unix.NFTA_PAYLOAD_OFFSET, f.offset),
		numberAttribute(unix.NFTA_PAYLOAD_LEN, f.size))
}

// requireRegister ends the rule unless the register compares with a value as the operator says.
func requireRegister(operator uint32, value []byte) expression {
	return newExpression("cmp",
		numberAttribute(unix.NFTA_CMP_SREG, unix.NFT_REG_1),
		numberAttribute(unix.NFTA_CMP_OP, operator),
		dataAttribute(unix.NFTA_CMP_DATA, value))
}

// requireIPv4 also tells nft(8) which names to print for the fields in the rest of the rule.
func requireIPv4() expression {
	return append(loadMeta(unix.NFT_META_PROTOCOL), requireRegister(unix.NFT_CMP_EQ, etherTypeBytes(unix.ETH_P_IP))...)
}

// loadMeta puts in the register something that the kernel knows of the frame, such as its mark.
func loadMeta(key uint32) expression {
	return newExpression("meta",
		numberAttribute(unix.NFTA_META_DREG, unix.NFT_REG_1),
		numberAttribute(unix.NFTA_META_KEY, key))
}

func etherTypeBytes(etherType uint16) []byte { return binary.BigEndian.AppendUint16(nil, etherType) }

func setRegister(value []byte) expression {
	return newExpression("immediate",
		numberAttribute(unix.NFTA_IMMEDIATE_DREG, unix.NFT_REG_1),
		dataAttribute(unix.NFTA_IMMEDIATE_DATA, value))
}

// sendClone sends a clone of the frame by the interface whose index is in the register.
func sendClone() expression {
	return newExpression("dup", numberAttribute(unix.NFTA_DUP_SREG_DEV, unix.NFT_REG_1))
}

// goToChain leaves the rest to another chain.
func goToChain(name string) expression {
	code := int32(unix.NFT_GOTO)
	verdict := nestedAttribute(unix.NFTA_DATA_VERDICT,
		numberAttribute(unix.NFTA_VERDICT_CODE, uint32(code)),
		textAttribute(unix.NFTA_VERDICT_CHAIN, name))
	return newExpression("immediate",
		numberAttribute(unix.NFTA_IMMEDIATE_DREG, unix.NFT_REG_VERDICT),
		nestedAttribute(unix.NFTA_IMMEDIATE_DATA, verdict))
}

// A tableChange is a list of changes to one table of the netdev family. The kernel makes all of them at once, or none.
type tableChange struct {
	table    string
	messages []byte
}

// netfilterMessage encodes a request that the kernel answers only if it fails.
func netfilterMessage(kind, flags uint16, family uint8, attributes ...attribute) []byte {
	header := nl.Nfgenmsg{NfgenFamily: family, ResId: NetworkOrder(unix.NFNL_SUBSYS_NFTABLES)}
	request := nl.NewNetlinkRequest(int(kind), int(flags))
	request.AddData(&header)
	request.AddRawData(slices.Concat(attributes...))
	return request.Serialize()
}

func (c *tableChange) add(command, flags uint16, attributes ...attribute) {
	kind := unix.NFNL_SUBSYS_NFTABLES<<8 | command
	c.messages = append(c.messages, netfilterMessage(kind, flags, unix.NFPROTO_NETDEV, attributes...)...)
}

// addOwnedTable makes a table that only this socket can change, and that the kernel deletes when the socket closes.
func (c *tableChange) addOwnedTable() {
	const ownerFlag = 2
	c.add(unix.NFT_MSG_NEWTABLE, unix.NLM_F_CREATE|unix.NLM_F_EXCL,
		textAttribute(unix.NFTA_TABLE_NAME, c.table),
		numberAttribute(unix.NFTA_TABLE_FLAGS, ownerFlag))
}

func (c *tableChange) deleteTable() {
	c.add(unix.NFT_MSG_DELTABLE, 0, textAttribute(unix.NFTA_TABLE_NAME, c.table))
}

func (c *tableChange) addChain(name string, more ...attribute) {
	c.add(unix.NFT_MSG_NEWCHAIN, unix.NLM_F_CREATE,
		textAttribute(unix.NFTA_CHAIN_TABLE, c.table),
		textAttribute(unix.NFTA_CHAIN_NAME, name),
		slices.Concat(more...))
}

// addEgressChain makes a chain that runs on what leaves an interface. Chains of lower priority run before it.
func (c *tableChange) addEgressChain(name, device string, priority uint32) {
	hook := nestedAttribute(unix.NFTA_CHAIN_HOOK,
		numberAttribute(unix.NFTA_HOOK_HOOKNUM, unix.NF_NETDEV_EGRESS),
		numberAttribute(unix.NFTA_HOOK_PRIORITY, priority),
		textAttribute(unix.NFTA_HOOK_DEV, device))
	c.addChain(name, hook, textAttribute(unix.NFTA_CHAIN_TYPE, "filter"))
}

func (c *tableChange) addRule(chain string, expressions ...expression) {
	c.add(unix.NFT_MSG_NEWRULE, unix.NLM_F_CREATE|unix.NLM_F_APPEND,
		textAttribute(unix.NFTA_RULE_TABLE, c.table),
		textAttribute(unix.NFTA_RULE_CHAIN, chain),
		nestedAttribute(unix.NFTA_RULE_EXPRESSIONS, expressions...))
}

// commit needs a netfilter socket that does not block. The kernel has done all the work when the send returns.
func (c *tableChange) commit(fd int) error {
	batch := slices.Concat(
		netfilterMessage(unix.NFNL_MSG_BATCH_BEGIN, 0, unix.AF_UNSPEC),
		c.messages,
		netfilterMessage(unix.NFNL_MSG_BATCH_END, 0, unix.AF_UNSPEC))
	if err := unix.Sendto(fd, batch, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return err
	}
	return firstRefusal(fd)
}

// firstRefusal reads every answer that is waiting, so that none is taken for the answer to a later batch.
func firstRefusal(fd int) (refusal error) {
	// An answer starts with a header, and then a negative errno.
	var answer [unix.SizeofNlMsghdr + unix.SizeofInt]byte
	for {
		_, err := unix.Read(fd, answer[:])
		switch {
		case errors.Is(err, unix.EAGAIN):
			return refusal
		case err == nil:
			err = unix.Errno(-int32(binary.NativeEndian.Uint32(answer[unix.SizeofNlMsghdr:])))
		case !errors.Is(err, unix.ENOBUFS):
			return err
		}
		if refusal == nil {
			refusal = err
		}
	}
}
