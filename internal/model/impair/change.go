package impair

import (
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
)

// LongestHoldUp is the longest that packets from before a change for the better may hold up later ones.
const LongestHoldUp = time.Second

// Change gives the line another quality. The packets that it has taken keep their times, and later ones stay behind
// them. But on a line that has become quicker, later packets overtake if they would wait over LongestHoldUp.
// Otherwise a long queue would outlast the low rate that caused it by minutes.
func (l *Line) Change(now time.Duration, next *network.Quality) {
	old := l.Quality
	l.Quality = next
	rateRises := old.Rate > 0 && (next.Rate == 0 || next.Rate > old.Rate)
	delayFalls := next.Delay+next.Jitter < old.Delay+old.Jitter
	if rateRises && l.BusyUntil() > now+LongestHoldUp {
		l.leaving = l.leaving[:0]
		l.gone = 0
	}
	holdUp := l.lastArrival - (now + next.Delay + next.Jitter)
	if (rateRises || delayFalls) && holdUp > LongestHoldUp {
		l.lastArrival = 0
	}
}

// LastArrival returns the time before which no further packet can arrive.
func (l *Line) LastArrival() time.Duration { return l.lastArrival }
