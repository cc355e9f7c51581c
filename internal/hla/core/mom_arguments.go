package core

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// An argument is one of a reported call or callback, as text.
type argument struct {
	kind  int
	name  string
	value string
}

// These are values of HLAargumentType.
const (
	nullArgument = 34
	textArgument = 53
)

// These keep a report small, whatever the size of a tag or a value, and of a whole argument.
const (
	mostBytesShown   = 256
	mostLettersShown = 1 << 16
)

func (a argument) encodeText() []byte { return hlacode.Text(a.value) }

func (a argument) encodeRecord() []byte {
	return hlacode.Record(encodeCount(a.kind), hlacode.Text(a.name), hlacode.Text(a.value))
}

// describeArguments leaves out those that were not given.
func (f *federation) describeArguments(m fedpro.Message) []argument {
	if m == nil {
		return nil
	}
	return f.describeFields(m.ProtoReflect())
}

func (f *federation) describeFields(m protoreflect.Message) (arguments []argument) {
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		if field.HasPresence() && !m.Has(field) {
			continue
		}
		value := fmt.Sprintf("%.*s", mostLettersShown, f.describeField(field, m.Get(field)))
		arguments = append(arguments, argument{kind: textArgument, name: string(field.Name()), value: value})
	}
	return arguments
}

func (f *federation) describeField(field protoreflect.FieldDescriptor, value protoreflect.Value) string {
	if !field.IsList() {
		return f.describeValue(field, value)
	}
	each := make([]string, value.List().Len())
	for i := range each {
		each[i] = f.describeValue(field, value.List().Get(i))
	}
	return "[" + strings.Join(each, ",") + "]"
}

func (f *federation) describeValue(field protoreflect.FieldDescriptor, value protoreflect.Value) string {
	switch plain := value.Interface().(type) {
	case protoreflect.Message:
		return f.describeMessage(plain)
	case []byte:
		return describeBytes(plain)
	case protoreflect.EnumNumber:
		if known := field.Enum().Values().ByNumber(plain); known != nil {
			return string(known.Name())
		}
	}
	return value.String()
}

func (f *federation) describeMessage(m protoreflect.Message) string {
	switch known := m.Interface().(type) {
	case *fedpro.Credentials:
		return "(not shown)"
	case *fedpro.File:
		return known.Name
	case *fedpro.Handle:
		if known.ID() != 0 {
			return fmt.Sprint(known.ID())
		}
	case *fedpro.Time:
		if t, ok := f.Time.Decode(known.Data); ok {
			return fmt.Sprint(f.Time.Number(t))
		}
	}
	fields := f.describeFields(m)
	if len(fields) == 1 {
		return fields[0].value
	}
	each := make([]string, len(fields))
	for i, field := range fields {
		each[i] = field.name + ":" + field.value
	}
	return "{" + strings.Join(each, ",") + "}"
}

func describeBytes(data []byte) string {
	var each []string
	for _, b := range data[:min(len(data), mostBytesShown)] {
		each = append(each, fmt.Sprintf("0x%02x", b))
	}
	if len(data) > mostBytesShown {
		each = append(each, "...")
	}
	return "[" + strings.Join(each, ",") + "]"
}
