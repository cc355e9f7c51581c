package sock

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// An IP socket sends whole packets, and may receive those of one protocol.
type IP struct {
	*Socket
}

func wholePackets() []option {
	// The kernel does not take a priority from the TOS in a header that it did not write. This one is
	// TC_PRIO_INTERACTIVE, which is the highest that needs no capability, and shares a band with TC_PRIO_CONTROL.
	const controlPriority = 6
	return []option{
		setInt(unix.IPPROTO_IP, unix.IP_HDRINCL, 1),
		setInt(unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 0),
		setInt(unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20),
		setInt(unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority),
	}
}

// ListenIP opens a socket for a protocol on one interface.
func ListenIP(protocol int, device string) (IP, error) {
	s, err := open(unix.AF_INET, unix.SOCK_RAW, protocol, append(wholePackets(), onDevice(device), roomy)...)
	return IP{s}, err
}

// MoveTo makes a socket from ListenIP receive on another interface.
func (s IP) MoveTo(device string) error { return s.control(onDevice(device)) }

// ClaimIP opens a socket that receives nothing. While it is open, the kernel
// does not answer packets of the protocol with ICMP errors.
func ClaimIP(protocol int) (IP, error) {
	s, err := open(unix.AF_INET, unix.SOCK_RAW, protocol, append(wholePackets(), deaf)...)
	return IP{s}, err
}

// Send sends out of an interface, or by the routing table if ifindex is zero.
// It never waits: every protocol here repeats what is lost.
func (s IP) Send(p packet.IPv4, ifindex int) error {
	return s.control(func(fd int) error {
		to, part, via := unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: p.Destination().As4()}, unix.Iovec{Base: &p[0]}, unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(ifindex)})
		message := unix.Msghdr{Name: (*byte)(unsafe.Pointer(&to)), Namelen: unix.SizeofSockaddrInet4, Iov: &part, Iovlen: 1, Control: &via[0]}
		part.SetLen(len(p))
		message.SetControllen(len(via))
		if _, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)), 0); errno != 0 {
			return errno
		}
		return nil
	})
}

// Read waits for one packet, with its header.
func (s IP) Read(buffer []byte) ([]byte, error) {
	size, err := s.receiveRaw(buffer, new(unix.RawSockaddrLinklayer))
	return buffer[:size], err
}
