package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/activerouter/activerouter/afsp"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A receiver is one host in one declared space.
type receiver struct {
	*run
	row       int
	declared  *scenario.Receiver
	interests chan int
	stopping  chan struct{}
	// memberships has one for each group that it will ever be in.
	memberships map[int]*membership
}

// A membership is an ordinary socket, and the subscriptions beside it.
type membership struct {
	*receiver
	space  int
	socket *sock.Member
	joined bool
	held   []held
}

type held struct {
	*afsp.Subscription
	filter *scenario.Filter
}

// openReceivers returns once every first interest is in force.
func (r *run) openReceivers(ctx context.Context) error {
	for row := range r.Receivers {
		declared := &r.Receivers[row]
		next := &receiver{run: r, row: row, declared: declared, interests: make(chan int, len(declared.Interests)), stopping: make(chan struct{})}
		r.receivers, r.cleanups = append(r.receivers, next), append(r.cleanups, next.close)
		if err := r.lab.Namespace(declared.Host).Do(next.open); err != nil {
			return err
		}
	}
	var joining sync.WaitGroup
	errs := make([]error, len(r.receivers))
	for row, next := range r.receivers {
		joining.Go(func() { errs[row] = next.want(ctx, 0) })
	}
	joining.Wait()
	return errors.Join(errs...)
}

func (r *receiver) open() error {
	r.memberships = map[int]*membership{}
	for number := range r.declared.Interests {
		for _, space := range r.declared.SpacesAt(number) {
			if r.memberships[space] != nil {
				continue
			}
			socket, err := sock.Listen(r.lab.Interface(network.Interface{Node: r.declared.Host}), r.Spaces[space].Group)
			if err != nil {
				return err
			}
			r.memberships[space] = &membership{receiver: r, space: space, socket: socket}
		}
	}
	return nil
}

func (r *receiver) close() {
	close(r.stopping)
	for _, m := range r.memberships {
		m.socket.Close()
	}
}

func (r *receiver) name() string { return r.Network.Nodes[r.declared.Host].Name }

func (r *receiver) followInterests(ctx context.Context) {
	for _, m := range r.memberships {
		defer m.release(0)
	}
	for {
		select {
		case <-r.stopping:
			return
		case number := <-r.interests:
			err := r.want(ctx, number)
			select {
			case <-r.stopping:
				return
			default:
			}
			if err != nil {
				r.fail(err)
			} else if r.Signals() && len(r.declared.Interests[number].Filters) > 0 {
				r.ledger.InForce(r.row, number, r.now())
			}
		}
	}
}

func (r *receiver) want(ctx context.Context, number int) error {
	var changing sync.WaitGroup
	spaces, errs := r.declared.SpacesAt(number), make(chan error, len(r.memberships))
	for space, m := range r.memberships {
		var interest scenario.Interest
		if interest.Joined = slices.Contains(spaces, space); interest.Joined && r.Signals() {
			interest.Filters = r.declared.Interests[number].Programs()
		}
		changing.Go(func() {
			if err := m.follow(ctx, interest); err != nil {
				errs <- err
			}
		})
	}
	changing.Wait()
	close(errs)
	return <-errs
}

// follow sets filters before it joins, and leaves before it drops them.
func (r *membership) follow(ctx context.Context, interest scenario.Interest) error {
	err := r.hold(ctx, interest.Filters)
	if err == nil && interest.Joined && !r.joined {
		err = r.socket.Join()
	} else if err == nil && r.joined && !interest.Joined {
		err = r.socket.Leave()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", r.name(), err)
	}
	r.joined = interest.Joined
	r.release(len(interest.Filters))
	return nil
}

func (r *membership) hold(ctx context.Context, filters []*scenario.Filter) error {
	for i, f := range filters {
		switch {
		case i < len(r.held) && r.held[i].filter == f:
		case i < len(r.held) && r.held[i].filter.Priority == f.Priority:
			if err := r.held[i].Change(ctx, f.Text); err != nil {
				return err
			}
			r.held[i].filter = f
		default:
			added, err := afsp.Subscribe(ctx, r.Spaces[r.space].Name, f.Text, afsp.Options{Socket: r.lab.Socket(r.declared.Host), Priority: f.Priority})
			if err != nil {
				return err
			}
			r.held = slices.Insert(r.held, i, held{Subscription: added, filter: f})
		}
	}
	return nil
}

func (r *membership) release(keep int) {
	for _, h := range r.held[keep:] {
		_ = h.Close() // it cannot fail
	}
	r.held = r.held[:keep]
}

func (r *membership) read() {
	seen := func(id int) bool { return r.ledger.Seen(r.row, id) }
	for buffer := make([]byte, packet.MaxPayload); ; {
		payload, from, err := r.socket.Read(buffer)
		if err != nil {
			return
		}
		r.recording.Lock()
		id, found := r.identify(from, r.space, payload, seen)
		if found {
			r.ledger.Arrived(r.row, id, r.space, r.now())
		}
		if r.recording.Unlock(); !found {
			r.fail(fmt.Errorf("%s received %d bytes from %v that nobody sent", r.name(), len(payload), from))
			return
		}
	}
}
