package igmp

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

const (
	// unsolicitedReportInterval is the longest wait before a change is reported again (RFC 3376, 8.11).
	unsolicitedReportInterval = time.Second
	// recordsPerReport keeps a report within an Ethernet frame.
	recordsPerReport = 180
	// reportOverhead is the size of a report's packet with no records, and emptyRecordSize that of a record.
	reportOverhead  = 32
	emptyRecordSize = 8
	// hostPort is the number of a host's only port.
	hostPort = 0
)

// A Host does for an emulated host what the kernel does for a real one. It joins groups for every source, in version 3.
type Host struct {
	outbox  *packet.Outbox
	random  *rand.Rand
	address netip.Addr
	// maxRecords is the most records in one report.
	maxRecords int
	// sockets counts the sockets that have joined each group.
	sockets map[netip.Addr]int
	timers  timers.Queue[pendingReport]
}

// A pendingReport is a report that waits for its random delay. It repeats a change, or else answers a query.
type pendingReport struct {
	// group is 0.0.0.0 in the answer to a general query.
	group         netip.Addr
	repeatsChange bool
}

// NewHost returns a host that has joined nothing.
func NewHost(outbox *packet.Outbox, random *rand.Rand, address netip.Addr) *Host {
	return &Host{
		outbox:     outbox,
		random:     random,
		address:    address,
		maxRecords: recordsPerReport,
		sockets:    map[netip.Addr]int{},
	}
}

// SetMTU keeps reports within an MTU of at least 68 bytes. Zero is 1,500.
func (h *Host) SetMTU(mtu int) {
	h.maxRecords = min(recordsPerReport, (cmp.Or(mtu, packet.MTU)-reportOverhead)/emptyRecordSize)
}

// JoinReport returns the version 3 report by which a host joins a group for every source.
func JoinReport(host, group netip.Addr) packet.Control {
	report := Message{Type: TypeReportV3, Records: []Record{{Type: ToExclude, Group: group}}}
	return newPacket(hostPort, host, allV3Routers, report)
}

// Joined reports whether any socket has joined a group.
func (h *Host) Joined(group netip.Addr) bool { return h.sockets[group] > 0 }

// Join adds one socket's membership.
func (h *Host) Join(now time.Duration, group netip.Addr) {
	h.sockets[group]++
	if h.sockets[group] == 1 {
		h.announceChange(now, group)
	}
}

// Leave undoes one Join.
func (h *Host) Leave(now time.Duration, group netip.Addr) {
	h.sockets[group]--
	if h.sockets[group] == 0 {
		delete(h.sockets, group)
		h.announceChange(now, group)
	}
}

// Replug reports every group again, as a kernel does when its link comes back.
func (h *Host) Replug(now time.Duration) {
	for group := range sorted.All(h.sockets) {
		h.announceChange(now, group)
	}
}

// announceChange reports a join or a leave at once, and again soon in case that report is lost (RFC 3376, 5.1).
func (h *Host) announceChange(now time.Duration, group netip.Addr) {
	h.sendChange(group)
	h.scheduleReport(now, pendingReport{group: group, repeatsChange: true}, unsolicitedReportInterval)
}

// scheduleReport picks a random time for a report. If the report is already due sooner, the earlier time stands.
func (h *Host) scheduleReport(now time.Duration, pending pendingReport, maxDelay time.Duration) {
	delay := time.Duration(h.random.Int64N(int64(maxDelay) + 1))
	h.timers.Set(pending, min(h.timers.At(pending), now+delay))
}

func (h *Host) sendChange(group netip.Addr) {
	if h.Joined(group) {
		h.sendRecords(ToExclude, []netip.Addr{group})
	} else {
		h.sendRecords(ToInclude, []netip.Addr{group})
	}
}

// sendRecords sends a record with no sources for each group, in as many reports as that takes.
func (h *Host) sendRecords(recordType uint8, groups []netip.Addr) {
	for part := range slices.Chunk(groups, h.maxRecords) {
		m := Message{Type: TypeReportV3}
		for _, group := range part {
			m.Records = append(m.Records, Record{Type: recordType, Group: group})
		}
		h.outbox.Send(newPacket(hostPort, h.address, allV3Routers, m))
	}
}

// Receive schedules the answer to a query (RFC 3376, 5.2). It ignores any other message.
func (h *Host) Receive(now time.Duration, c packet.Control) {
	m, err := Decode(c.Body)
	if err == nil && m.Type == TypeQuery {
		h.scheduleReport(now, pendingReport{group: m.Group}, m.MaxResponse)
	}
}

// Advance sends the reports that are due.
func (h *Host) Advance(now time.Duration) {
	h.timers.Fire(now, h.sendPending)
}

func (h *Host) sendPending(pending pendingReport) {
	switch {
	case pending.repeatsChange:
		h.sendChange(pending.group)
	case pending.group.IsUnspecified():
		h.sendRecords(IsExclude, sorted.Keys(h.sockets))
	case h.Joined(pending.group):
		h.sendRecords(IsExclude, []netip.Addr{pending.group})
	}
}

// Next returns the time at which Advance next has work.
func (h *Host) Next() time.Duration { return h.timers.Next() }
