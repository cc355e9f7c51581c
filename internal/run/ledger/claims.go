package ledger

import "fmt"

// claims matches one receiver's misses to counted drops. An earlier miss gives up its drop if it can take another,
// so that the order of the misses cannot leave one unexplained that the counts do cover.
type claims struct {
	rises []rise
	// taken counts the claimed drops of each rise.
	taken   map[int]uint64
	classOf map[string]*class
	// holders lists the classes that have ever held a drop of each rise.
	holders map[int][]*class
}

func newClaims(rises []rise) *claims {
	return &claims{rises: rises, taken: map[int]uint64{}, classOf: map[string]*class{}, holders: map[int][]*class{}}
}

// A class is the misses that have the same candidates.
type class struct {
	candidates []int
	// held counts the class's drops, by rise.
	held map[int]uint64
	// starved says that a search found no drop for the class. No later search would.
	starved bool
}

// add finds a drop for one more miss. It returns the rise that has one more drop taken than before.
func (c *claims) add(candidates []int) (taken int, found bool) {
	key := fmt.Sprint(candidates)
	if c.classOf[key] == nil {
		c.classOf[key] = &class{candidates: candidates, held: map[int]uint64{}}
	}
	own := c.classOf[key]
	if !own.starved {
		taken, found = c.augment(own, map[*class]bool{})
		own.starved = !found
	}
	return taken, found
}

// augment gives a class one more drop: a free one, or else one that another class can do without.
func (c *claims) augment(needy *class, visited map[*class]bool) (taken int, found bool) {
	visited[needy] = true
	for _, at := range needy.candidates {
		if c.taken[at] < c.rises[at].count {
			c.taken[at]++
			c.give(needy, at)
			return at, true
		}
	}
	for _, at := range needy.candidates {
		for _, holder := range c.holders[at] {
			if visited[holder] || holder.starved || holder.held[at] == 0 {
				continue
			}
			if taken, found := c.augment(holder, visited); found {
				holder.held[at]--
				c.give(needy, at)
				return taken, true
			}
		}
	}
	return 0, false
}

func (c *claims) give(to *class, at int) {
	if _, listed := to.held[at]; !listed {
		c.holders[at] = append(c.holders[at], to)
	}
	to.held[at]++
}
