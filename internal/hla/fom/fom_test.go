package fom

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

func readText(t *testing.T, text string) *Model {
	t.Helper()
	m, err := Read("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func readFile(t *testing.T, path string) *Model {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return readText(t, string(data))
}

func readReal(t *testing.T, name string) *Model {
	t.Helper()
	return readFile(t, testenv.Data(t, "fom/"+name))
}

// federate merges modules with the MIM, as a federation does.
func federate(t *testing.T, modules ...*Model) *Model {
	t.Helper()
	merged, err := Merge(append([]*Model{Base()}, modules...)...)
	if err != nil {
		t.Fatal(err)
	}
	return merged
}

func expectEqual[V any](t *testing.T, what string, got, want V) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %.2000s, want %.2000s", what, fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want))
	}
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want %q", err, want)
	}
}

// expectRoundTrips checks that a merged model comes back the same from JSON, and from XML.
func expectRoundTrips(t *testing.T, m *Model) {
	t.Helper()
	encoded, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	decoded := &Model{}
	if err := json.Unmarshal(encoded, decoded); err != nil {
		t.Fatal(err)
	}
	expectEqual(t, "through JSON", decoded, m)
	expectEqual(t, "through XML", readText(t, string(m.XML())), m)
}

func olderModule(inside string) string { return "<objectModel>" + inside + "</objectModel>" }

func hla4Module(inside string) string {
	return `<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">` + inside + "</objectModel>"
}

func withDimension(inside string) string {
	return olderModule("\n<dimensions>\n<dimension>" + inside + "</dimension></dimensions>")
}

// hornSection defines the interaction Horn with some fields.
func hornSection(fields string) string {
	return "<interactions><interactionClass><name>HLAinteractionRoot</name>" +
		"<interactionClass><name>Horn</name>" + fields + "</interactionClass></interactionClass></interactions>"
}

const horn = InteractionRoot + ".Horn"
