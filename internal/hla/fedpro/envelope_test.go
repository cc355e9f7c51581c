package fedpro

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/dynamicpb"
)

// samplesOfEach is how many random messages each service and callback is tried with.
const samplesOfEach = 20

func compile(t testing.TB, folder, file string) protoreflect.MessageDescriptors {
	t.Helper()
	compiler := protocompile.Compiler{Resolver: &protocompile.SourceResolver{ImportPaths: []string{folder}}}
	files, err := compiler.Compile(context.Background(), file)
	if err != nil {
		t.Fatal(err)
	}
	return files[0].Messages()
}

func compileEnvelopes(t testing.TB) protoreflect.MessageDescriptors {
	t.Helper()
	return compile(t, "..", "fedpro/federate.proto")
}

func fieldsOf(m protoreflect.MessageDescriptor) (fields []protoreflect.FieldDescriptor) {
	for i := range m.Fields().Len() {
		fields = append(fields, m.Fields().Get(i))
	}
	return fields
}

// generatedFor makes messages of the Go type that an envelope's field has.
func generatedFor(t testing.TB, field protoreflect.FieldDescriptor) func() Message {
	t.Helper()
	kind, err := protoregistry.GlobalTypes.FindMessageByName(field.Message().FullName())
	if err != nil {
		t.Fatal(err)
	}
	return func() Message { return kind.New().Interface().(Message) }
}

func fillAtRandom(random *rand.Rand, m protoreflect.Message) {
	for _, field := range fieldsOf(m.Descriptor()) {
		switch {
		case random.IntN(4) == 0:
		case field.IsList():
			list := m.Mutable(field).List()
			for range random.IntN(4) {
				list.Append(randomValue(random, field, list.NewElement()))
			}
		default:
			m.Set(field, randomValue(random, field, m.NewField(field)))
		}
	}
}

func randomValue(random *rand.Rand, field protoreflect.FieldDescriptor, empty protoreflect.Value) protoreflect.Value {
	// These lengths lie on both sides of where a length needs a second byte.
	text := strings.Repeat(string(rune('a'+random.IntN(26))), []int{0, 4, 127, 128}[random.IntN(4)])
	switch field.Kind() {
	case protoreflect.StringKind:
		return protoreflect.ValueOfString(text)
	case protoreflect.BytesKind:
		return protoreflect.ValueOfBytes([]byte(text))
	case protoreflect.BoolKind:
		return protoreflect.ValueOfBool(random.IntN(2) == 0)
	case protoreflect.Uint32Kind:
		return protoreflect.ValueOfUint32(random.Uint32() >> random.IntN(33))
	case protoreflect.DoubleKind:
		return protoreflect.ValueOfFloat64(random.NormFloat64())
	case protoreflect.EnumKind:
		return protoreflect.ValueOfEnum(protoreflect.EnumNumber(random.IntN(field.Enum().Values().Len())))
	default:
		fillAtRandom(random, empty.Message())
		return empty
	}
}

// A sample is one envelope, as the library has it and encodes it, and its one field as a generated type.
type sample struct {
	whole   proto.Message
	encoded []byte
	body    Message
}

func encodeByLibrary(t testing.TB, m proto.Message) []byte {
	t.Helper()
	encoded, err := proto.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func newSample(t testing.TB, random *rand.Rand, field protoreflect.FieldDescriptor) sample {
	t.Helper()
	whole := dynamicpb.NewMessage(field.ContainingMessage())
	inside := whole.Mutable(field).Message()
	fillAtRandom(random, inside)
	body := generatedFor(t, field)()
	if err := proto.Unmarshal(encodeByLibrary(t, inside.Interface()), body); err != nil {
		t.Fatal(err)
	}
	return sample{whole: whole, encoded: encodeByLibrary(t, whole), body: body}
}

func (s sample) expectEncodedAs(t *testing.T, ours []byte) {
	t.Helper()
	read := s.whole.ProtoReflect().New().Interface()
	if err := proto.Unmarshal(ours, read); err != nil || !proto.Equal(read, s.whole) {
		t.Fatalf("the library reads {%v}, %v; want {%v}", read, err, s.whole)
	}
}

func TestServicesEncodeAndDecodeAsTheLibraryDoes(t *testing.T) {
	envelopes := compileEnvelopes(t)
	random := rand.New(rand.NewPCG(1, 1))
	requests := fieldsOf(envelopes.ByName("CallRequest"))
	if len(requests) != len(ServiceNames) {
		t.Errorf("there are %d requests and %d services", len(requests), len(ServiceNames))
	}
	for _, field := range requests {
		if name := ServiceNames[field.Number()]; name != string(field.Name()) {
			t.Errorf("service %d is %s; want %s", field.Number(), name, field.Name())
		}
		resultField := envelopes.ByName("CallResponse").Fields().ByName(field.Name())
		service := Service[Message, Message]{Number: field.Number(), NewResult: generatedFor(t, resultField)}
		for range samplesOfEach {
			request := newSample(t, random, field)
			request.expectEncodedAs(t, service.Request(request.body))
			envelope, err := Open(request.encoded)
			read := generatedFor(t, field)()
			err = errors.Join(err, read.UnmarshalVT(envelope.Body))
			if err != nil || envelope.Number != service.Number || !proto.Equal(read, request.body) {
				t.Fatalf("%s was read as %d {%v}, %v; want {%v}",
					field.Name(), envelope.Number, read, err, request.body)
			}

			result := newSample(t, random, resultField)
			result.expectEncodedAs(t, AppendResult(nil, service.Number, result.body))
			if got, err := service.Result(result.encoded); err != nil || !proto.Equal(got, result.body) {
				t.Fatalf("%s gave {%v}, %v; want {%v}", field.Name(), got, err, result.body)
			}
		}
	}
}

func TestCallbacksEncodeAndDecodeAsTheLibraryDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, field := range fieldsOf(compileEnvelopes(t).ByName("CallbackRequest")) {
		if name := CallbackNames[field.Number()]; name != string(field.Name()) {
			t.Errorf("callback %d is %s; want %s", field.Number(), name, field.Name())
		}
		callback := Callback[Message]{Number: field.Number(), NewArguments: generatedFor(t, field)}
		for range samplesOfEach {
			made := newSample(t, random, field)
			const header = "header"
			made.expectEncodedAs(t, bytes.TrimPrefix(callback.With(made.body).Append([]byte(header)), []byte(header)))
			envelope, err := Open(made.encoded)
			if got, ok := callback.In(envelope); err != nil || !ok || !proto.Equal(got, made.body) {
				t.Fatalf("%s was read as {%v}, %v; want {%v}", field.Name(), got, err, made.body)
			}
			envelope.Number++
			if _, ok := callback.In(envelope); ok {
				t.Fatalf("%s took another's envelope", field.Name())
			}
		}
	}
}

func TestAnExceptionIsAnErrorThatTheLibraryCanRead(t *testing.T) {
	response := NameNotFound.With("not UTF-8: \xff").AppendResponse(nil)
	read := dynamicpb.NewMessage(compileEnvelopes(t).ByName("CallResponse"))
	if err := proto.Unmarshal(response, read); err != nil || !read.Has(read.Descriptor().Fields().ByName("Thrown")) {
		t.Errorf("the library reads {%v}, %v", read, err)
	}
	if _, err := GetFederateHandle.Result(response); !NameNotFound.Is(err) || IllegalName.Is(err) {
		t.Errorf("the result is %v", err)
	}
}

func TestAMalformedResponseIsAnErrorAndNotZero(t *testing.T) {
	good := AppendResult(nil, GetFederateHandle.Number, ID(7).One())
	for name, response := range map[string][]byte{
		"empty":                    nil,
		"cut short":                good[:len(good)-1],
		"two results":              append(bytes.Clone(good), good...),
		"another service's":        AppendResult(nil, GetDimensionHandle.Number, ID(7).One()),
		"a number, not a result":   protowire.AppendVarint(protowire.AppendTag(nil, GetFederateHandle.Number+1, 0), 0),
		"a number, not the handle": AppendResult(nil, GetFederateHandle.Number, &Number{Value: 7}),
	} {
		if got, err := GetFederateHandle.Result(response); err == nil {
			t.Errorf("%s: the result is {%v}", name, got)
		}
	}
}

// FuzzEnvelopes takes each input as a call, a response and a callback.
func FuzzEnvelopes(f *testing.F) {
	envelopes := compileEnvelopes(f)
	random := rand.New(rand.NewPCG(1, 1))
	var kinds []protoreflect.MessageDescriptor
	for _, name := range []protoreflect.Name{"CallRequest", "CallResponse", "CallbackRequest"} {
		kinds = append(kinds, envelopes.ByName(name))
		for _, field := range fieldsOf(envelopes.ByName(name)) {
			f.Add(newSample(f, random, field).encoded)
		}
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		envelope, err := Open(encoded)
		if err != nil {
			return
		}
		for _, kind := range kinds {
			if field := kind.Fields().ByNumber(envelope.Number); field != nil {
				expectDecodersAgree(t, generatedFor(t, field), envelope.Body)
			}
		}
	})
}

// expectDecodersAgree lets either decoder be the stricter. Ours refuses a field of the wrong wire type,
// and the library's refuses text that is not UTF-8.
func expectDecodersAgree(t *testing.T, newMessage func() Message, body []byte) {
	t.Helper()
	ours, theirs, again := newMessage(), newMessage(), newMessage()
	if ours.UnmarshalVT(body) != nil || proto.Unmarshal(body, theirs) != nil {
		return
	}
	if err := proto.Unmarshal(Append(nil, ours), again); err != nil {
		t.Fatalf("the library cannot read {%v}: %v", ours, err)
	}
	// The two keep unknown fields in different spellings.
	for _, m := range []Message{again, theirs} {
		if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(encodeByLibrary(t, m), m); err != nil {
			t.Fatal(err)
		}
	}
	if !proto.Equal(again, theirs) {
		t.Fatalf("we read {%v}, and the library {%v}", again, theirs)
	}
}
