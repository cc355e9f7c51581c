package starter_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/ui/starter"
)

var someExamples = fstest.MapFS{
	"examples.go":     {Data: []byte("package examples")},
	"a.yaml":          {Data: []byte("senders: [{trace: {file: points.csv}}, {trace: {file: /etc/passwd}}]")},
	"points.csv":      {Data: []byte("time,x")},
	"papers/one.yaml": {Data: []byte(`trace: {file: "../points.csv", size: 9}`)},
	"papers/two.yaml": {Data: []byte("version: 1")},
}

func TestAnExampleComesWithTheFilesThatItReads(t *testing.T) {
	for name, want := range map[string]string{
		"all":        "a.yaml papers/one.yaml papers/two.yaml points.csv",
		"a":          "a.yaml points.csv",
		"a.yaml":     "a.yaml points.csv",
		"papers":     "papers/one.yaml papers/two.yaml points.csv",
		"papers/two": "papers/two.yaml",
	} {
		t.Chdir(t.TempDir())
		written, err := starter.WriteExample(someExamples, name, ".", false)
		if got := filepath.ToSlash(strings.Join(written, " ")); err != nil || got != want {
			t.Errorf("%s writes %q, %v; want %q", name, got, err, want)
		}
	}
	for _, name := range []string{"", ".", "/", "../a", "paper", "examples"} {
		_, err := starter.WriteExample(someExamples, name, t.TempDir(), false)
		if !input.Is(err) || !strings.Contains(err.Error(), "a, all, papers, papers/one, papers/two, points") {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestAChangedFileIsReplacedOnlyOnRequest(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("points.csv", []byte("time,y"), 0o644); err != nil {
		t.Fatal(err)
	}
	_, err := starter.WriteExample(someExamples, "a", ".", false)
	left, _ := os.ReadDir(".")
	mine, _ := os.ReadFile("points.csv")
	if !input.Is(err) || len(left) != 1 || string(mine) != "time,y" {
		t.Fatalf("got %v, and left %v with %q", err, left, mine)
	}
	written, err := starter.WriteExample(someExamples, "a", ".", true)
	replaced, _ := os.ReadFile("points.csv")
	if err != nil || len(written) != 2 || string(replaced) != "time,x" {
		t.Fatalf("wrote %v with %q, %v", written, replaced, err)
	}
	written, err = starter.WriteExample(someExamples, "a", ".", false)
	if err != nil || len(written) > 0 {
		t.Errorf("the second time, wrote %v, %v", written, err)
	}
}
