package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/seed"
)

const maxMoves = 2_000_000

// A placeholder is $name, or ${name+5} for that value and a number.
var placeholder = regexp.MustCompile(`\$\w*(\{\w*([+-][\d.]+)?\})?`)

// scatter gives each host the filter with random values of its own.
func (l *loader) scatter(m yamlin.Map, sub subscription, hosts []int) []subscription {
	var names []string
	for _, key := range m.Get("random").KeyValues() {
		names = append(names, key.Text())
	}
	ranges, spans := m.Get("random").Map(names...), make([]traffic.Span, len(names))
	for i, name := range names {
		if ends := ranges.Get(name).List(); len(ends) == 2 {
			spans[i].Low = ends[0].Float(0, -1e18, 1e18)
			spans[i].High = ends[1].Float(0, spans[i].Low, 1e18)
		} else {
			ranges.Get(name).Fail("the range of %s must be [low, high]", name)
		}
	}
	text, priority := m.Get("filter").Required(`"near(x, y, $x, $y, 5)"`), uint8(m.Get("priority").Int(0, 0, math.MaxUint8))
	random := seed.Stream(l.Seed, "filters", fmt.Sprint(l.picks, " ", sub.space))
	values := map[string]string{}
	subscriptions := make([]subscription, 0, len(hosts))
	pattern, texts := newTemplate(text), make([]string, len(hosts))
	for at := 0; at < len(hosts) && !m.Failed(); at++ {
		for i, name := range names {
			values[name] = strconv.FormatFloat(spans[i].Low+random.Float64()*(spans[i].High-spans[i].Low), 'g', 9, 64)
		}
		sub.host, texts[at] = hosts[at], pattern.fill(values)
		subscriptions = append(subscriptions, sub)
		if at == 0 {
			// The first filter stands for them all, so that too many are refused before they are made.
			first, _ := newFilter(l.Spaces[sub.space].Fields, texts[0], priority) // an error is reported below
			l.sums.addFilters(text, first, len(hosts))
		}
	}
	if m.Failed() {
		return nil
	}
	var compiling sync.WaitGroup
	errs := make([]error, runtime.GOMAXPROCS(0))
	for worker := range errs {
		compiling.Go(func() {
			for at := worker * len(hosts) / len(errs); at < (worker+1)*len(hosts)/len(errs) && errs[worker] == nil; at++ {
				subscriptions[at].filter, errs[worker] = newFilter(l.Spaces[sub.space].Fields, texts[at], priority)
			}
		})
	}
	compiling.Wait()
	l.failIn(text, "filter", cmp.Or(errs...))
	if len(texts) > 0 {
		l.advise(text, sub.space, texts[0])
	}
	return subscriptions
}

// A template is a filter's text, and where its placeholders are.
type template struct {
	at    yamlin.Value
	holes [][]int
}

func newTemplate(text yamlin.Value) template {
	return template{at: text, holes: placeholder.FindAllStringIndex(text.Text(), -1)}
}

func (t template) fill(values map[string]string) string {
	text, done := t.at.Text(), 0
	filled := make([]byte, 0, 256)
	for _, hole := range t.holes {
		name, added := strings.Trim(text[hole[0]:hole[1]], "${}"), ""
		if sign := strings.IndexAny(name, "+-"); sign >= 0 {
			name, added = name[:sign], name[sign:]
		}
		value := values[name]
		if value == "" {
			t.at.Fail("the filter has $%.64s, which is not a field of the entity or a random value; %s", name, suggest.Hint("$"+name, strings.Fields("$"+strings.Join(slices.Sorted(maps.Keys(values)), " $"))))
		} else if added != "" {
			base, _ := strconv.ParseFloat(value, 64) // it was written as a number
			more, err := strconv.ParseFloat(added, 64)
			if value = strconv.FormatFloat(base+more, 'g', 15, 64); err != nil {
				t.at.Fail("in the filter, %.64s is not a number", added)
			}
		}
		filled, done = append(append(filled, text[done:hole[0]]...), value...), hole[1]
	}
	return string(append(filled, text[done:]...))
}

// follow returns a receiver's first subscription, and then a move for each later place of its entity.
func (l *loader) follow(m yamlin.Map, first subscription, hosts []int) (subscriptions []subscription) {
	whom, text := m.Get("follow").Map("host", "entity", "every"), m.Get("filter").Required(`"within($lat, $lon, 5000)"`)
	every, priority := whom.Get("every").Duration(time.Second), uint8(m.Get("priority").Int(0, 0, math.MaxUint8))
	for _, first.host = range hosts {
		l.followers++
		next := first
		next.program = l.followers
		for i, place := range l.track(whom, first.host, first.space, first.at, every) {
			if l.moves++; l.moves > maxMoves {
				whom.Fail("receivers move more often than the limit of %d times; raise every", maxMoves)
			}
			if m.Failed() {
				return nil
			}
			if i > 0 {
				next.at, next.kind = place.At, "move"
			}
			next.filter = l.compile(text, filterKey{space: first.space, text: fill(text, &l.Spaces[first.space], place.Payload), priority: priority})
			subscriptions = append(subscriptions, next)
		}
	}
	if len(subscriptions) > 0 && !m.Failed() {
		l.advise(text, first.space, subscriptions[0].filter.Text)
	}
	return subscriptions
}

// track returns an entity's latest record at a time, or else its first, and
// then later ones at least every apart.
func (l *loader) track(whom yamlin.Map, host, space int, from, every time.Duration) (places []traffic.Datagram) {
	if whom.Get("host").Present() {
		if hosts := l.findHosts(whom.Get("host")); len(hosts) > 0 {
			host = hosts[0]
		}
	}
	name := whom.Get("entity").Text()
	if whom.Failed() {
		return nil
	}
	fields := traffic.Fields(l.Spaces[space].Fields)
	numbered := slices.IndexFunc(fields, func(f filter.Field) bool { return f.Name == "entity" })
	numbers := map[int]string{} // by sender
	for sender, s := range l.Senders {
		if s.Host != host || s.Space != space {
			continue
		}
		if numbers[sender] = name; slices.Contains(l.entities[sender], name) {
			numbers[sender] = strconv.Itoa(1 + slices.Index(l.entities[sender], name))
		}
	}
	// Once a generated entity is known to be another, its payloads need not be made.
	others := map[generatedEntity]bool{}
	for _, send := range l.Sends {
		number, sentByHost := numbers[send.Sender]
		if !sentByHost {
			continue
		}
		entity, isGenerated := send.entity()
		if isGenerated && others[entity] {
			continue
		}
		for _, record := range records(&l.Spaces[space], send.Payload()) {
			place := traffic.Datagram{At: send.At, Payload: record}
			if name == "" && numbered >= 0 && number == "" {
				number = traffic.Text(record, fields[numbered])
				numbers[send.Sender] = number
			}
			switch last := len(places) - 1; {
			case numbered >= 0 && traffic.Text(record, fields[numbered]) != number:
				others[entity] = others[entity] || isGenerated
			case last >= 0 && send.At <= from:
				places[last] = place
			case last < 0 || send.At >= places[last].At+max(every, 1):
				places = append(places, place)
			}
		}
	}
	if len(places) == 0 {
		whom.Fail("%q sends no entity %.64q to the space %q; name the sender with host, and the entity by its id or number",
			l.Network.Nodes[host].Name, name, l.Spaces[space].Name)
	}
	return places
}

func records(space *Space, payload []byte) [][]byte {
	if space.IsDIS() {
		return slices.DeleteFunc(dis.PDUs(payload), func(pdu []byte) bool { return !dis.IsEntityState(pdu) })
	}
	if len(payload) < space.Fields.Size() {
		return nil
	}
	// The copy lets go of any padding.
	return [][]byte{slices.Clone(payload[:space.Fields.Size()])}
}

// fill puts a record's values in place of $x and the like.
func fill(text yamlin.Value, space *Space, record []byte) string {
	values := map[string]string{}
	for _, f := range traffic.Fields(space.Fields) {
		values[f.Name] = traffic.Text(record, f)
	}
	if space.IsDIS() {
		at := geo.FromGeocentric(dis.Location(record))
		values["lat"], values["lon"] = fmt.Sprintf("%.7f", at.Lat), fmt.Sprintf("%.7f", at.Lon)
	}
	return newTemplate(text).fill(values)
}
