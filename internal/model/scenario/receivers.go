package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// A Filter is an expression, compiled for the network and parsed for the check.
type Filter struct {
	Text     string
	Priority uint8
	Terms    []wire.Term
	space    *filter.Space
	// filtersFragments is that of the space.
	filtersFragments bool
	// plain is kept only for a long expression, since a million short ones would fill memory.
	plain *oracle.Filter
	// jumboRoom is that of the scenario.
	jumboRoom int
	// follower numbers the receiver with "follow: local" that this is a copy for. It is zero for any other.
	follower int
}

const quickToParse = 256

// Plain is the filter for the check.
func (f *Filter) Plain() *oracle.Filter {
	if f.plain != nil {
		return f.plain
	}
	parsed, _ := oracle.New(f.space, f.Text) // it has been compiled
	return parsed
}

type filterKey struct {
	space    int
	text     string
	priority uint8
}

// Terms returns the terms of all the interest's filters.
func (i *Interest) Terms() []wire.Term {
	var terms []wire.Term
	for _, f := range i.Filters {
		terms = append(terms, f.Terms...)
	}
	return terms
}

// Wants evaluates the interest plainly. A datagram that travels only in fragments is wanted,
// unless the space filters fragments.
func (i *Interest) Wants(payload []byte) bool {
	wants := func(f *Filter) bool {
		isUnclassified := len(payload) > packet.MaxUnfragmented+f.jumboRoom && !f.filtersFragments
		return isUnclassified || f.Plain().Wants(payload)
	}
	return i.Joined && (len(i.Filters) == 0 || slices.ContainsFunc(i.Filters, wants))
}

func (l *loader) compile(at yamlin.Value, key filterKey) *Filter {
	if l.filters[key] != nil || at.Failed() {
		return l.filters[key]
	}
	f, err := newFilter(l.Spaces[key.space].Fields, key.text, key.priority)
	l.failIn(at, "filter", err)
	l.sums.addFilters(at, f, 1)
	l.filters[key] = f
	return f
}

func newFilter(space *filter.Space, text string, priority uint8) (*Filter, error) {
	terms, err := vm.Compile(space, text)
	f := &Filter{Text: text, Priority: priority, Terms: wire.EncodeTerms(terms, priority), space: space}
	if err == nil && len(text) > quickToParse {
		f.plain, err = oracle.New(space, text)
	}
	return f, err
}

// advise notes the slips in a filter that is written at a value.
func (l *loader) advise(at yamlin.Value, space int, expression string) {
	l.adviser.Check(l.Spaces[space].Fields, expression, at.Line())
}

// failIn places an error of an expression in the file.
func (l *loader) failIn(at yamlin.Value, what string, err error) {
	var located *expr.Error
	if errors.As(err, &located) {
		where := fmt.Sprintf("in the %s, ", what)
		if located.Line > 1 {
			where = fmt.Sprintf("on line %d of the %s, ", located.Line, what)
		}
		at.FailBelow(located.Line-1, where+located.InLine())
	}
	l.doc.Fail(err)
}

// A subscription is one program on a host joining, changing its filter, or leaving.
type subscription struct {
	at          time.Duration
	kind        string
	host, space int
	filter      *Filter // nil for none
	// moreFilters are the copies after the first, for "follow: local".
	moreFilters []*Filter
	// program tells a follower from others, so that a move replaces only its own filter.
	program int
}

func (l *loader) readReceivers(root yamlin.Map) {
	var subscriptions []subscription
	for _, item := range root.Get("receivers").List() {
		fromTheStart := subscription{at: -1, kind: "join"}
		subscriptions = append(subscriptions, l.readSubscriptions(item, fromTheStart, len(subscriptions))...)
	}
	subscriptions = append(subscriptions, l.readEvents(root)...)
	if root.Failed() {
		return
	}
	slices.SortStableFunc(subscriptions, func(a, b subscription) int { return cmp.Compare(a.at, b.at) })
	rows := make(map[[2]int]int, len(subscriptions))
	var held [][]subscription
	for _, sub := range subscriptions {
		if l.Duration > 0 && sub.at > l.Duration {
			break
		}
		row, known := rows[[2]int{sub.host, sub.space}]
		if !known && sub.kind == "leave" {
			host, space := l.Network.Nodes[sub.host].Name, l.Spaces[sub.space].Name
			l.Notes = append(l.Notes, fmt.Sprintf("%q leaves %q at %v, but has never joined it", host, space, sub.at))
		}
		if !known {
			row, held = len(l.Receivers), append(held, nil)
			rows[[2]int{sub.host, sub.space}] = row
			receiver := Receiver{Host: sub.host, Space: sub.space, Interests: []Interest{{At: -1}}}
			l.Receivers = append(l.Receivers, receiver)
		}
		switch sub.kind {
		case "join":
			held[row] = append(held[row], sub)
		case "change":
			held[row] = []subscription{sub}
		case "leave":
			held[row] = nil
		default:
			at := slices.IndexFunc(held[row], func(other subscription) bool { return other.program == sub.program })
			if at < 0 {
				continue
			}
			held[row][at] = sub
		}
		r := &l.Receivers[row]
		if last := len(r.Interests) - 1; r.Interests[last].At == sub.at {
			r.Interests = r.Interests[:last]
		}
		r.Interests = append(r.Interests, l.interest(root.Value, sub, held[row]))
	}
}

// interest makes a program with no filter subscribe to true if another on its
// host has one, since a host's sockets all get the same datagrams.
func (l *loader) interest(at yamlin.Value, sub subscription, held []subscription) Interest {
	interest := Interest{At: sub.at, Joined: len(held) > 0}
	if slices.ContainsFunc(held, func(h subscription) bool { return h.filter != nil }) {
		for _, h := range held {
			f := h.filter
			if f == nil {
				f = l.compile(at, filterKey{space: sub.space, text: "true"})
			}
			interest.Filters = append(interest.Filters, f)
			interest.Filters = append(interest.Filters, h.moreFilters...)
		}
	}
	return interest
}

func (l *loader) readSubscriptions(v yamlin.Value, sub subscription, already int) (subscriptions []subscription) {
	keys := []string{"host", "pick", "space", "filter", "priority", "follow", "random"}
	if sub.kind == "leave" {
		keys = keys[:3]
	}
	m := v.Map(keys...)
	l.eachSpace(m, already, func(space int, hosts []int) {
		sub.space = space
		subscriptions = append(subscriptions, l.subscriptionsOf(m, sub, hosts)...)
	})
	return subscriptions
}

func readPriority(m yamlin.Map) uint8 { return uint8(m.Get("priority").Int(0, 0, math.MaxUint8)) }

func (l *loader) subscriptionsOf(m yamlin.Map, sub subscription, hosts []int) []subscription {
	if slices.Contains(m.Keys, "filter") && !m.Get("filter").Present() {
		m.Fail("the filter is empty; write one (in quotes if it starts with !), or remove the key for a member that gets everything")
	}
	if sub.kind != "leave" && m.Get("follow").Present() {
		if m.Get("follow").IsScalar() {
			return l.followLocal(m, sub, hosts)
		}
		return l.follow(m, sub, hosts)
	}
	if m.Get("random").Present() {
		return l.scatter(m, sub, hosts)
	}
	if text := m.Get("filter"); text.Present() {
		sub.filter = l.compile(text, filterKey{space: sub.space, text: text.Text(), priority: readPriority(m)})
		l.advise(text, sub.space, text.Text())
	} else if m.Get("priority").Present() {
		sub.filter = l.compile(text, filterKey{space: sub.space, text: "true", priority: readPriority(m)})
	}
	var subscriptions []subscription
	for _, sub.host = range hosts {
		subscriptions = append(subscriptions, sub)
	}
	return subscriptions
}
