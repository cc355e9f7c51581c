//go:build standard

package fedpro

import (
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// The standard's .proto files may not be committed. FedProClient has them in java/protobuf/resources. Run:
//
//	HLA_PROTO_DIR=FOLDER go test -tags standard -run Standard ./internal/hla/fedpro
func TestOurSchemaIsTheStandardsOnTheWire(t *testing.T) {
	folder := os.Getenv("HLA_PROTO_DIR")
	if folder == "" {
		t.Fatal("set HLA_PROTO_DIR to the folder that has the standard's RTIambassador.proto")
	}
	ours := compileEnvelopes(t)
	for file, envelopes := range map[string][]protoreflect.Name{
		"RTIambassador.proto":      {"CallRequest", "CallResponse"},
		"FederateAmbassador.proto": {"CallbackRequest", "CallbackResponse"},
	} {
		standard := compile(t, folder, file)
		for _, name := range envelopes {
			compareNames(t, ours.ByName(name), standard.ByName(name))
			compared := compareMessages(t, string(name), ours.ByName(name), standard.ByName(name))
			t.Logf("%s: %d fields", name, compared)
		}
	}
}

// otherNames are the standard's, for the few fields that we do not name as it does.
var otherNames = map[protoreflect.Name]string{
	"Thrown":    "exceptionData",
	"Succeeded": "callbackSucceeded",
	"Failed":    "callbackFailed",
}

// compareNames finds two services of one shape that have each other's numbers.
func compareNames(t *testing.T, ours, standard protoreflect.MessageDescriptor) {
	for _, field := range fieldsOf(ours) {
		theirs := standard.Fields().ByNumber(field.Number())
		if theirs == nil {
			t.Errorf("the standard's %s has no field %d, which is our %s", ours.Name(), field.Number(), field.Name())
			continue
		}
		// The fields of CallRequest end in Request, and those of CallResponse in Response.
		name := strings.TrimSuffix(string(theirs.Name()), strings.TrimPrefix(string(ours.Name()), "Call"))
		if !strings.EqualFold(name, string(field.Name())) && name != otherNames[field.Name()] {
			t.Errorf("field %d of %s is %s; the standard has %s", field.Number(), ours.Name(), field.Name(), name)
		}
	}
}

// compareMessages lets ours have more fields, since the forms of a service share a message. It counts the standard's.
func compareMessages(t *testing.T, path string, ours, standard protoreflect.MessageDescriptor) (compared int) {
	for _, theirs := range fieldsOf(standard) {
		compared++
		place := path + "." + string(theirs.Name())
		field := ours.Fields().ByNumber(theirs.Number())
		switch {
		case field == nil:
			t.Errorf("%s: our %s has no field %d", place, ours.Name(), theirs.Number())
		case field.IsList() != theirs.IsList() || field.IsPacked() != theirs.IsPacked():
			t.Errorf("%s: our %s is %v; the standard's is %v",
				place, field.Name(), field.Cardinality(), theirs.Cardinality())
		case field.Kind() == protoreflect.Uint32Kind && theirs.Kind() == protoreflect.EnumKind:
			// A number has an enum's encoding.
		case field.Kind() != theirs.Kind():
			t.Errorf("%s: our %s is %v; the standard's is %v", place, field.Name(), field.Kind(), theirs.Kind())
		case field.Enum() != nil:
			compareEnums(t, place, field.Enum().Values(), theirs.Enum().Values())
		case field.Message() != nil:
			compared += compareMessages(t, place, field.Message(), theirs.Message())
		}
	}
	return compared
}

// otherWords are the standard's, where the name of one of our enum values has a word that its own lacks.
var otherWords = map[string]string{"NONE": "NO", "FAILED": "REPORTED"}

// compareEnums wants each word of our name for a value in the standard's, which is longer.
func compareEnums(t *testing.T, place string, ours, standard protoreflect.EnumValueDescriptors) {
	if ours.Len() != standard.Len() {
		t.Errorf("%s: we have %d values; the standard has %d", place, ours.Len(), standard.Len())
	}
	for i := range standard.Len() {
		theirs := standard.Get(i)
		value := ours.ByNumber(theirs.Number())
		if value == nil {
			t.Errorf("%s: we have no value %d", place, theirs.Number())
			continue
		}
		words := strings.Split(string(theirs.Name()), "_")
		for word := range strings.SplitSeq(string(value.Name()), "_") {
			if !slices.Contains(words, word) && !slices.Contains(words, otherWords[word]) {
				t.Errorf("%s: value %d is %s; the standard has %s", place, value.Number(), value.Name(), theirs.Name())
			}
		}
	}
}
