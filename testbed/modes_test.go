package testbed_test

import (
	"os"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/testbed"
)

// labsAtOnce is small, because the labs' senders and impaired links all run in this process, in real time.
const labsAtOnce = 4

func TestMain(m *testing.M) {
	testenv.WidenParallel(labsAtOnce)
	os.Exit(m.Run())
}

// inEveryModeAtOnce is inEveryMode for light traffic. The live modes run together, once the calling test has returned.
func inEveryModeAtOnce(t *testing.T, test func(t *testing.T, mode testbed.Mode)) {
	t.Helper()
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		if mode != testbed.Emu {
			t.Parallel()
		}
		test(t, mode)
	})
}
