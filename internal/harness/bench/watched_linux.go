package bench

import (
	"context"
	"errors"
	"time"
)

// pollInterval is the live page's.
const pollInterval = time.Second

// A Poll fetches the live page's figures once.
type Poll func() error

// An OpenPage serves the live page of the router at a control socket, until ctx ends.
type OpenPage func(ctx context.Context, socket string) (Poll, error)

// measureWatched compares each of our routers' rates while its page is polled with its rate while it is not.
func (c *ForwardCase) measureWatched(ctx context.Context, rigs []*rig, options ForwardOptions) error {
	for i, r := range rigs {
		switch c.Routers[i].Name {
		case inKernel, userspace, polledTC, polledXDP:
		default:
			continue
		}
		if r == nil {
			continue
		}
		var err error
		c.Routers[i].Watched, err = r.compareWatched(ctx, options)
		if err != nil {
			return err
		}
	}
	return nil
}

// compareWatched times whole intervals, since a poll's cost falls in a small part of each.
func (r *rig) compareWatched(ctx context.Context, options ForwardOptions) (Sample, error) {
	ctx, closePage := context.WithCancel(ctx)
	defer closePage()
	poll, err := options.Watch(ctx, r.lab.Socket(routerNode))
	if err != nil {
		return Sample{}, err
	}
	unwatched := func() (float64, error) { return r.measure(ctx, pollInterval) }
	watched := func() (float64, error) {
		stop := keepPolling(poll)
		kpps, err := unwatched()
		return kpps, errors.Join(err, stop())
	}
	rates, err := alternate(ctx, options.Rounds, []func() (float64, error){watched, unwatched})
	if err != nil {
		return Sample{}, err
	}
	return ratios(rates[0], rates[1]), nil
}

// keepPolling polls at once and then at each interval. stop waits for the last poll, and returns any failure.
func keepPolling(poll Poll) (stop func() error) {
	stopping := make(chan struct{})
	result := make(chan error, 1)
	go func() {
		ticker := time.NewTicker(pollInterval)
		defer ticker.Stop()
		for {
			if err := poll(); err != nil {
				result <- err
				return
			}
			select {
			case <-ticker.C:
			case <-stopping:
				result <- nil
				return
			}
		}
	}()
	return func() error {
		close(stopping)
		return <-result
	}
}
