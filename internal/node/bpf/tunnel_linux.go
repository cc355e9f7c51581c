package bpf

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
)

// AttachTunnel is Attach for an interface whose packets have no link header.
func (k *Kernel) AttachTunnel(port, ifindex int) error {
	if err := k.maps.Tunnels.Put(uint32(ifindex), uint8(0)); err != nil {
		return fmt.Errorf("marking interface %d as a tunnel: %w", ifindex, err)
	}
	return k.Attach(port, ifindex, [6]byte{})
}

func (k *Kernel) isTunnel(ifindex int) bool {
	var unused uint8
	return k.maps.Tunnels.Lookup(uint32(ifindex), &unused) == nil
}

// forgetTunnel does nothing for an interface that is not a tunnel.
func (k *Kernel) forgetTunnel(ifindex uint32) error {
	err := k.maps.Tunnels.Delete(ifindex)
	if errors.Is(err, ebpf.ErrKeyNotExist) {
		return nil
	}
	return err
}
