package bpf

import (
	"errors"
	"io"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
)

// AttachIngress runs a TC program on what an interface receives.
// It prefers TCX (Linux 6.6), which the kernel detaches if this process dies.
func AttachIngress(program *ebpf.Program, ifindex int) (io.Closer, error) {
	attachment, err := attachTCX(program, ifindex)
	if errors.Is(err, ebpf.ErrNotSupported) {
		return attachClsact(program, ifindex)
	}
	return attachment, err
}

// attachClsact is for a kernel that has no TCX.
func attachClsact(program *ebpf.Program, ifindex int) (io.Closer, error) {
	filter := &lastingFilter{footprint: footprint{ifindex: ifindex}}
	return filter, filter.install(program)
}

func attachTCX(program *ebpf.Program, ifindex int) (link.Link, error) {
	return link.AttachTCX(link.TCXOptions{Interface: ifindex, Program: program, Attach: ebpf.AttachTCXIngress})
}

// Attach makes an interface a port. It does nothing more if the interface is that port already.
func (k *Kernel) Attach(port, ifindex int, mac [6]byte) error {
	sameInterface := int(k.shared.Ports[port].Ifindex) == ifindex
	k.setPort(port, ifindex, mac)
	if sameInterface && k.IsAttached(ifindex) {
		return nil
	}
	if err := k.detachTC(port); err != nil {
		k.report(err)
	}
	if err := k.attachEgress(port, ifindex); err != nil {
		return err
	}
	if k.heart != nil {
		return k.attachLasting(port, ifindex)
	}
	attachment, err := AttachIngress(k.tc, ifindex)
	if err == nil {
		k.attachments[port] = attachment
	}
	return err
}

// IsAttached reports whether an interface is a port.
func (k *Kernel) IsAttached(ifindex int) bool {
	for port := range k.ports {
		if int(k.shared.Ports[port].Ifindex) == ifindex && k.hasProgram(port) {
			return true
		}
	}
	return false
}

func (k *Kernel) hasProgram(port int) bool {
	return k.attachments[port] != nil || k.lasting[port] != nil
}

// Detach undoes Attach.
func (k *Kernel) Detach(port int) error {
	k.SetRedirects(port, false, 0)
	k.shared.IsDetached[port] = 1
	return errors.Join(k.DetachXDP(port), k.detachTC(port), k.forgetTunnel(port))
}

func (k *Kernel) detachTC(port int) error {
	var err error
	if lasting := k.lasting[port]; lasting != nil {
		err = lasting.Close()
	}
	if attachment := k.attachments[port]; attachment != nil {
		err = errors.Join(err, attachment.Close())
	}
	delete(k.lasting, port)
	delete(k.attachments, port)
	return errors.Join(err, k.detachEgress(port))
}
