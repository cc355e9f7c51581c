package core_test

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// succeeded has the names of the services that a test has called with success.
var succeeded sync.Map

// TestMain fails a whole run in which some service of the standard was never called with success.
func TestMain(m *testing.M) {
	status := m.Run()
	for _, narrowing := range []string{"test.run", "test.skip", "test.list", "test.fuzz"} {
		if flag.Lookup(narrowing).Value.String() != "" {
			os.Exit(status)
		}
	}
	for _, name := range slices.Sorted(maps.Values(fedpro.ServiceNames)) {
		if _, called := succeeded.Load(name); !called {
			fmt.Println("no test calls", name)
			status = 1
		}
	}
	os.Exit(status)
}
