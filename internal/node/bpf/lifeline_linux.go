package bpf

import (
	"errors"
	"os"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// holdLifeline puts a socket in a map, from which the kernel takes it when this process ends in any way.
// The program thus knows at once that no daemon will read what it hands up. The socket carries nothing.
func (k *Kernel) holdLifeline() error {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	socket := os.NewFile(uintptr(fd), "lifeline")
	if err := k.maps.Lifeline.Update(uint32(0), uint64(fd), ebpf.UpdateAny); err != nil {
		return errors.Join(err, socket.Close())
	}
	k.lifeline = socket
	k.shared.HasLifeline = 1
	return nil
}

// cutLifeline tells the program that the daemon has gone.
func (k *Kernel) cutLifeline() error {
	socket := k.lifeline
	if socket == nil {
		return nil
	}
	k.lifeline = nil
	return socket.Close()
}
