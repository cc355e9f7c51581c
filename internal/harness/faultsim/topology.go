package faultsim

import (
	"fmt"
	"slices"
	"strings"
)

// smallestMTU is the least that a random link has.
const smallestMTU = 576

// writeTopology writes a tree of routers with cross-links, which may be parallel links or LANs.
func (s *randomScenario) writeTopology() {
	s.linef("topology:\n  routers: r1..r%d\n  hosts: h1..h%d", s.routers, s.hosts)
	if s.plain {
		s.linef("  plain_routers: [%s]", strings.Join(s.randomRouters(1+s.IntN((s.routers+1)/2)), ", "))
	}
	hasLANs := !s.oneIn(5)
	s.linkRouters(hasLANs)
	s.attachHosts(hasLANs)
	hasSmallMTUs := s.oneIn(2)
	lossyLink := -1
	if s.oneIn(12) {
		lossyLink = s.IntN(len(s.links))
	}
	s.linef("  links:")
	for link, nodes := range s.links {
		quality := fmt.Sprintf("delay: %dms, jitter: %dms", s.IntN(5), s.IntN(2))
		if hasSmallMTUs && s.oneIn(2) {
			quality += fmt.Sprint(", mtu: ", pick(s, smallestMTU, 1000, 1420))
		}
		if s.oneIn(8) {
			quality += ", rate: 100Mbit"
		}
		if link == lossyLink {
			quality += ", loss: 5%"
		}
		s.linef("    - {ends: [%s], %s}", strings.Join(nodes, ", "), quality)
	}
}

// randomRouters returns the names of so many different routers.
func (s *randomScenario) randomRouters(count int) (names []string) {
	for _, r := range s.Perm(s.routers)[:count] {
		names = append(names, fmt.Sprint("r", r+1))
	}
	return names
}

// linkRouters joins the routers in a deep tree, and adds links that give paths of equal cost.
// The links are shuffled, because their order decides the addresses, and so the winners of ties.
func (s *randomScenario) linkRouters(hasLANs bool) {
	for r := 2; r <= s.routers; r++ {
		parent := pick(s, r-1, r-1, 1+s.IntN(r-1))
		ends := []string{fmt.Sprint("r", r), fmt.Sprint("r", parent)}
		if s.oneIn(2) {
			s.links = append(s.links, []string{ends[1], ends[0]})
		}
		if hasLANs && r < s.routers && s.oneIn(3) {
			// The next router joins by this LAN, and needs no link of its own.
			r++
			ends = append(ends, fmt.Sprint("r", r))
		}
		s.links = append(s.links, ends)
	}
	for range pick(s, 0, 0, 0, 1, 2, s.routers) {
		count := 2
		if hasLANs {
			count = pick(s, 2, 2, 3, 4)
		}
		if count <= s.routers {
			s.links = append(s.links, s.randomRouters(count))
		}
	}
	s.Shuffle(len(s.links), func(i, j int) { s.links[i], s.links[j] = s.links[j], s.links[i] })
	for link, ends := range s.links {
		isReverse := func(other []string) bool { return other[0] == ends[1] && other[1] == ends[0] }
		if slices.ContainsFunc(s.links, isReverse) {
			s.parallel = append(s.parallel, link)
		}
	}
}

// attachHosts gives each host a link of its own, or a place on a link that is there already.
func (s *randomScenario) attachHosts(hasLANs bool) {
	for h := 1; h <= s.hosts; h++ {
		host := fmt.Sprint("h", h)
		if hasLANs && len(s.links) > 0 && s.oneIn(2) {
			shared := s.IntN(len(s.links))
			if len(s.parallel) > 0 && !s.oneIn(3) {
				// A member keeps a parallel link from being pruned, so that both links carry the flow.
				shared = pick(s, s.parallel...)
			}
			s.links[shared] = append(s.links[shared], host)
		} else {
			s.links = append(s.links, []string{host, s.randomRouter()})
		}
	}
}
