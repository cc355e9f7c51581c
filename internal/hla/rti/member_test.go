package rti

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

var nothing = &fedpro.Nothing{}

// A member is a federate of the field that subscribes to every vehicle.
type member struct {
	*federate.Field
	t     *testing.T
	heard chan fedpro.Envelope
}

func join(t *testing.T, dial federate.Dialer, name string) *member {
	t.Helper()
	m := &member{t: t, heard: make(chan fedpro.Envelope, 1<<14)}
	field, err := federate.JoinFieldWith(dial, name, func(callback fedpro.Envelope) { m.heard <- callback })
	check(t, err)
	t.Cleanup(field.Abandon)
	m.Field = field
	m.WatchAll()
	check(t, m.Err())
	return m
}

func must[Q, R fedpro.Message](m *member, service fedpro.Service[Q, R], arguments Q) R {
	m.t.Helper()
	result, err := federate.Call(m.Federate, service, arguments)
	check(m.t, err)
	return result
}

// await passes over callbacks of other kinds.
func await[A fedpro.Message](m *member, callback fedpro.Callback[A]) A {
	m.t.Helper()
	timeout := time.After(patience)
	for {
		select {
		case envelope := <-m.heard:
			if arguments, ok := callback.In(envelope); ok {
				return arguments
			}
		case <-timeout:
			m.t.Fatalf("%s never came", callback.Name)
		}
	}
}

// register makes a vehicle that is deleted if its federate is lost.
func (m *member) register(transport fedpro.ID) fedpro.ID {
	m.t.Helper()
	must(m, fedpro.SetAutomaticResignDirective, &fedpro.Resignation{Action: fedpro.ResignAction_DELETE})
	m.SendBy(transport)
	return must(m, fedpro.RegisterObjectInstance, m.Vehicle.One()).Handle.ID()
}

// sendNumbers sends updates of some size, each of which starts with its number.
func (m *member) sendNumbers(object fedpro.ID, from, to, size int) {
	value := make([]byte, size)
	for number := from; number < to; number++ {
		binary.BigEndian.PutUint32(value, uint32(number))
		m.Update(object, m.Position, value)
	}
}

func (m *member) wantNumbers(from, to, size int) {
	m.t.Helper()
	for number := from; number < to; number++ {
		value := await(m, fedpro.ReflectAttributeValues).Values.Each[0].Data
		if got := int(binary.BigEndian.Uint32(value)); got != number || len(value) != size {
			m.t.Fatalf("got update %d, of %d bytes; want %d, of %d", got, len(value), number, size)
		}
	}
}

// exchange checks that small and large updates of each transportation type get from each member to the others.
func exchange(members ...*member) {
	for _, sender := range members {
		sender.t.Helper()
		for _, transport := range []fedpro.ID{fedpro.Reliable, fedpro.BestEffort} {
			object := sender.register(transport)
			sender.sendNumbers(object, 0, 100, 8)
			sender.sendNumbers(object, 100, 102, 100_000)
			for _, receiver := range members {
				if receiver != sender {
					receiver.wantNumbers(0, 100, 8)
					receiver.wantNumbers(100, 102, 100_000)
				}
			}
		}
	}
}
