package bpf

import "fmt"

// AttachTunnel is Attach for an interface whose packets have no link header.
func (k *Kernel) AttachTunnel(port, ifindex int) error {
	if err := k.maps.Tunnels.Put(uint32(ifindex), uint8(0)); err != nil {
		return fmt.Errorf("marking interface %d as a tunnel: %w", ifindex, err)
	}
	k.tunnels.Add(port)
	return k.Attach(port, ifindex, [6]byte{})
}

// forgetTunnel does nothing for a port that is not a tunnel.
func (k *Kernel) forgetTunnel(port int) error {
	if !k.tunnels.Has(port) {
		return nil
	}
	k.tunnels.Remove(port)
	return k.maps.Tunnels.Delete(k.shared.Ports[port].Ifindex)
}
