package config

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// A Receiver is a filter that a router holds for the hosts on one of its ports.
type Receiver struct {
	Port  string `json:"port"`
	Space string `json:"space"`
	// Filter is an expression. It is "true" where the file gives none.
	Filter   string `json:"filter"`
	Priority uint8  `json:"priority,omitempty"`
	// Follows says that the filter has a copy for each entity on the port's link.
	Follows bool `json:"follows,omitempty"`
	// Line is where the file names the port. It is zero if there is no file.
	Line int `json:"-"`
}

func readReceivers(list yamlin.Value, compiler *receiverCompiler, groups datapath.Groups, adviser *Adviser) []Receiver {
	var receivers []Receiver
	for _, item := range list.List() {
		m := item.Map("port", "space", "filter", "priority", "follow")
		port := m.Get("port").Required("eth1")
		receiver := Receiver{
			Port:     Name(port),
			Space:    m.Get("space").Required("air").Text(),
			Filter:   readFilter(m),
			Priority: uint8(m.Get("priority").Int(0, 0, math.MaxUint8)),
			Follows:  readFollow(m),
			Line:     port.Line(),
		}
		space := readRoutedSpace(m.Get("space"), compiler, groups, "receiver")
		if space == nil {
			return nil
		}
		expression, err := checkFilter(compiler, space, receiver)
		if err != nil {
			failInFilter(m.Get("filter"), err)
			return nil
		}
		adviser.Check(space.fields, expression, m.Get("filter").Line())
		receivers = append(receivers, receiver)
	}
	return receivers
}

// readRoutedSpace finds the space that a receiver or a relay names. It returns nil once the file has an error.
func readRoutedSpace(name yamlin.Value, compiler *receiverCompiler, groups datapath.Groups, user string) *builtSpace {
	text := name.Text()
	if name.Failed() {
		return nil
	}
	space, err := compiler.findSpace(text)
	if err != nil {
		name.Fail("%v", err)
		return nil
	}
	if !groups.Has(space.Group.Addr()) {
		name.Fail("the space %q has the group %v, which groups leaves out; add it there, or remove this %s",
			space.Name, space.Group.Addr(), user)
		return nil
	}
	return space
}

// readFollow takes only local, since a port has no one entity of its own.
func readFollow(receiver yamlin.Map) bool {
	value := receiver.Get("follow")
	if !value.Present() {
		return false
	}
	if !value.IsScalar() {
		value.Fail("a router follows every entity on the port's link; write follow: local")
	}
	value.Choice(follow.Local)
	receiver.Get("filter").Required(`"over($lat, $lon, 20km)"`)
	return true
}

// checkFilter compiles a receiver's filter, and returns the part of it that is the same for every entity.
func checkFilter(compiler *receiverCompiler, space *builtSpace, receiver Receiver) (string, error) {
	if !receiver.Follows {
		_, err := compiler.compile(space, receiver)
		return receiver.Filter, err
	}
	followed, err := newFollowed(space, receiver)
	if err != nil {
		return "", err
	}
	return followed.Widest(), nil
}

func newFollowed(space *builtSpace, receiver Receiver) (*follow.Filter, error) {
	return follow.NewFilter(space.fields, receiver.Filter, receiver.Priority, follow.Target{})
}

// readFilter takes a missing filter for the whole group, as a scenario does.
// An empty one is more likely a slip, such as an unquoted "!".
func readFilter(receiver yamlin.Map) string {
	if !slices.Contains(receiver.Keys, "filter") {
		return "true"
	}
	value := receiver.Get("filter")
	if value.Text() == "" {
		value.Fail("the filter is empty; write one (in quotes if it starts with !), or remove the key for the whole group")
	}
	return value.Text()
}

// failInFilter records an error of the expression at a value, on the line of the file that has the fault.
func failInFilter(at yamlin.Value, err error) {
	var located *expr.Error
	switch {
	case !errors.As(err, &located):
		at.Fail("%v", err)
	case located.Line > 1:
		at.FailBelow(located.Line-1, fmt.Sprintf("on line %d of the filter, %s", located.Line, located.InLine()))
	default:
		at.Fail("in the filter, %s", located.InLine())
	}
}
