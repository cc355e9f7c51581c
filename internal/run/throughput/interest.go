package throughput

import (
	"context"
	"fmt"
	"go/scanner"
	"go/token"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// An interest says which datagrams are wanted behind the device. With no receivers, all are.
type interest struct {
	space     wire.Space
	layout    *filter.Space
	filtering signal.Filtering
	receivers []config.Receiver
	// alternatives are the operands of the outermost || of every filter. The oracle is quick when each has its own
	// bounds.
	alternatives []string
	filters      []*oracle.Filter
	notes        []string
}

func loadInterest(o Options) (*interest, error) {
	loaded, err := config.Load(o.Config)
	if err != nil {
		return nil, err
	}
	wants := &interest{space: wire.Space{Name: "test", Group: o.Group}, filtering: loaded.Filtering, notes: loaded.Notes}
	if o.Config != "" {
		if err := wants.chooseReceivers(loaded, o); err != nil {
			return nil, err
		}
	}
	wants.layout, _, err = wants.space.Build()
	if err != nil {
		return nil, err
	}
	for _, receiver := range wants.receivers {
		for _, alternative := range splitAlternatives(wants.layout, receiver.Filter) {
			parsed, err := oracle.New(wants.layout, alternative)
			if err != nil {
				return nil, input.Errorf(o.Config, receiver.Line, "in the filter, %v", err)
			}
			wants.alternatives = append(wants.alternatives, alternative)
			wants.filters = append(wants.filters, parsed)
		}
	}
	return wants, nil
}

// chooseReceivers keeps those of one port and one space.
func (w *interest) chooseReceivers(loaded config.Config, o Options) error {
	if len(loaded.Receivers) == 0 {
		return input.Errorf(o.Config, 0, "has no receivers to say which frames are wanted; add some, or leave out --config")
	}
	ports := distinct(loaded.Receivers, func(r config.Receiver) string { return r.Port })
	port := o.Port
	switch {
	case port == "" && len(ports) > 1:
		return input.Errorf(o.Config, 0, "has receivers on the ports %.200s; choose one with --port", strings.Join(ports, ", "))
	case port == "":
		port = ports[0]
	case !slices.Contains(ports, port):
		return input.Errorf(o.Config, 0, "has no receivers on the port %.64q; %s", port, suggest.Hint(port, ports))
	}
	onPort := slices.DeleteFunc(loaded.Receivers, func(r config.Receiver) bool { return r.Port != port })

	spaces := distinct(onPort, func(r config.Receiver) string { return r.Space })
	space := o.Space
	switch {
	case space == "":
		space = spaces[0]
		if len(spaces) > 1 {
			w.notes = append(w.notes, fmt.Sprintf("Only the space %q is tested; --space chooses another.", space))
		}
	case !slices.Contains(spaces, space):
		hint := suggest.Hint(space, spaces)
		return input.Errorf(o.Config, 0, "has no receivers of the space %.64q on the port %q; %s", space, port, hint)
	}
	w.receivers = slices.DeleteFunc(onPort, func(r config.Receiver) bool { return r.Space != space })

	index, err := config.FindSpace(loaded.Spaces, space)
	w.space = loaded.Spaces[index]
	return err
}

// distinct lists the values of one key of the receivers, in the order in which they first appear.
func distinct(receivers []config.Receiver, key func(config.Receiver) string) []string {
	var values []string
	seen := map[string]bool{}
	for _, receiver := range receivers {
		if value := key(receiver); !seen[value] {
			seen[value] = true
			values = append(values, value)
		}
	}
	return values
}

// splitAlternatives cuts a valid expression at each "||" or "or" that is outside all parentheses.
func splitAlternatives(layout *filter.Space, expression string) []string {
	orIsAField := slices.ContainsFunc(layout.Dimensions(), func(d filter.Dimension) bool { return d.Name == "or" })
	file := token.NewFileSet().AddFile("", -1, len(expression))
	var tokens scanner.Scanner
	tokens.Init(file, []byte(expression), nil, 0)
	var alternatives []string
	var start, depth int
	for {
		at, kind, word := tokens.Scan()
		isOr := kind == token.LOR || word == "or" && !orIsAField
		switch {
		case kind == token.EOF:
			return append(alternatives, expression[start:])
		case kind == token.LPAREN:
			depth++
		case kind == token.RPAREN:
			depth--
		case isOr && depth == 0:
			alternatives = append(alternatives, expression[start:file.Offset(at)])
			start = file.Offset(at) + len("||")
		}
	}
}

// dependsOnSize reports whether a filter may use one_in, which hashes a whole record. All else reads only fields.
func (w *interest) dependsOnSize() bool {
	return slices.ContainsFunc(w.alternatives, func(text string) bool { return strings.Contains(text, "one_in") })
}

// classify marks each datagram as wanted or not. It uses the oracle, and not the routers' own code, so that a
// mistake in that shows as a lost or an unwanted frame.
func (w *interest) classify(ctx context.Context, datagrams []datagram) error {
	// The oracle keeps about a kilobyte for each payload of a batch.
	const batchSize = 16384
	for i := range datagrams {
		datagrams[i].wanted = len(w.receivers) == 0
	}
	for batch := range slices.Chunk(datagrams, batchSize) {
		// Each round has more filters than the last, and leaves out what is already known to be wanted.
		rest := w.filters
		for size := 64; len(rest) > 0; size *= 4 {
			round := rest[:min(size, len(rest))]
			if err := w.markWanted(ctx, batch, round); err != nil {
				return err
			}
			rest = rest[len(round):]
		}
	}
	return nil
}

func (w *interest) markWanted(ctx context.Context, datagrams []datagram, filters []*oracle.Filter) error {
	var undecided []*datagram
	var payloads [][]byte
	for i := range datagrams {
		if !datagrams[i].wanted {
			undecided = append(undecided, &datagrams[i])
			payloads = append(payloads, datagrams[i].payload)
		}
	}
	batch := oracle.NewBatch(w.layout, payloads)
	wanted := make([]uint64, len(payloads)/64+1)
	allowed := make([]uint64, len(wanted))
	for _, f := range filters {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		f.Mark(batch, 0, len(payloads), wanted)
		if f.HasMargin() {
			f.MarkAllowed(batch, 0, len(payloads), allowed)
		}
	}
	for i, d := range undecided {
		d.wanted = wanted[i/64]&(1<<(i%64)) != 0
		d.allowed = d.allowed || allowed[i/64]&(1<<(i%64)) != 0
	}
	return nil
}
