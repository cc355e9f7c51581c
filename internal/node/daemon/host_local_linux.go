package daemon

import (
	"context"
	"net"
	"time"
)

const (
	// dialPeriod is how often a host daemon looks for a router on its own machine.
	dialPeriod = 100 * time.Millisecond
	// joinPatience is how long a join waits for that router to answer.
	joinPatience = 5 * time.Second
)

// A localRouter is a host daemon's end of a local link.
type localRouter struct {
	localLink
	// joins has a channel for each joinMark that has yet to come back, oldest first.
	joins []chan struct{}
}

// followLocalRouter signals to a router on this machine whenever the interface is its port, until ctx ends.
func (d *hostDaemon) followLocalRouter(ctx context.Context, warn func(error)) {
	lastRefusal := ""
	for ctx.Err() == nil {
		err := d.useLocalRouter(ctx)
		if err != nil && err.Error() != lastRefusal {
			lastRefusal = err.Error()
			warn(err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(dialPeriod):
		}
	}
}

// useLocalRouter returns when the link ends, or at once if there is no such router.
func (d *hostDaemon) useLocalRouter(ctx context.Context) error {
	d.mu.Lock()
	address := localLinkAddress(d.link.Index)
	d.mu.Unlock()
	conn, _ := net.DialUnix(address.Net, nil, address)
	if conn == nil {
		return nil
	}
	defer conn.Close()
	router := &localRouter{localLink: localLink{conn}}
	if err := router.checkPeer(); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	d.setLocalRouter(router)
	defer d.setLocalRouter(nil)
	router.readAll(func(message []byte) {
		d.step(func(now time.Duration) {
			if string(message) != joinMark {
				d.receive(now, message)
			} else if len(router.joins) > 0 {
				close(router.joins[0])
				router.joins = router.joins[1:]
			}
		})
	})
	return nil
}

// setLocalRouter signals afresh, to the local router or, if that is nil, on the interface.
func (d *hostDaemon) setLocalRouter(router *localRouter) {
	d.step(func(now time.Duration) {
		d.localRouter = router
		d.machine.Replug(now, d.on.prefix)
		// This restores the other addresses. After a failure, the next change of an interface does.
		_ = d.followInterface(now)
	})
}

// awaitLocalDelivery returns once any local router delivers the groups that the machine has joined.
func (d *hostDaemon) awaitLocalDelivery() {
	answered := make(chan struct{})
	d.step(func(time.Duration) {
		if d.localRouter == nil {
			close(answered)
			return
		}
		d.localRouter.joins = append(d.localRouter.joins, answered)
		d.localRouter.send([]byte(joinMark))
	})
	select {
	case <-answered:
	case <-time.After(joinPatience):
	}
}
