package bench

import (
	"slices"

	"github.com/activerouter/activerouter/ddm"
)

// onlineRules are the choices that Morse and Zyda's description leaves open, and the limits that it blames.
type onlineRules struct {
	// ignoreLoads never refuses a group for the load on its members, so that stale loads can do no harm.
	ignoreLoads bool
	// searchAll looks at every group, and not only at those one hop from the server.
	searchAll bool
	// firstFit takes the first group that suits, and not the one with the least negative weight.
	firstFit bool
}

// A twinGroup is what travels with a group.
type twinGroup struct {
	members     map[int]bool
	weight      float64
	largestLoad float64
	firstOwner  int
	owner       int
}

// An onlineTwin is the paper's online IRLOC, done slowly. It shares no code with package ddm.
type onlineTwin struct {
	onlineRules
	groups []twinGroup
	// direct is each federate's load from connections that have no group.
	direct map[int]float64
}

// groupByTwin places the connections in the order given.
func groupByTwin(rules onlineRules, connections []ddm.Connection, groups int) (grouping []int) {
	twin := onlineTwin{onlineRules: rules, groups: make([]twinGroup, groups), direct: map[int]float64{}}
	for _, c := range connections {
		number := twin.chooseGroup(c)
		twin.addConnection(c, number)
		grouping = append(grouping, number)
	}
	return grouping
}

func positiveEffect(c ddm.Connection) float64 { return float64(len(c.Receivers)-1) * c.Weight }

func (g *twinGroup) negativeWeight(c ddm.Connection) (weight float64) {
	for federate := range paperFederates {
		receives := slices.Contains(c.Receivers, federate)
		if receives && !g.members[federate] {
			weight += g.weight
		}
		if !receives && g.members[federate] {
			weight += c.Weight
		}
	}
	return weight
}

func (twin *onlineTwin) largestLoad(federates []int) (largest float64) {
	for _, federate := range federates {
		load := twin.direct[federate]
		for _, g := range twin.groups {
			if g.members[federate] {
				load += g.weight
			}
		}
		largest = max(largest, load)
	}
	return largest
}

// chooseGroup tries the sender's own groups, then an unused one, and then those of other senders.
func (twin *onlineTwin) chooseGroup(c ddm.Connection) int {
	if positiveEffect(c) == 0 {
		return ddm.PointToPoint
	}
	own := twin.findSuitable(c, func(g twinGroup) bool { return g.owner == c.Sender })
	if own != ddm.PointToPoint {
		return own
	}
	unused := slices.IndexFunc(twin.groups, func(g twinGroup) bool { return g.members == nil })
	if unused >= 0 {
		return unused
	}
	return twin.findSuitable(c, func(g twinGroup) bool { return twin.searchAll || g.owner == g.firstOwner })
}

func (twin *onlineTwin) findSuitable(c ddm.Connection, isInReach func(twinGroup) bool) int {
	capacity := float64(paperModel.Max / paperModel.Receive)
	best := ddm.PointToPoint
	least := positiveEffect(c)
	for number, g := range twin.groups {
		heaviest := c.Weight + max(g.largestLoad, twin.largestLoad(c.Receivers)+g.weight)
		overloads := heaviest > capacity && !twin.ignoreLoads
		if g.members == nil || !isInReach(g) || overloads || g.negativeWeight(c) >= least {
			continue
		}
		if twin.firstFit {
			return number
		}
		best = number
		least = g.negativeWeight(c)
	}
	return best
}

func (twin *onlineTwin) addConnection(c ddm.Connection, number int) {
	if number == ddm.PointToPoint {
		for _, federate := range c.Receivers {
			twin.direct[federate] += c.Weight
		}
		return
	}
	g := &twin.groups[number]
	if g.members == nil {
		*g = twinGroup{members: map[int]bool{}, firstOwner: c.Sender}
	}
	g.owner = c.Sender
	g.largestLoad = max(g.largestLoad, twin.largestLoad(c.Receivers)) + c.Weight
	g.weight += c.Weight
	for _, federate := range c.Receivers {
		g.members[federate] = true
	}
}
