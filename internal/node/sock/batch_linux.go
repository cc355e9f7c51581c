package sock

import (
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mmsghdr is the kernel's. x/net has batches too, but not for packet sockets.
type mmsghdr struct {
	unix.Msghdr
	size uint32
}

// A Batch is many messages for one system call. It allocates nothing once made.
type Batch struct {
	headers []mmsghdr
	parts   [][2]unix.Iovec
	links   []unix.RawSockaddrLinklayer
	count   int

	// The state of a call, kept here so that its callbacks are made only once.
	done                         int
	errno                        unix.Errno
	awaited                      [2]unix.PollFd
	receive, tryReceive, trySend func(fd uintptr) bool
}

// NewBatch returns an empty batch with room for so many messages.
func NewBatch(room int) *Batch {
	b := &Batch{headers: make([]mmsghdr, room), parts: make([][2]unix.Iovec, room), links: make([]unix.RawSockaddrLinklayer, room)}
	call := func(trap, fd uintptr) int {
		done, _, errno := unix.Syscall6(trap, fd, uintptr(unsafe.Pointer(&b.headers[b.done])), uintptr(b.count-b.done), unix.MSG_DONTWAIT, 0, 0)
		if b.errno = errno; errno != 0 {
			return 0
		}
		return int(done)
	}
	b.receive = func(fd uintptr) bool {
		if b.done = call(unix.SYS_RECVMMSG, fd); b.errno == unix.EAGAIN {
			b.awaited[0] = unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
			_, _ = unix.Poll(b.awaited[:], -1) // the caller tries again in any case
		}
		return true
	}
	b.tryReceive = func(fd uintptr) bool {
		b.done = call(unix.SYS_RECVMMSG, fd)
		return b.errno != unix.EAGAIN
	}
	b.trySend = func(fd uintptr) bool {
		b.done += call(unix.SYS_SENDMMSG, fd)
		return true
	}
	return b
}

// Add appends a message in two parts, of which the second may be empty. For a
// packet socket, ifindex says where it goes. It reports whether the batch is now full.
func (b *Batch) Add(ifindex int, head, body []byte) (full bool) {
	header, parts := &b.headers[b.count], &b.parts[b.count]
	parts[0].Base, parts[1].Base = unsafe.SliceData(head), unsafe.SliceData(body)
	parts[0].SetLen(len(head))
	parts[1].SetLen(len(body))
	*header = mmsghdr{Msghdr: unix.Msghdr{Iov: &parts[0]}}
	if header.SetIovlen(1); len(body) > 0 {
		header.SetIovlen(2)
	}
	if ifindex != 0 {
		b.links[b.count] = unix.RawSockaddrLinklayer{Family: unix.AF_PACKET, Protocol: ipv4Protocol, Ifindex: int32(ifindex)}
		header.Name, header.Namelen = (*byte)(unsafe.Pointer(&b.links[b.count])), unix.SizeofSockaddrLinklayer
	}
	b.count++
	return b.count == len(b.headers)
}

// AddTo is Add for a UDP socket.
func (b *Batch) AddTo(to netip.AddrPort, datagram []byte) (full bool) {
	full = b.Add(-1, datagram, nil)
	*(*unix.RawSockaddrInet4)(unsafe.Pointer(&b.links[b.count-1])) = unix.RawSockaddrInet4{Family: unix.AF_INET, Port: NetworkOrder(to.Port()), Addr: to.Addr().As4()}
	return full
}

// ReadBatch waits for datagrams, and reads them into the batch's buffers.
func (m *Member) ReadBatch(b *Batch) (int, error) {
	b.done = 0
	if err := m.raw.Read(b.tryReceive); err != nil || b.errno == 0 {
		return b.done, err
	}
	return 0, b.errno
}

var ipv4Protocol = NetworkOrder(unix.ETH_P_IP)

// Len is the number of messages added.
func (b *Batch) Len() int { return b.count }

// Received says how large the i-th frame of the last ReadBatch is, and where it came from.
func (b *Batch) Received(i int) (size, ifindex int) {
	return int(b.headers[i].size), int(b.links[i].Ifindex)
}

// ReadBatch reads frames into the buffers that were added with any ifindex but
// zero. If there are none it waits for some, and returns a transient error. The
// batch can be used again as it is.
func (s *Data) ReadBatch(b *Batch) (int, error) {
	if s.stopped.Load() {
		return 0, os.ErrClosed
	}
	for i := range b.done {
		b.headers[i].Namelen = unix.SizeofSockaddrLinklayer
	}
	b.done, b.awaited[1] = 0, unix.PollFd{Fd: int32(s.stop), Events: unix.POLLIN}
	if err := s.raw.Read(b.receive); err != nil {
		return 0, err
	}
	if b.errno != 0 {
		return 0, b.errno
	}
	b.frameTunnelPackets()
	return b.done, nil
}

// frameTunnelPackets adds an Ethernet header to each packet that has just been read from a tunnel.
func (b *Batch) frameTunnelPackets() {
	for i := range b.done {
		if !hasEthernetHeader(b.links[i].Hatype) {
			buffer := unsafe.Slice(b.parts[i][0].Base, b.parts[i][0].Len)
			b.headers[i].size = uint32(addEthernetHeader(buffer, int(b.headers[i].size)))
		}
	}
}

// SendBatch sends every message without waiting, and empties the batch. It
// calls refused with the index of each that the kernel would not take.
func (s *Socket) SendBatch(b *Batch, refused func(i int)) {
	for b.done = 0; b.done < b.count; {
		if s.raw.Write(b.trySend) != nil || b.errno != 0 {
			refused(b.done)
			b.done++
		}
	}
	b.count = 0
}
