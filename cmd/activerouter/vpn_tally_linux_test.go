package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"regexp"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

var pduLabelPattern = regexp.MustCompile(`<\d{8}>`)

// newLabelledPDU returns an Entity State whose marking is a new label.
// A larger one is filled with the label, so that each of its fragments can be recognized too.
func (s *vpnStar) newLabelledPDU(at geo.Position, size int) (label string, pdu []byte) {
	const lengthOffset = 8
	s.labels++
	label = fmt.Sprintf("<%08d>", s.labels)
	pdu = (&dis.EntityState{Location: at.Geocentric(), Marking: label}).Encode()
	for len(pdu) < size {
		pdu = append(pdu, label...)
	}
	binary.BigEndian.PutUint16(pdu[lengthOffset:], uint16(size))
	return label, pdu[:size]
}

// A labelTally keeps the packets that a socket has read, by their labels.
type labelTally struct {
	mu      sync.Mutex
	packets map[string][]string
}

func (l *labelTally) add(packet []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	label := string(pduLabelPattern.Find(packet))
	l.packets[label] = append(l.packets[label], string(packet))
}

func (l *labelTally) with(label string) []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.packets[label]
}

func (l *labelTally) has(label string) bool { return len(l.with(label)) > 0 }

// tallyBufferBytes is room for all that a test sends, so that a slow reader loses nothing.
const tallyBufferBytes = 32 << 20

// tallyDatagrams reads a simulator's socket until the test ends.
func tallyDatagrams(s *simulator) *labelTally {
	s.t.Helper()
	s.setIntOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, tallyBufferBytes)
	tally := &labelTally{packets: map[string][]string{}}
	go func() {
		buffer := make([]byte, 1<<16)
		for {
			size, _, _, err := s.ReadFrom(buffer)
			if err != nil {
				return
			}
			tally.add(buffer[:size])
		}
	}()
	return tally
}

// tallyTunnelledPackets captures what comes out of any tunnel of a machine, before a router can drop it.
// The capture is bound to no interface, so it also covers a tunnel that is made later.
func tallyTunnelledPackets(m machine) *labelTally {
	m.t.Helper()
	capture := m.captureEveryInterface()
	tally := &labelTally{packets: map[string][]string{}}
	buffer := make([]byte, 1<<16)
	readWaiting := func(fd uintptr) (done bool) {
		for {
			size, from, err := unix.Recvfrom(int(fd), buffer, 0)
			if err != nil {
				return false
			}
			link, _ := from.(*unix.SockaddrLinklayer)
			if link.Hatype == unix.ARPHRD_NONE && link.Pkttype != unix.PACKET_OUTGOING {
				tally.add(buffer[:size])
			}
		}
	}
	go func() { _ = capture.Read(readWaiting) }() // it ends when the capture is closed
	return tally
}

func (m machine) captureEveryInterface() syscall.RawConn {
	m.t.Helper()
	everyProtocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	var fd int
	err := m.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(everyProtocol))
		if err != nil {
			return err
		}
		return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, tallyBufferBytes)
	})
	if err != nil {
		m.t.Fatal(err)
	}
	file := os.NewFile(uintptr(fd), "capture")
	m.t.Cleanup(func() { _ = file.Close() })
	capture, err := file.SyscallConn()
	if err != nil {
		m.t.Fatal(err)
	}
	return capture
}
