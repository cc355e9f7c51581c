package signal_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

var typeNames = map[rsvp.Type]string{
	rsvp.Hello: "Hello", rsvp.Ack: "Ack", rsvp.Srefresh: "Srefresh", rsvp.Notify: "Notify",
	rsvp.Path: "Path", rsvp.PathTear: "PathTear", rsvp.PathErr: "PathErr",
	rsvp.Resv: "Resv", rsvp.ResvTear: "ResvTear", rsvp.ResvErr: "ResvErr", rsvp.ResvConf: "ResvConf",
}

// flagNames are in the order of the flags' bits.
var flagNames = []string{"Wildcard", "Filling", "Everything", "Idle", "Forwards"}

var layoutNames = map[wire.Layout]string{layoutX: "x", layoutXY: "xy"}

// A notation writes messages as testdata/README.md describes.
// It names random numbers by the order in which they are first shown, so no transcript depends on a seed.
type notation struct {
	net       *network
	epochs    []uint32
	instances []uint32
	// withIDs adds message numbers and acks.
	withIDs bool
}

// A sentence is the words of one line.
type sentence []string

func (s *sentence) addIf(condition bool, format string, args ...any) {
	if condition {
		*s = append(*s, fmt.Sprintf(format, args...))
	}
}

func (n *notation) message(m *message) string {
	words := sentence{m.from.name, ">", n.net.nameOf(m.packet.Destination) + ":", typeNames[m.Type]}
	if n.withIDs && m.ID.Epoch != 0 {
		words = append(words, n.messageID(m.ID))
	}
	switch m.Type {
	case rsvp.Hello:
		words = append(words, n.hello(m.Hello)...)
	case rsvp.Path, rsvp.PathTear, rsvp.PathErr, rsvp.Notify:
		words = append(words, n.aboutSender(m)...)
	case rsvp.Resv:
		words = append(words, n.change(m.Change)...)
	case rsvp.ResvConf, rsvp.ResvTear, rsvp.ResvErr:
		words = append(words, n.change(wire.Change{Request: m.Request, Version: m.Version})...)
	case rsvp.Srefresh:
		words = append(words, n.messageID(m.Summary))
	}
	words.addIf(m.Error.Code != 0, "error=%d", m.Error.Code)
	words.addIf(m.Challenge.Answered != 0, "answer")
	words.addIf(m.Challenge.Asked != 0, "challenge")
	if n.withIDs {
		words.addIf(len(m.Acks) > 0, "ack=%s", list(m.Acks, n.messageID))
		words.addIf(len(m.Nacks) > 0, "nack=%s", list(m.Nacks, n.messageID))
	}
	return strings.Join(words, " ")
}

func (n *notation) hello(hello wire.Hello) sentence {
	words := sentence{"ACK"}
	if hello.Solicit {
		words = sentence{"REQUEST"}
	}
	words.addIf(hello.Router, "router")
	return append(words, fmt.Sprintf("instance=%d", 1+placeIn(&n.instances, hello.Instance)))
}

func (n *notation) aboutSender(m *message) sentence {
	words := sentence{"sender=" + n.net.nameOf(m.Sender)}
	words.addIf(m.Type == rsvp.Path, "ttl=%d", m.packet.TTL)
	words.addIf(m.Response.Serial != 0, "serial=%d", m.Response.Serial)
	words.addIf(m.Response.Exact, "Exact")
	words.addIf(m.Response.Confirm, "Confirm")
	words.addIf(m.Response.Answer, "Answer")
	if m.Region.Declared() {
		words = append(words, "region="+describeTerm(m.Region.Box))
	}
	return words
}

func (n *notation) change(c wire.Change) sentence {
	words := sentence{fmt.Sprintf("request=%d", c.Request)}
	words.addIf(c.Version != 0, "version=%d", c.Version)
	for bit, name := range flagNames {
		words.addIf(c.Flags.Has(1<<bit), "%s", name)
	}
	words.addIf(c.Layout != "", "layout=%s", layoutNames[c.Layout])
	words.addIf(len(c.AddTerms) > 0, "+terms%s", list(c.AddTerms, describeTerm))
	words.addIf(len(c.AddSenders) > 0, "+senders%s", n.names(c.AddSenders))
	words.addIf(len(c.RemoveSenders) > 0, "-senders%s", n.names(c.RemoveSenders))
	words.addIf(len(c.RemoveTerms) > 0, "-terms%s", list(c.RemoveTerms, describeTerm))
	return words
}

func (n *notation) names(addresses []netip.Addr) string { return list(addresses, n.net.nameOf) }

// messageID writes the epoch as a letter, so the second message of the first stream is A2.
func (n *notation) messageID(id wire.MessageID) string {
	return fmt.Sprintf("%c%d", 'A'+placeIn(&n.epochs, id.Epoch), id.Number)
}

// placeIn returns the index of a value, which it appends if the value is new.
func placeIn(seen *[]uint32, value uint32) int {
	if !slices.Contains(*seen, value) {
		*seen = append(*seen, value)
	}
	return slices.Index(*seen, value)
}

func describeTerm(term wire.Term) string {
	var parsed wire.Parsed
	term.Parse(&parsed)
	text := describeRange(parsed.Box[0])
	if parsed.Priority > 0 {
		text += fmt.Sprintf("@%d", parsed.Priority)
	}
	return text
}

func describeRange(r filter.Range) string {
	if r.Low == r.High {
		return fmt.Sprint(r.Low)
	}
	return fmt.Sprintf("%d-%d", r.Low, r.High)
}

// list writes items in braces. Of a long list it gives only the ends and the count.
func list[T any](items []T, describe func(T) string) string {
	const longest = 6
	if len(items) > longest {
		return fmt.Sprintf("{%s ... %s, %d in all}", describe(items[0]), describe(items[len(items)-1]), len(items))
	}
	var words []string
	for _, item := range items {
		words = append(words, describe(item))
	}
	return "{" + strings.Join(words, " ") + "}"
}
