package sock

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A Wire socket receives every frame that arrives in its namespace, and sends
// frames as they are. Each starts with the virtio header.
type Wire struct {
	*Socket
	stamp []byte
}

// ListenWire opens one.
func ListenWire() (*Wire, error) {
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0, roomy, setInt(unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1), setInt(unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20),
		setInt(unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1), setInt(unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		bind(&unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_ALL)}))
	return &Wire{Socket: s, stamp: make([]byte, unix.CmsgSpace(int(unsafe.Sizeof(unix.Timespec{}))))}, err
}

// Read waits for one frame. age is how long ago the kernel received it.
func (w *Wire) Read(buffer []byte) (frame []byte, ifindex int, age time.Duration, err error) {
	var size, stamped int
	var from unix.Sockaddr
	failed := w.raw.Read(func(fd uintptr) bool {
		size, stamped, _, from, err = unix.Recvmsg(int(fd), buffer, w.stamp, 0)
		return !errors.Is(err, unix.EAGAIN)
	})
	if failed != nil {
		return nil, 0, 0, failed
	}
	link, ok := from.(*unix.SockaddrLinklayer)
	if err != nil || !ok {
		return nil, 0, 0, err
	}
	if stamped == len(w.stamp) {
		age = time.Since(time.Unix((*unix.Timespec)(unsafe.Pointer(&w.stamp[unix.CmsgLen(0)])).Unix()))
	}
	const clockStep = 10 * time.Second
	if age < 0 || age > clockStep {
		age = 0
	}
	return buffer[:size], link.Ifindex, age, nil
}

// Send sends a frame out of an interface.
func (w *Wire) Send(frame []byte, ifindex int) error {
	return w.send(frame, &unix.SockaddrLinklayer{Ifindex: ifindex})
}

// NewWireSender opens one that receives nothing, and whose frames have no virtio header.
func NewWireSender() (*Wire, error) {
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0)
	return &Wire{Socket: s}, err
}

// NewFlooder is NewWireSender for as many frames as a core can send. Go's poller would be woken for each.
func NewFlooder() (*Wire, error) {
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0, unpolled)
	return &Wire{Socket: s}, err
}
