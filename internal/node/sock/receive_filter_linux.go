package sock

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// firstDeferringKernel is the major version from which Linux may change a receive filter after a join has returned.
const firstDeferringKernel = 7

// FlushReceiveFilter returns once the interface's driver has been given every group that has been joined so far.
//
// For a macvlan and for many network cards, the kernel leaves that to a work queue, and the group's frames are
// dropped until it has run. A change of ALLMULTI does the queued work before it returns (netif_rx_mode_sync), and
// needs only CAP_NET_RAW. The kernel counts the users of that mode, so one that somebody else has set stays.
func (w *Witness) FlushReceiveFilter(ifindex int) error {
	if !kernelDefersReceiveFilters() {
		return nil
	}
	request := &unix.PacketMreq{Ifindex: int32(ifindex), Type: unix.PACKET_MR_ALLMULTI}
	return w.control(func(fd int) error {
		if err := unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, request); err != nil {
			return err
		}
		return unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_DROP_MEMBERSHIP, request)
	})
}

// kernelDefersReceiveFilters is true if the version cannot be read, since a needless flush loses nothing.
func kernelDefersReceiveFilters() bool {
	var system unix.Utsname
	if unix.Uname(&system) != nil {
		return true
	}
	var major int
	_, err := fmt.Sscanf(unix.ByteSliceToString(system.Release[:]), "%d.", &major)
	return err != nil || major >= firstDeferringKernel
}
