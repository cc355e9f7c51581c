package scenario

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/model/oracle"
)

// copiesPerMove is how many copies in an interest take about the memory of one move.
const copiesPerMove = 25

// A localFollower plays one host's datagrams to a tracker, as its daemon would see them.
type localFollower struct {
	*loader
	item     yamlin.Map
	tracker  *follow.Tracker
	followed *follow.Filter
	// made has the Filter of each copy in the last subscription.
	made          map[*follow.Copy]*Filter
	first         subscription
	subscriptions []subscription
}

// followLocal returns, for each host, a first subscription and then a move for each change in its entities.
func (l *loader) followLocal(m yamlin.Map, first subscription, hosts []int) (subscriptions []subscription) {
	if word := m.Get("follow").Text(); word != follow.Local {
		m.Get("follow").Fail("follow is %.64q; write local, or a mapping such as {entity: 7, every: 1s}", word)
	}
	if m.Get("random").Present() {
		m.Get("random").Fail("random does not go with follow; remove one")
	}
	text := m.Get("filter").Required(`"over($lat, $lon, 20km)"`)
	followed, err := follow.NewFilter(l.Spaces[first.space].Fields, text.Text(), readPriority(m), follow.Target{})
	if errors.Is(err, follow.ErrNotDIS) {
		m.Get("follow").Fail("%v; in this one, write follow: {every: 1s}", err)
	}
	l.failIn(text, "filter", err)
	if err == nil {
		l.advise(text, first.space, followed.Widest())
	}
	for _, first.host = range hosts {
		if m.Failed() {
			return nil
		}
		l.followers++
		first.program = l.followers
		f := &localFollower{loader: l, item: m, followed: followed, first: first}
		f.tracker = follow.NewTracker(follow.Target{})
		f.play()
		subscriptions = append(subscriptions, f.subscriptions...)
	}
	return subscriptions
}

// play ends with the scenario's last datagram, so that no entity's timeout makes the run longer.
func (f *localFollower) play() {
	f.subscribe(f.first)
	mostEntities := 0
	wasOverLimit := false
	for _, send := range f.Sends {
		for f.tracker.Next() < send.At && !f.item.Failed() {
			f.advance(f.tracker.Next())
			mostEntities = max(mostEntities, len(f.tracker.View().Entities))
			wasOverLimit = wasOverLimit || f.tracker.View().IsOverLimit
		}
		sender := &f.Senders[send.Sender]
		if sender.Host == f.first.host && sender.Space == f.first.space && send.At >= f.first.at {
			f.tracker.Observe(send.At, send.Payload())
		}
	}
	host := f.Network.Nodes[f.first.host].Name
	if wasOverLimit {
		f.Notes = append(f.Notes, fmt.Sprintf("on %q, %s", host, follow.OverLimitNote))
	}
	if mostEntities == 0 {
		const note = "%q has no entity to follow in the space %q; give it a sender, or its filter a fixed place"
		f.Notes = append(f.Notes, fmt.Sprintf(note, host, f.Spaces[f.first.space].Name))
	}
}

func (f *localFollower) advance(now time.Duration) {
	if f.tracker.Advance(now) {
		move := f.first
		move.at = now
		move.kind = "move"
		f.subscribe(move)
	}
}

// subscribe adds a subscription with the copies for the tracker's view.
func (f *localFollower) subscribe(sub subscription) {
	copies := f.followed.Copies(f.tracker.View())
	made := make(map[*follow.Copy]*Filter, len(copies))
	filters := make([]*Filter, len(copies))
	for i, c := range copies {
		filters[i] = f.filterOf(c)
		made[c] = filters[i]
	}
	f.made = made
	sub.filter = filters[0]
	sub.moreFilters = filters[1:]
	f.subscriptions = append(f.subscriptions, sub)
	f.moves += len(copies) / copiesPerMove
	if f.moves > maxMoves {
		f.item.Fail("receivers move more often than the limit of %d times; follow fewer entities, or for less time",
			maxMoves)
	}
}

func (f *localFollower) filterOf(c *follow.Copy) *Filter {
	if known := f.made[c]; known != nil {
		return known
	}
	f.moves++
	space := f.Spaces[f.first.space].Fields
	// The check reads each copy for many interests, so it is parsed once.
	plain, err := oracle.New(space, c.Text)
	f.doc.Fail(err)
	made := &Filter{
		Text:     c.Text,
		Priority: readPriority(f.item),
		Terms:    c.Terms,
		space:    space,
		plain:    plain,
		follower: f.first.program,
	}
	f.sums.addFilters(f.item.Value, made, 1)
	return made
}

// Programs returns the filter that each program on the host subscribes to. The copies of a receiver with
// "follow: local" become one, which has only its Text and Priority.
func (i *Interest) Programs() []*Filter {
	var programs []*Filter
	for rest := i.Filters; len(rest) > 0; {
		first := rest[0]
		texts := []string{first.Text}
		for first.follower != 0 && len(texts) < len(rest) && rest[len(texts)].follower == first.follower {
			texts = append(texts, rest[len(texts)].Text)
		}
		if len(texts) > 1 {
			first = &Filter{Text: strings.Join(texts, " || "), Priority: first.Priority}
		}
		programs = append(programs, first)
		rest = rest[len(texts):]
	}
	return programs
}
