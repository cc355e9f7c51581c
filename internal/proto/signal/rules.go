package signal

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/mcast"
)

// installRules gives the datapath a rule for each planned sender, and takes away those of other senders.
func (r *Router) installRules(s *session) {
	for sender := range sorted.All(s.rules) {
		if s.plans[sender] == nil {
			r.deleteRule(s, sender)
		}
	}
	reductionsInUse := map[string]*reduction{}
	for _, p := range s.orderedPlans {
		p.reduction = r.findOrBuildReduction(s, p.sender, p, reductionsInUse)
		r.setRule(s, p)
	}
	r.releaseUnusedReductions(s, reductionsInUse)
}

// installRulesOf is installRules for some senders, in a session that has no reductions.
func (r *Router) installRulesOf(s *session, senders []netip.Addr) {
	for _, sender := range senders {
		if p := s.plans[sender]; p != nil {
			r.setRule(s, p)
		} else if s.rules[sender] != nil {
			r.deleteRule(s, sender)
		}
	}
}

func (r *Router) setRule(s *session, p *plan) {
	rule := s.completeRule(p.sender, p)
	installed := s.rules[p.sender]
	if installed == nil || *installed != rule {
		s.rules[p.sender] = &rule
		r.datapath.SetRule(s.ruleKey(p.sender), &rule)
	}
}

func (r *Router) deleteRule(s *session, sender netip.Addr) {
	delete(s.rules, sender)
	r.datapath.DeleteRule(s.ruleKey(sender))
}

// completeRule returns a plan's rule with the parts that can change between plans:
// traffic sampling, the reduced table and the region guard.
func (s *session) completeRule(sender netip.Addr, p *plan) datapath.Rule {
	rule := p.rule
	rule.Fragments = s.layout.FiltersFragments()
	rule.SampleUnwanted = s.upstream.sampler.running && !p.isFirstHop
	if p.reduction == nil {
		return rule
	}
	rule.Reduced = p.reduction.table
	rule.ReducedPorts = p.reduction.ports
	rule.FilterSets.Add(sharedFilterSet) // Every box of a reduced table is in this set.
	if guard := s.regionGuards[sender]; guard != nil {
		rule.Guarded = true
		rule.Hold = guard.holding
	}
	return rule
}

// ruleKey returns the key under which the datapath holds a sender's rule.
func (s *session) ruleKey(sender netip.Addr) datapath.Key {
	return datapath.KeyOf(mcast.Flow{Source: sender, Group: s.id.Addr()}, s.id.Port())
}
