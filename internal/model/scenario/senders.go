package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/activerouter/activerouter/internal/files/bulk"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// defaultStart gives signalling time to settle.
const defaultStart = time.Second

// A source is what a sender item sends to one space. Its times and sizes are known before any payload is made.
type source struct {
	count int
	// at gives the time of a datagram after the first, and never falls.
	at      func(turn int) time.Duration
	speedup float64
	// size gives the bytes of a datagram, and bytesOf those of so many from the first.
	size    func(turn int) int
	bytesOf func(count int) int64
	// memoryOf is what one more sender would hold, to send so many datagrams.
	memoryOf func(count int) int64
	// open makes the payloads of the sender with an index, which sends so many datagrams.
	open func(sender, count int) *payloads
	// entities are the names of the entities, if the source has any.
	entities []string
}

// A plan is what one sender will send.
type plan struct {
	from  *source
	start time.Duration
	// count leaves out the datagrams that fall after the duration.
	count int
}

// timeOf is a float, since a low speedup can take it past any Duration.
func (p *plan) timeOf(turn int) float64 {
	return float64(p.start) + math.Round(float64(p.from.at(turn))/p.from.speedup)
}

// readSenders plans every sender before it lists any datagram, so that too much traffic is refused at once.
func (l *loader) readSenders(root yamlin.Map) {
	for _, item := range root.Get("senders").List() {
		m := item.Map("host", "pick", "space", "start", "stagger", "region", "trace", "capture", "generate")
		l.eachSpace(m, len(l.Senders), func(space int, hosts []int) { l.readSender(m, space, hosts) })
	}
	if root.Failed() {
		return
	}
	l.listSends()
	// Until now, a serial is the place in the file's order, which holds among datagrams of one time.
	slices.SortFunc(l.Sends, func(a, b Send) int {
		if a.At != b.At {
			return cmp.Compare(a.At, b.At)
		}
		return int(a.Serial - b.Serial)
	})
	l.number()
}

func (l *loader) readSender(m yamlin.Map, space int, hosts []int) {
	kind, value := m.OneOf("trace", "capture", "generate")
	sender := l.readRegion(m.Get("region"), space)
	first := m.Get("start").Duration(defaultStart)
	stagger := m.Get("stagger").Duration(0)
	random := seed.Stream(l.Seed, "stagger", fmt.Sprint(len(l.Senders)))
	if a, b, found := traffic.Overlap(l.Spaces[space].Fields); found && kind != "capture" {
		value.Fail("the fields %s and %s share bytes, so both cannot be written; correct an offset", a, b)
	}
	if len(hosts) == 0 || m.Failed() {
		return
	}
	sourceAt := l.readSource(kind, value, &l.Spaces[space])
	for i := 0; i < len(hosts) && !m.Failed(); i++ {
		start := first + time.Duration(random.Float64()*float64(stagger))
		sender.Host = hosts[i]
		l.planSender(m, sender, plan{from: sourceAt(start), start: start})
	}
}

// readSource reads a file once, for all the hosts that play it. Generated traffic depends on its sender's start.
func (l *loader) readSource(kind string, v yamlin.Value, space *Space) func(start time.Duration) *source {
	var recorded *source
	switch kind {
	case "trace":
		recorded = l.readTrace(v, space)
	case "capture":
		recorded = l.readCapture(v)
	default:
		return l.readGenerator(v, space)
	}
	return func(time.Duration) *source { return recorded }
}

func (l *loader) readRegion(v yamlin.Value, space int) Sender {
	sender := Sender{Space: space, RegionText: v.Text()}
	if v.Present() && !v.Failed() {
		terms, err := vm.Compile(l.Spaces[space].Fields, v.Text())
		l.failIn(v, "region", err)
		sender.region = wire.RegionOf(l.Spaces[space].Fields, l.Spaces[space].Layout, terms)
	}
	return sender
}

func (l *loader) planSender(m yamlin.Map, sender Sender, p plan) {
	p.count = p.from.count
	if l.Duration > 0 {
		p.count = sort.Search(p.count, func(turn int) bool { return p.timeOf(turn) > float64(l.Duration) })
	}
	if p.count < p.from.count {
		l.Notes = append(l.Notes, fmt.Sprintf("%d of %q's datagrams fall after the duration, and are not sent",
			p.from.count-p.count, l.Network.Nodes[sender.Host].Name))
	}
	if p.count > 0 && p.timeOf(p.count-1) > float64(yamlin.MaxDuration) {
		m.Fail("the sender's traffic runs past the limit of %v; raise its speedup, or set a duration",
			yamlin.MaxDuration)
	}
	l.sums.addTraffic(m.Value, p.count, p.from.bytesOf(p.count))
	l.sums.addSourceMemory(m.Value, p.from.memoryOf(p.count))
	sender.Spaces = []int{sender.Space}
	l.Senders = append(l.Senders, sender)
	l.plans = append(l.plans, p)
}

// listSends lists the planned datagrams, sender by sender.
func (l *loader) listSends() {
	l.Sends = bulk.Make[Send](0, l.sums.datagrams)
	for sender, p := range l.plans {
		made := p.from.open(sender, p.count)
		for turn := range p.count {
			l.Sends = append(l.Sends, Send{
				At:       time.Duration(p.timeOf(turn)),
				Sender:   sender,
				Serial:   int32(len(l.Sends)),
				payloads: made,
				turn:     int32(turn),
				size:     int32(p.from.size(turn)),
			})
		}
		l.entities = append(l.entities, p.from.entities)
	}
	l.plans = nil
}

// siteOf gives each sender's entities their own DIS site number.
func siteOf(sender int) uint16 {
	const sites = 65000
	return uint16(1 + sender%sites)
}
