package core

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// unlimitedRate is how a report names the default rate. The standard MIM gives it no name.
const unlimitedRate = "HLAdefaultUpdateRate"

// defaultRateNames are those that federates give for no limit.
var defaultRateNames = []string{"", "HLAdefault", unlimitedRate}

// rateNamed checks an update rate's name. It is empty for the default rate.
func (c *call) rateNamed(name string) string {
	if slices.Contains(defaultRateNames, name) {
		return ""
	}
	_, defined := c.f.Model.UpdateRates[name]
	require(defined, fedpro.InvalidUpdateRateDesignator, name)
	return name
}

// faster picks one of two rates, the same in either order.
func (f *federation) faster(a, b string) string {
	if a == "" || b == "" {
		return ""
	}
	hertzA, hertzB := f.Model.UpdateRates[a], f.Model.UpdateRates[b]
	switch {
	case hertzA > hertzB:
		return a
	case hertzB > hertzA:
		return b
	}
	return min(a, b)
}

// hertz is the fastest rate at which a federate subscribes to an attribute, or zero if there is no limit.
func (me *federate) hertz(at, attribute handle) (fastest float64) {
	for _, s := range me.Subscribed[at][attribute] {
		if s.Rate == "" {
			return 0
		}
		fastest = max(fastest, me.federation.Model.UpdateRates[s.Rate])
	}
	return fastest
}

// withinRates leaves out the values of a best-effort update that come faster than a federate asked.
func (h *Host) withinRates(member *federate, m *message) *message {
	if len(member.federation.Model.UpdateRates) == 0 {
		return m
	}
	known := member.view.Known[m.object]
	return m.narrowed(m.class, func(id handle) bool {
		hertz := member.hertz(known.Class, id)
		if hertz <= 0 {
			return true
		}
		now := h.driver.Now()
		if now < known.due[id] {
			return false
		}
		if known.due == nil {
			known.due = map[handle]time.Duration{}
		}
		// The next is due a period after this one was, so that a sender's jitter does not lower the rate.
		period := time.Duration(float64(time.Second) / hertz)
		known.due[id] += period
		if known.due[id] <= now || known.due[id] == period {
			known.due[id] = now + period
		}
		return true
	})
}

func (c *call) getRate(request *fedpro.Name) *fedpro.Real {
	return &fedpro.Real{Value: c.f.Model.UpdateRates[c.rateNamed(request.Name)]}
}

func (c *call) getAttributeRate(request *fedpro.Member) *fedpro.Real {
	known := c.known(request.Of)
	c.checkMember(c.f.classes[known.Class], request.Member.ID())
	return &fedpro.Real{Value: c.me.hertz(known.Class, request.Member.ID())}
}
