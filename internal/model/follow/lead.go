package follow

import (
	"math"
	"time"
)

const (
	// signallingTime is allowed for a renewed filter to come into force.
	signallingTime = time.Second
	// leadTime is the 5 s that DIS allows between a moving entity's reports, a second for lateness, and signallingTime.
	leadTime = 6*time.Second + signallingTime
	// overdueStep is added to an entity's lead whenever that is about to run out with no report.
	overdueStep = 5 * time.Second
	// leastLead, in metres, covers the threshold of dead reckoning, and an entity that has just begun to move.
	leastLead = 25.0

	// renewalTime is how long a filter lasts for an entity that holds its course.
	renewalTime = 4 * time.Second
	// A filter has spareShare of its lead and spareMetres to spare, so that a wobble does not renew it.
	spareShare  = 0.05
	spareMetres = 10.0
	// A filter is narrowed once its lead is mostExcess times what a new one would have.
	mostExcess = 1.5

	// A path of length L that turns at any steady rate stays within 3L/4 of the point L/4 ahead.
	aheadShare = 0.25

	// paceTime is the least time over which a speed is measured from positions, since reports may come in bursts.
	paceTime = time.Second
	// A measured speed replaces the reported one if it is paceExcess times as great.
	paceExcess = 1.25
	// A measured speed over fastestPace, in metres a second, is a jump to another place.
	fastestPace = 3000.0
)

// A vector is geocentric.
type vector [3]float64

func (v vector) length() float64 { return math.Sqrt(v[0]*v[0] + v[1]*v[1] + v[2]*v[2]) }

// plus returns v + scale*w.
func (v vector) plus(w vector, scale float64) vector {
	return vector{v[0] + scale*w[0], v[1] + scale*w[1], v[2] + scale*w[2]}
}

func (v vector) distanceTo(w vector) float64 { return v.plus(w, -1).length() }

// A ball holds the places where an entity may be.
type ball struct {
	centre vector
	radius float64
}

func (b ball) contains(other ball) bool {
	return b.centre.distanceTo(other.centre)+other.radius <= b.radius
}

// A motion is what is known of how an entity moves.
type motion struct {
	position vector
	// velocity is zero if only the speed is known.
	velocity     vector
	speed        float64
	acceleration float64
}

// motionOf trusts a direction only if it is in world axes, and the entity goes no faster than it says.
func motionOf(r *report, measuredSpeed float64) motion {
	m := motion{position: r.position, speed: r.velocity.length(), acceleration: r.acceleration}
	switch {
	case measuredSpeed > paceExcess*m.speed:
		m.speed = measuredSpeed
	case !r.hasBodyAxes:
		m.velocity = r.velocity
	}
	return m
}

func (m motion) isStill() bool { return m.speed == 0 && m.acceleration == 0 }

// reach returns where the entity may get within a time. Its acceleration is taken to last for leadTime.
func (m motion) reach(within time.Duration) ball {
	seconds := within.Seconds()
	ahead := aheadShare * seconds
	gained := m.acceleration * leadTime.Seconds() * (seconds - leadTime.Seconds()/2)
	return ball{
		centre: m.position.plus(m.velocity, ahead),
		radius: m.speed*seconds - m.velocity.length()*ahead + gained + leastLead,
	}
}

// lasting returns a ball that holds the reach, now and after renewalTime more on the same course.
func (m motion) lasting(reach ball) ball {
	ahead := renewalTime.Seconds() / 2
	travel := m.speed*renewalTime.Seconds() - m.velocity.length()*ahead
	return ball{
		centre: reach.centre.plus(m.velocity, ahead),
		radius: (reach.radius+travel)*(1+spareShare) + spareMetres,
	}
}

// A pace measures an entity's speed from its positions, for a simulator that leaves the velocity out,
// or runs faster than real time.
type pace struct {
	from  vector
	since time.Duration
	// reported is the greatest speed that the entity has given since then.
	reported float64
	// latest and earlier are the last two speeds. Each is zero if the entity's reports explain it.
	latest, earlier float64
}

func (p *pace) measure(now time.Duration, r *report) {
	p.reported = max(p.reported, r.velocity.length())
	if now-p.since < paceTime {
		return
	}
	speed := p.from.distanceTo(r.position) / (now - p.since).Seconds()
	if speed > fastestPace || speed <= paceExcess*p.reported {
		speed = 0
	}
	*p = pace{from: r.position, since: now, reported: r.velocity.length(), latest: speed, earlier: p.latest}
}

// speed is the lesser of two, so that one jump is not taken for a speed.
func (p *pace) speed() float64 { return min(p.latest, p.earlier) }
