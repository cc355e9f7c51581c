package core

import (
	"encoding/json"

	"github.com/activerouter/activerouter/internal/hla/savefile"
)

// A filedInvocation is one line of a file of service reports.
type filedInvocation struct {
	Serial    int               `json:"serial"`
	Service   string            `json:"service"`
	Supplied  map[string]string `json:"supplied,omitempty"`
	Returned  map[string]string `json:"returned,omitempty"`
	Exception string            `json:"exception,omitempty"`
}

func (me *federate) reportFile() string {
	return savefile.ReportsName(me.federation.Name, me.Name)
}

func argumentsByName(arguments []argument) map[string]string {
	values := map[string]string{}
	for _, a := range arguments {
		values[a.name] = a.value
	}
	return values
}

// fileInvocation takes the place of the MOM's report, for a federate whose switch says so.
func (h *Host) fileInvocation(me *federate, invoked invocation) {
	f := me.federation
	filed := filedInvocation{
		Service:   nameInAPI(invoked.name),
		Supplied:  argumentsByName(f.describeArguments(invoked.supplied)),
		Returned:  argumentsByName(f.describeArguments(invoked.returned)),
		Exception: describeException(invoked.thrown),
	}
	h.later(f, func() {
		filed.Serial = int(me.view.Invocations)
		me.view.Invocations++
		line, _ := json.Marshal(filed) // It has only text and a number.
		h.driver.FileReport(me.reportFile(), append(line, '\n'))
	})
}
