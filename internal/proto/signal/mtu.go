package signal

// SetMTU gives the size of the largest IP packet that the host's link carries. Zero is 1,500.
func (h *Host) SetMTU(mtu int) { h.transport.setMTU(hostPort, mtu) }

// SetMTU gives the size of the largest IP packet that a port's link carries. Zero is 1,500.
func (r *Router) SetMTU(port, mtu int) { r.transport.setMTU(port, mtu) }

func (t *transport) setMTU(port, mtu int) { t.mtus[port] = mtu }
