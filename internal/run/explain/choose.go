package explain

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/run/emu"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// A Choice picks one of a scenario's datagrams, or times one that is made up.
type Choice struct {
	// Datagram counts from 1.
	Datagram int
	// At is the earliest time, or nil.
	At *time.Duration
	// Where is an expression that it must match.
	Where string
}

// An inquiry is a question about a scenario, with its names found. from and space are -1 for any.
type inquiry struct {
	*scenario.Scenario
	to, from, space int
}

func newInquiry(s *scenario.Scenario, q Question) (in inquiry, err error) {
	in = inquiry{Scenario: s, from: -1, space: -1}
	if in.to, err = findHost(s.Network, q.To); err == nil && q.From != "" {
		in.from, err = findHost(s.Network, q.From)
	}
	if err == nil && q.Space != "" {
		if in.space, err = config.FindSpace(s.Config().Spaces, q.Space); err != nil {
			err = input.Errorf("", 0, "%v", err)
		}
	}
	return in, err
}

// row is the host's among the receivers of a space, or -1.
func (in *inquiry) row(space int) int {
	return slices.IndexFunc(in.Receivers, func(r scenario.Receiver) bool { return r.Host == in.to && r.Space == space })
}

// likeliestSpace is the first that the host receives, or else the first of all.
func (in *inquiry) likeliestSpace() (int, error) {
	if in.space >= 0 {
		return in.space, nil
	} else if at := slices.IndexFunc(in.Receivers, func(r scenario.Receiver) bool { return r.Host == in.to }); at >= 0 {
		return in.Receivers[at].Space, nil
	} else if len(in.Spaces) == 0 {
		return 0, input.Errorf("", 0, "the scenario has no space")
	}
	return 0, nil
}

// makeUp adds a datagram, by default beside the last.
func (in *inquiry) makeUp(fields []string, at *time.Duration) (id int, _ error) {
	space, err := in.likeliestSpace()
	if err != nil {
		return 0, err
	}
	payload, err := traffic.Record(in.Spaces[space].Fields, fields)
	sender := slices.IndexFunc(in.Senders, func(s scenario.Sender) bool { return s.Space == space && s.Host != in.to })
	if at == nil {
		schedule := in.Schedule()
		at = new(min(max(time.Second, schedule.Last()), cmp.Or(in.Duration, time.Duration(1<<62))))
	}
	switch {
	case err != nil:
		return 0, input.Errorf("", 0, "%v", err)
	case in.Spaces[space].Grouping != nil || in.Spaces[space].SRM != nil:
		return 0, input.Errorf("", 0, "the space %q has grouping or srm, whose datagrams are planned ahead; choose one of them with --where", in.Spaces[space].Name)
	case in.Duration > 0 && *at > in.Duration:
		return 0, input.Errorf("", 0, "--at is after the scenario's duration of %v", in.Duration)
	case in.from < 0 && sender < 0:
		return 0, input.Errorf("", 0, "no other host sends to %q; name one with --from", in.Spaces[space].Name)
	case in.from < 0:
		in.from = in.Senders[sender].Host
	}
	in.Scenario, id = in.WithSend(in.from, space, *at, payload)
	return id, nil
}

// candidates are other hosts' datagrams that fit, in the spaces that the host receives.
func (in *inquiry) candidates(c Choice) (ids []int, err error) {
	fits, asked := func([]byte) bool { return true }, make([]bool, len(in.Spaces))
	likeliest, err := in.likeliestSpace()
	if err != nil {
		return nil, err
	}
	if asked[likeliest] = true; c.Where != "" {
		where, err := oracle.New(in.Spaces[likeliest].Fields, c.Where)
		if err != nil {
			return nil, input.Errorf("", 0, "in --where, for the space %q: %v", in.Spaces[likeliest].Name, err)
		}
		fits = where.Wants
	}
	for _, r := range in.Receivers {
		asked[r.Space] = asked[r.Space] || r.Host == in.to && in.space < 0 && c.Where == ""
	}
	for id, send := range in.Sends {
		sender := &in.Senders[send.Sender]
		if asked[sender.Space] && sender.Host != in.to && (in.from < 0 || in.from == sender.Host) && (c.At == nil || send.At >= *c.At) && fits(send.Payload()) {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		err = input.Errorf("", 0, "no datagram that another host sends to %q fits; ask for less, or make one up with FIELD=VALUE", in.Spaces[likeliest].Name)
	}
	return ids, err
}

// choose takes the first that fits. With nothing to go by, it plays the scenario to find one that went wrong.
func (in *inquiry) choose(ctx context.Context, c Choice, options emu.Options) (id int, _ error) {
	if c.Datagram < 0 || c.Datagram > len(in.Sends) {
		return 0, input.Errorf("", 0, "--datagram must be from 1 to %d", len(in.Sends))
	} else if c.Datagram > 0 {
		return c.Datagram - 1, nil
	}
	ids, err := in.candidates(c)
	if err != nil {
		return 0, err
	} else if c != (Choice{}) {
		return ids[0], nil
	}
	played, err := emu.Run(ctx, in.Scenario, options)
	if err != nil {
		return 0, err
	}
	return in.mostTelling(played, ids), nil
}

// mostTelling is the first that was missed with no known cause, or else with one, or else that came unwanted, or else that did not come.
func (in *inquiry) mostTelling(played *ledger.Ledger, ids []int) int {
	best, bestRank, rows := ids[0], 0, map[int]int{}
	for row, r := range in.Receivers {
		if r.Host == in.to {
			rows[r.Space] = row
		}
	}
	for _, id := range ids {
		row, receives := rows[in.Senders[in.Sends[id].Sender].Space]
		if !receives {
			continue
		}
		switch wanted, seen := in.interest(row, id).Wants(in.Sends[id].Payload()), played.Seen(row, id); {
		case wanted && !seen && played.CauseOf(row, id) == ledger.Unexplained:
			return id
		case wanted && !seen && bestRank < 3:
			best, bestRank = id, 3
		case seen && !wanted && bestRank < 2:
			best, bestRank = id, 2
		case !seen && bestRank < 1:
			best, bestRank = id, 1
		}
	}
	return best
}

// interest is a receiver's when a datagram was sent.
func (in *inquiry) interest(row, id int) *scenario.Interest {
	if row < 0 {
		return &scenario.Interest{}
	}
	return &in.Receivers[row].Interests[in.Receivers[row].InterestAt(in.Sends[id].At)]
}
