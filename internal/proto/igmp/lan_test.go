package igmp_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/mcast"
)

// port is the number of the router's only port.
const port = 0

var (
	routerPrefix = netip.MustParsePrefix("10.0.0.5/24")
	group        = netip.MustParseAddr("239.1.1.1")
	source1      = netip.MustParseAddr("10.9.0.1")
	source2      = netip.MustParseAddr("10.9.0.2")
)

// A lan is one router and a virtual clock. A test plays the hosts and the other routers.
type lan struct {
	t      *testing.T
	router *igmp.Router
	outbox packet.Outbox
	now    time.Duration
	// afterTimers is called each time that the router has run its timers.
	afterTimers func()
}

func newLAN(t *testing.T) *lan {
	l := &lan{t: t, afterTimers: func() {}}
	l.router = igmp.NewRouter(&l.outbox)
	return l
}

// startedLAN returns a LAN at 20 s, when its router has sent all its start-up queries.
func startedLAN(t *testing.T) *lan {
	l := newLAN(t)
	l.router.PortUp(l.now, port, routerPrefix)
	l.wait(20 * time.Second)
	l.outbox.Take()
	return l
}

func (l *lan) wait(d time.Duration) {
	end := l.now + d
	for l.router.Next() <= end {
		l.now = l.router.Next()
		l.router.Advance(l.now)
		l.afterTimers()
	}
	l.now = end
}

func (l *lan) deliver(from netip.Addr, m igmp.Message) error {
	message := packet.Control{Port: port, Source: from, Destination: packet.AllHosts, Body: m.Encode()}
	return l.router.Receive(l.now, message)
}

func (l *lan) receive(from netip.Addr, m igmp.Message) {
	l.t.Helper()
	if err := l.deliver(from, m); err != nil {
		l.t.Fatal(err)
	}
}

func (l *lan) forwards(source netip.Addr) bool {
	return l.router.Wants(port, mcast.Flow{Source: source, Group: group})
}

func reportV3(recordType uint8, sources ...netip.Addr) igmp.Message {
	record := igmp.Record{Type: recordType, Group: group, Sources: sources}
	return igmp.Message{Type: igmp.TypeReportV3, Records: []igmp.Record{record}}
}

func generalQuery() igmp.Message {
	return igmp.Message{
		Type:        igmp.TypeQuery,
		Version:     3,
		MaxResponse: 10 * time.Second,
		Robustness:  2,
		Interval:    125 * time.Second,
	}
}

func groupQuery() igmp.Message {
	query := generalQuery()
	query.Group = group
	query.MaxResponse = time.Second
	return query
}
