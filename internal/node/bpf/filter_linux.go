package bpf

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// Every lasting filter has the same priority and handle, so that a new one replaces an old one atomically.
	filterPriority = 0xaf5
	filterHandle   = 1

	filterNameFormat = "activerouter owner=%x xdp=%d qdisc=%t allmulti=%t"
)

// A lastingFilter is a program's attachment as a classic TC filter, whose name holds the footprint.
// It is only for a kernel with no TCX, since its qdisc slows each packet that leaves the interface.
type lastingFilter struct {
	footprint
	// madeQdisc says that the interface had no clsact qdisc before.
	madeQdisc bool
}

// attachLastingFilter puts the program on an interface, in the place of any orphan.
func (k *Kernel) attachLastingFilter(port int, device netlink.Link) error {
	filter := &lastingFilter{footprint: k.newFootprint(device)}
	orphan, err := findFilter(filter.ifindex)
	if err != nil {
		return err
	}
	if orphan != nil {
		filter.madeQdisc = orphan.madeQdisc
		filter.inherit(orphan.footprint)
	}
	if err := filter.install(k.tc); err != nil {
		return err
	}
	k.lasting[port] = filter
	if orphan != nil && orphan.hasItsXDP(device) {
		return k.replaceOrphanXDP(port, filter.ifindex)
	}
	return nil
}

// findFilter returns the lasting filter of an interface, or nil if it has none.
func findFilter(ifindex int) (*lastingFilter, error) {
	filters, err := netlink.FilterList(deviceAt(ifindex), netlink.HANDLE_MIN_INGRESS)
	if err != nil {
		return nil, err
	}
	for _, filter := range filters {
		program, isBPF := filter.(*netlink.BpfFilter)
		if !isBPF || program.Priority != filterPriority {
			continue
		}
		f := &lastingFilter{footprint: footprint{ifindex: ifindex}}
		_, err := fmt.Sscanf(program.Name, filterNameFormat, &f.owner, &f.xdpID, &f.madeQdisc, &f.setAllMulticast)
		if err == nil {
			return f, nil
		}
	}
	return nil, nil
}

func deviceAt(ifindex int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: ifindex}}
}

func (f *lastingFilter) qdisc() netlink.Qdisc {
	return &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{
		LinkIndex: f.ifindex,
		Handle:    netlink.MakeHandle(0xffff, 0),
		Parent:    netlink.HANDLE_CLSACT,
	}}
}

func (f *lastingFilter) place() netlink.FilterAttrs {
	return netlink.FilterAttrs{
		LinkIndex: f.ifindex,
		Parent:    netlink.HANDLE_MIN_INGRESS,
		Handle:    filterHandle,
		Priority:  filterPriority,
		Protocol:  unix.ETH_P_IP,
	}
}

// install adds the filter, or replaces the one that is there.
func (f *lastingFilter) install(program *ebpf.Program) error {
	err := netlink.QdiscAdd(f.qdisc())
	if err == nil {
		f.madeQdisc = true
	} else if !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("adding a clsact qdisc: %w", err)
	}
	return netlink.FilterReplace(&netlink.BpfFilter{
		FilterAttrs:  f.place(),
		Fd:           program.FD(),
		Name:         fmt.Sprintf(filterNameFormat, f.owner, f.xdpID, f.madeQdisc, f.setAllMulticast),
		DirectAction: true,
	})
}

// Close removes the filter, and undoes what came with it.
func (f *lastingFilter) Close() error {
	// With no handle, the kernel removes the whole priority, and so leaves no empty classifier.
	place := f.place()
	place.Handle = 0
	err := netlink.FilterDel(&netlink.BpfFilter{FilterAttrs: place, Fd: -1})
	err = errors.Join(err, f.restoreAllMulticast())
	if f.madeQdisc && !f.qdiscIsInUse() {
		err = errors.Join(err, netlink.QdiscDel(f.qdisc()))
	}
	return err
}

// qdiscIsInUse reports whether someone else may have added a filter to the qdisc.
func (f *lastingFilter) qdiscIsInUse() bool {
	for _, parent := range []uint32{netlink.HANDLE_MIN_INGRESS, netlink.HANDLE_MIN_EGRESS} {
		// Package netlink's own list leaves out some kinds of filter.
		request := nl.NewNetlinkRequest(unix.RTM_GETTFILTER, unix.NLM_F_DUMP)
		request.AddData(&nl.TcMsg{Ifindex: int32(f.ifindex), Parent: parent})
		filters, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWTFILTER)
		if err != nil || len(filters) > 0 {
			return true
		}
	}
	return false
}
