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

// A lastingFilter is a program's attachment as a classic TC filter, which outlives the process that made it.
// Its name holds these fields, so a later process can undo all that came with it, with no file and no bpffs.
type lastingFilter struct {
	ifindex int
	// owner tells one router's filters from those of another in the same network namespace.
	owner uint32
	// xdpID is the ID of the XDP program that the owner may have put on the interface.
	xdpID uint32
	// madeQdisc says that the interface had no clsact qdisc before.
	madeQdisc bool
	// setAllMulticast says that the interface did not have the flag ALLMULTI before.
	setAllMulticast bool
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
		f := &lastingFilter{ifindex: ifindex}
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

// install adds the filter, or replaces the one that is there. The program finds class in each packet's tc_classid.
func (f *lastingFilter) install(program *ebpf.Program, class uint32) error {
	err := netlink.QdiscAdd(f.qdisc())
	if err == nil {
		f.madeQdisc = true
	} else if !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("adding a clsact qdisc: %w", err)
	}
	return netlink.FilterReplace(&netlink.BpfFilter{
		FilterAttrs:  f.place(),
		ClassId:      class,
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
	if f.setAllMulticast {
		err = errors.Join(err, netlink.LinkSetAllmulticastOff(deviceAt(f.ifindex)))
	}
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

// hasItsXDP reports whether the interface runs the XDP program of the filter's owner.
func (f *lastingFilter) hasItsXDP(device netlink.Link) bool {
	running := device.Attrs().Xdp
	return f.xdpID != 0 && running != nil && running.ProgId == f.xdpID
}
