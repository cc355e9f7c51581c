package signal

import "time"

// A VPN's link is often the slowest, and it adds 60 bytes or more to each packet. So a settled port on one keeps its
// neighbour with three messages in 15 s, where any other port needs six in 10 s.

// vpnRefreshPeriod is the longest gap between summary refreshes over a VPN. A dead router's port upstream must still
// open before the hosts behind it forget it. See silence.go.
const vpnRefreshPeriod = 15 * time.Second

// SetVPN says whether a port is a VPN's interface.
func (r *Router) SetVPN(port int, isVPN bool) {
	if isVPN {
		r.transport.vpnPorts.Add(port)
	} else {
		r.transport.vpnPorts.Remove(port)
	}
}

// refreshPeriodOn returns the longest that a live router on a port stays quiet.
func (t *transport) refreshPeriodOn(port int) time.Duration {
	if t.vpnPorts.Has(port) {
		return vpnRefreshPeriod
	}
	return refreshPeriod
}

// refreshesServeAsHellos reports whether a VPN's only peer is a router that hears from us anyway,
// because a stream in one direction or the other is being refreshed and acknowledged.
func (t *transport) refreshesServeAsHellos(port int) bool {
	if !t.vpnPorts.Has(port) {
		return false
	}
	peers := t.peersOn(port)
	if len(peers) != 1 || !peers[0].isRouter() || peers[0].isSilent {
		return false
	}
	return peers[0].in.epoch != 0 || peers[0].out.epoch != 0
}

// answerWithRefresh sends our own Srefresh early, if it is half due, so that the ack of the peer's can ride on it.
func (t *transport) answerWithRefresh(p *peer) {
	isAnswerDue := p.in.owesRefreshAck
	p.in.owesRefreshAck = false
	if !isAnswerDue || !t.vpnPorts.Has(p.port) || p.out.epoch == 0 {
		return
	}
	if p.out.refreshAt <= t.now+p.out.refreshWait/2 {
		t.sendSummaryRefresh(p)
	}
}
