// Package fedpro has the calls and callbacks of the HLA 4 Federate Protocol. Start at federate.proto.
//
// Each call, result and callback is a protobuf message with one field, whose number says which it is.
// A Service or a Callback knows that number, and the generated type of that field.
package fedpro

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// A Message is any generated type.
type Message interface {
	proto.Message
	SizeVT() int
	MarshalToSizedBufferVT(into []byte) (int, error)
	UnmarshalVT(encoded []byte) error
}

// Append encodes a message after some bytes.
func Append(to []byte, m Message) []byte {
	return appendSized(to, m, m.SizeVT())
}

func appendSized(to []byte, m Message, size int) []byte {
	start := len(to)
	to = slices.Grow(to, size)[:start+size]
	_, _ = m.MarshalToSizedBufferVT(to[start:]) // It cannot fail, since it has room.
	return to
}

// An Envelope is a call, a result or a callback whose one field has not been decoded.
type Envelope struct {
	Number protowire.Number
	Body   []byte
}

// Open finds the one field.
func Open(encoded []byte) (Envelope, error) {
	number, kind, tagSize := protowire.ConsumeTag(encoded)
	if tagSize < 0 || kind != protowire.BytesType {
		return Envelope{}, errors.New("it is not a protobuf message that names a service")
	}
	body, size := protowire.ConsumeBytes(encoded[tagSize:])
	if size != len(encoded)-tagSize {
		return Envelope{}, errors.New("it is cut short, or names more than one service")
	}
	return Envelope{Number: number, Body: body}, nil
}

func appendEnvelope(to []byte, number protowire.Number, m Message) []byte {
	size := m.SizeVT()
	to = protowire.AppendTag(to, number, protowire.BytesType)
	to = protowire.AppendVarint(to, uint64(size))
	return appendSized(to, m, size)
}

func fresh[T any]() *T { return new(T) }

// A Service takes a Q and gives an R.
type Service[Q, R Message] struct {
	Number     protowire.Number
	Name       string
	NewRequest func() Q
	NewResult  func() R
}

// ServiceNames and CallbackNames give every name by its number.
var (
	ServiceNames  = map[protowire.Number]string{}
	CallbackNames = map[protowire.Number]string{}
)

func newService[Q, R Message](number protowire.Number, name string, request func() Q, result func() R) Service[Q, R] {
	ServiceNames[number] = name
	return Service[Q, R]{Number: number, Name: name, NewRequest: request, NewResult: result}
}

// Request encodes a call.
func (s Service[Q, R]) Request(arguments Q) []byte {
	return appendEnvelope(nil, s.Number, arguments)
}

// AppendResult encodes the response to a call that succeeded.
func AppendResult(to []byte, service protowire.Number, result Message) []byte {
	return appendEnvelope(to, service+1, result)
}

// Result decodes a response. If that is an exception, the error is an *Exception.
func (s Service[Q, R]) Result(response []byte) (R, error) {
	result := s.NewResult()
	envelope, err := OpenResponse(response)
	if err != nil {
		return result, err
	}
	if envelope.Number != s.Number+1 {
		return result, fmt.Errorf("%s was answered with field %d", s.Name, envelope.Number)
	}
	return result, result.UnmarshalVT(envelope.Body)
}

// A Callback has arguments of type A.
type Callback[A Message] struct {
	Number       protowire.Number
	Name         string
	NewArguments func() A
}

func newCallback[A Message](number protowire.Number, name string, arguments func() A) Callback[A] {
	CallbackNames[number] = name
	return Callback[A]{Number: number, Name: name, NewArguments: arguments}
}

// A Notice is a callback with its arguments, not yet encoded.
type Notice struct {
	Number    protowire.Number
	Arguments Message
}

// With gives the callback its arguments.
func (c Callback[A]) With(arguments A) Notice {
	return Notice{Number: c.Number, Arguments: arguments}
}

// Append encodes the notice after some bytes.
func (n Notice) Append(to []byte) []byte {
	return appendEnvelope(to, n.Number, n.Arguments)
}

// In returns the arguments if an envelope holds this callback, well formed.
func (c Callback[A]) In(envelope Envelope) (arguments A, ok bool) {
	if envelope.Number != c.Number {
		return arguments, false
	}
	arguments = c.NewArguments()
	return arguments, arguments.UnmarshalVT(envelope.Body) == nil
}
