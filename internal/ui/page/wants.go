package page

import (
	"maps"
	"math/bits"
	"slices"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A member is a receiver as it stands at the end of the run.
type member struct {
	host     int
	open     bool
	terms    []wire.Term
	admitted marks
}

// A want is what the members behind an end ask for.
type want struct {
	offered, admitted marks
	// behind has a bit for each member.
	behind []uint64
}

func lastInterest(r *scenario.Receiver) *scenario.Interest { return &r.Interests[len(r.Interests)-1] }

func (p *spacePlot) findMembers() {
	for row := range p.scenario.Receivers {
		r := &p.scenario.Receivers[row]
		if interest := lastInterest(r); r.Space == p.space && interest.Joined {
			p.members = append(p.members, member{host: r.Host, open: len(interest.Filters) == 0, terms: interest.Terms()})
		}
	}
}

// wants goes by the number of an end, and is nil where no sampled sender's tree passes.
func (p *spacePlot) wants() []*want {
	routes := p.scenario.NetworkAt(1 << 62)
	wants := make([]*want, len(routes.Interfaces))
	for i := range p.members {
		p.members[i].admitted = p.admitted(p.members[i].terms, p.members[i].open)
	}
	// Each end's way back is found once for a sender, and then only followed.
	before, foundFor := make([]int, len(wants)), slices.Repeat([]int{-1}, len(wants))
	for _, sender := range slices.Sorted(maps.Keys(p.sentBy)) {
		sent, own := p.sentBy[sender], routes.Port(network.Interface{Node: sender}).Number
		reach := func(number int) (isNew bool) {
			if isNew = foundFor[number] != sender; wants[number] == nil {
				wants[number] = &want{behind: make([]uint64, len(p.members)/64+1)}
			}
			if isNew {
				wants[number].offered, foundFor[number], before[number] = wants[number].offered.or(sent), sender, own
			}
			return isNew
		}
		for i := range p.members {
			m, last, previous := &p.members[i], own, -1
			if m.host == sender || !routes.Reaches(sender, m.host) {
				continue
			}
			reach(own)
			for end := range routes.ReversePath(sender, m.host) {
				number := routes.Port(end).Number
				isNew := reach(number)
				if previous < 0 {
					last = number
				} else {
					before[previous] = number
				}
				if previous = number; !isNew {
					break
				}
			}
			admitted := m.admitted.and(sent)
			for number, fresh := last, admitted != (marks{}); ; number = before[number] {
				w := wants[number]
				if w.behind[i/64] |= 1 << (i % 64); fresh {
					was := w.admitted
					w.admitted = was.or(admitted)
					fresh = w.admitted != was // if this end had them, so have those before it
				}
				if number == own {
					break
				}
			}
		}
	}
	return wants
}

// asked lists the distinct terms of a want, and reports whether some member wants everything.
func (p *spacePlot) asked(w *want) (terms []wire.Term, open bool) {
	for word, set := range w.behind {
		for ; set != 0; set &= set - 1 {
			m := &p.members[64*word+bits.TrailingZeros64(set)]
			terms, open = append(terms, m.terms...), open || m.open
		}
	}
	return distinct(terms), open
}

func distinct(terms []wire.Term) []wire.Term {
	slices.Sort(terms)
	return slices.Compact(terms)
}
