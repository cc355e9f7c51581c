package scenario

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/topo"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	maxNodes     = topo.MaxNodes
	defaultDelay = time.Millisecond
)

var qualityKeys = []string{"delay", "jitter", "rate", "loss", "queue", "queued", "mtu"}

var nameRange = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(.*?)(\d{1,9})\.\.(.*?)(\d{1,9})$`) })

// A nameSpan is a name, or with digits a range such as h1..h9.
type nameSpan struct {
	prefix              string
	first, last, digits int
}

func readSpan(v yamlin.Value) nameSpan {
	parts := nameRange().FindStringSubmatch(config.Name(v))
	if parts == nil {
		return nameSpan{prefix: v.Text()}
	}
	first, _ := strconv.Atoi(parts[2])
	last, _ := strconv.Atoi(parts[4])
	if parts[3] != "" && parts[3] != parts[1] || last < first || last-first >= maxNodes {
		v.Fail("the range %q must rise, keep one prefix and hold at most %d names, as h1..h100 does", v.Text(), maxNodes)
	}
	return nameSpan{prefix: parts[1], first: first, last: last, digits: len(parts[2])}
}

func countNames(names yamlin.Value) (count int) {
	for _, v := range names.OneOrList() {
		span := readSpan(v)
		count += span.last - span.first + 1
	}
	return count
}

// eachName visits a name, a range, or a list of them.
func eachName(names yamlin.Value, visit func(at yamlin.Value, name string)) {
	for _, v := range names.OneOrList() {
		span := readSpan(v)
		if span.digits == 0 {
			visit(v, span.prefix)
		}
		for n := span.first; n <= span.last && span.digits > 0 && !v.Failed(); n++ {
			visit(v, fmt.Sprintf("%s%0*d", span.prefix, span.digits, n))
		}
	}
}

func (l *loader) findNodes(names yamlin.Value) []int {
	var found []int
	eachName(names, func(at yamlin.Value, name string) {
		if index, known := l.nodes[name]; known {
			found = append(found, index)
		} else if !at.Failed() {
			_, err := l.Network.Find(name)
			at.Fail("%v", err)
		}
	})
	return found
}

func (l *loader) findHosts(names yamlin.Value) []int {
	hosts := l.findNodes(names.Required("NAME"))
	for _, index := range hosts {
		if node := l.Network.Nodes[index]; node.Role != network.Host {
			names.Fail("%q is a router; attach a host to it, and name that", node.Name)
		}
	}
	return hosts
}

// pickHosts chooses as many of some hosts as the key pick says, or all of them.
func pickHosts(m yamlin.Map, hosts []int, random *rand.Rand) []int {
	count := m.Get("pick").Int(len(hosts), 0, len(hosts))
	if count == len(hosts) {
		return hosts
	}
	for i := range count {
		other := i + random.IntN(len(hosts)-i)
		hosts[i], hosts[other] = hosts[other], hosts[i]
	}
	return slices.Sorted(slices.Values(hosts[:count]))
}

func (l *loader) roomForNodes(at yamlin.Value, more int) bool {
	if len(l.Network.Nodes)+more > maxNodes {
		at.Fail("the topology is over the limit of %d nodes", maxNodes)
	}
	return !at.Failed()
}

func (l *loader) declare(at yamlin.Value, name string, role network.Role) int {
	if index, taken := l.nodes[name]; taken && l.Network.Nodes[index].Name == name {
		at.Fail("two nodes are named %q; rename one", name)
	}
	l.nodes[name] = l.Network.AddNode(name, role)
	return l.nodes[name]
}

func (l *loader) readTopology(root yamlin.Map) {
	topology := root.Get("topology").Required("{routers: [...], hosts: [...], links: [...]}").Map("routers", "plain_routers", "hosts", "links", "file", "encoding", "generate", "attach", "quality")
	count := countNames(topology.Get("routers")) + countNames(topology.Get("hosts"))
	quality := linkMap(topology.Get("quality"), qualityKeys...)
	for _, item := range topology.Get("attach").OneOrList() {
		count += countNames(item.Peek("hosts"))
	}
	if !l.roomForNodes(topology.Value, count) {
		return
	}
	if at, graph := l.readGraph(topology); graph != nil && l.roomForNodes(at, count+len(graph.Nodes)) {
		hosts := map[string]bool{}
		eachName(topology.Get("hosts"), func(_ yamlin.Value, name string) { hosts[name] = at.Peek("kind").Text() == "" })
		l.addGraph(at, graph, hosts, quality)
	}
	inGraph := len(l.Network.Nodes)
	declare := func(key string, role network.Role) {
		eachName(topology.Get(key), func(at yamlin.Value, name string) {
			switch index, taken := l.nodes[name]; {
			case taken && role == network.PlainRouter && l.Network.Nodes[index].Role == network.Router:
				l.Network.Nodes[index].Role = role
			case taken && index < inGraph && l.Network.Nodes[index].Role == role:
			default:
				l.declare(at, name, role)
			}
		})
	}
	declare("routers", network.Router)
	declare("plain_routers", network.PlainRouter)
	declare("hosts", network.Host)
	for _, item := range topology.Get("links").List() {
		if !item.Failed() {
			l.readLink(linkMap(item, append([]string{"ends", "each", "to", "name", "partner"}, qualityKeys...)...))
		}
	}
	for number, item := range topology.Get("attach").OneOrList() {
		m := linkMap(item, append([]string{"hosts", "to"}, qualityKeys...)...)
		l.attach(m, number, readQuality(m, quality)(0, 0))
	}
	for _, node := range l.Network.Nodes {
		if node.Role == network.Host && len(node.Ports) == 0 {
			topology.Get("hosts").Fail("the host %q is on no link; add {ends: [%s, ROUTER]} to links", node.Name, node.Name)
		}
	}
}

// readQuality takes each key from the first mapping that has it. What it returns takes a graph's delay and rate, for where none has.
func readQuality(from ...yamlin.Map) func(delay time.Duration, rate float64) network.Quality {
	having := func(key string) yamlin.Map {
		return from[max(0, slices.IndexFunc(from, func(m yamlin.Map) bool { return m.Get(key).Present() }))]
	}
	get := func(key string) yamlin.Value { return having(key).Get(key) }
	given := network.Quality{
		Delay: get("delay").Duration(-1), Jitter: get("jitter").Duration(0), Loss: get("loss").Share(0),
		Rate: config.ReadPort(having("rate")).Rate, Queue: config.ReadPort(having("queue")).Queue, Queued: get("queued").Bool(),
		StatedMTU: uint16(get("mtu").Int(0, packet.MinMTU, packet.MaxMTU)),
	}
	return func(delay time.Duration, rate float64) network.Quality {
		q := given
		if q.DelayStated = q.Delay > 0 || q.Delay < 0 && delay > 0; q.Delay < 0 {
			q.Delay = cmp.Or(delay, defaultDelay)
		}
		if q.Rate == 0 && rate > 0 {
			q.Rate = max(1, rate)
		}
		q.Impaired = q.Impairs()
		return q
	}
}

func (l *loader) readLink(m yamlin.Map) {
	quality := readQuality(m)(0, 0)
	if cut := m.Get("partner").Choice("none", "link", "stack"); cut != "none" {
		if quality.Partner = true; cut == "stack" && !m.Get("delay").Present() {
			quality.Delay = 0
		}
		if (cut == "stack") != (quality.Delay == 0) || quality.Rate > 0 || quality.Loss > 0 || quality.Jitter > 0 {
			m.Fail("a partner's link has no rate, loss or jitter of ours; partner: link needs a delay above 0, and partner: stack has none")
		}
	}
	var name string
	if m.Get("name").Present() {
		name = config.Name(m.Get("name"))
	}
	key, value := m.OneOf("ends", "each")
	nodes := l.findNodes(value)
	if key == "ends" {
		if m.Get("to").Present() {
			m.Get("to").Fail("to goes with each, not with ends; remove it")
		}
		l.addLink(m.Value, name, nodes, quality)
		return
	}
	targets := l.findNodes(m.Get("to").Required("ROUTER"))
	for i := 0; i < len(nodes) && len(targets) > 0 && !m.Failed(); i++ {
		l.addLink(m.Value, name, []int{nodes[i], targets[i%len(targets)]}, quality)
	}
}

func (l *loader) addLink(m yamlin.Value, name string, nodes []int, quality network.Quality) {
	if len(nodes) < 2 || nodes[0] == nodes[1] || len(nodes) > 2 && len(slices.Compact(slices.Sorted(slices.Values(nodes)))) < len(nodes) {
		m.Fail("a link needs two or more different ends, such as ends: [r1, r2]")
	}
	for _, index := range nodes {
		switch node := l.Network.Nodes[index]; {
		case node.Role == network.Host && len(node.Ports) > 0:
			m.Fail("the host %q is already on a link, and a host has one interface; remove a link, or make it a router", node.Name)
		case len(node.Ports) >= filter.MaxPorts:
			m.Fail("the router %q is over the limit of %d ports; put hosts on a shared LAN, or add a router", node.Name, filter.MaxPorts)
		}
	}
	if m.Failed() {
		return
	}
	if err := l.Network.AddLink(name, nodes, quality); err != nil {
		m.Fail("%v", err)
	}
}
