package shipped_test

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"testing/fstest"

	"github.com/activerouter/activerouter/internal/harness/shipped"
	"github.com/activerouter/activerouter/internal/harness/testenv"
)

var rewrite = flag.Bool("rewrite", false, "write the examples' traffic again")

func read(t *testing.T, parts ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(parts...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTheExamplesTrafficIsWhatWeGenerate(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("the files were made on amd64, and other processors round differently")
	}
	examples := filepath.Join(testenv.Root(t), "examples")
	fresh := t.TempDir()
	if *rewrite {
		fresh = examples
	}
	if err := shipped.WriteTraffic(fresh); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"flights.csv", "exercise.pcap"} {
		if !bytes.Equal(read(t, fresh, name), read(t, examples, name)) {
			t.Errorf("examples/%s is out of date; run this test with -rewrite", name)
		}
	}
}

func TestLinksToWhatIsNotShippedLeadToTheRepository(t *testing.T) {
	const (
		repository = "https://github.com/activerouter/activerouter/blob/main/"
		unchanged  = "[a](b.md#c) [d](../examples) [e](#f) [g](https://example.com/h) [i](../README.md) "
	)
	folder := t.TempDir()
	err := shipped.WriteManual(folder, fstest.MapFS{
		"README.md": {Data: []byte("[a](docs/a.md) [b](LICENSE)")},
		"docs/a.md": {Data: []byte(unchanged + "[j](../internal/k.go#L2)")},
	})
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"README.md": "[a](docs/a.md) [b](" + repository + "LICENSE)",
		"docs/a.md": unchanged + "[j](" + repository + "internal/k.go#L2)",
	} {
		if got := string(read(t, folder, name)); got != want {
			t.Errorf("%s is %q; want %q", name, got, want)
		}
	}
}
