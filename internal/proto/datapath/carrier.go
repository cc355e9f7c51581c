package datapath

import "github.com/activerouter/activerouter/mcast"

// A Carrier is a Datapath that sets CarriesTTL1 in every rule of certain flows, whichever protocol made the rule.
type Carrier struct {
	Datapath
	carried map[mcast.Flow]bool
	// rules has each flow's rules as they were asked for, by UDP port.
	rules map[mcast.Flow]map[uint16]*Rule
}

// NewCarrier wraps a datapath that has no rules yet. It carries no flow until SetCarried.
func NewCarrier(path Datapath) *Carrier {
	return &Carrier{Datapath: path, carried: map[mcast.Flow]bool{}, rules: map[mcast.Flow]map[uint16]*Rule{}}
}

// SetRule implements Datapath.
func (c *Carrier) SetRule(key Key, rule *Rule) {
	flow := key.Flow()
	if c.rules[flow] == nil {
		c.rules[flow] = map[uint16]*Rule{}
	}
	c.rules[flow][key.UDPPort] = rule
	if c.carried[flow] {
		carrying := *rule
		carrying.CarriesTTL1 = true
		rule = &carrying
	}
	c.Datapath.SetRule(key, rule)
}

// DeleteRule implements Datapath.
func (c *Carrier) DeleteRule(key Key) {
	flow := key.Flow()
	delete(c.rules[flow], key.UDPPort)
	if len(c.rules[flow]) == 0 {
		delete(c.rules, flow)
	}
	c.Datapath.DeleteRule(key)
}

// IsCarried reports what SetCarried last said of a flow.
func (c *Carrier) IsCarried(flow mcast.Flow) bool { return c.carried[flow] }

// SetCarried changes a flow's present and future rules.
func (c *Carrier) SetCarried(flow mcast.Flow, carried bool) {
	if c.carried[flow] == carried {
		return
	}
	if carried {
		c.carried[flow] = true
	} else {
		delete(c.carried, flow)
	}
	for udpPort, rule := range c.rules[flow] {
		c.SetRule(KeyOf(flow, udpPort), rule)
	}
}
