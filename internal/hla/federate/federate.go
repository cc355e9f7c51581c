// Package federate is a small HLA client in Go, for the example, the benchmarks and the tests.
package federate

import (
	"cmp"
	"net"
	"sync"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/session"
)

// A Dialer connects to an RTI. It is called again to resume a session.
type Dialer func() (net.Conn, error)

// A Federate is connected to an RTI.
// The first failure of Do or Post stands, and is what Err returns, so that calls need no checks between them.
type Federate struct {
	*session.Client
	// Self is set by Join.
	Self fedpro.ID

	mu  sync.Mutex
	err error
}

// Connect starts a session. Callbacks come one at a time, and must not wait for a call.
func Connect(dial Dialer, callback func(fedpro.Envelope)) (*Federate, error) {
	f := &Federate{}
	var err error
	f.Client, err = session.NewClient(dial, func(encoded []byte) {
		envelope, err := fedpro.Open(encoded)
		f.fail(err)
		callback(envelope)
	})
	if err != nil {
		return nil, err
	}
	if _, err := Call(f, fedpro.Connect, &fedpro.Nothing{}); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Module is a FOM file's text, as an argument.
func Module(name, text string) *fedpro.Module {
	return &fedpro.Module{Form: &fedpro.Module_File{File: &fedpro.File{Name: name, Content: []byte(text)}}}
}

// Join connects, makes a federation if nobody has yet, and joins it.
func Join(dial Dialer, federation *fedpro.Create, name string, callback func(fedpro.Envelope)) (*Federate, error) {
	f, err := Connect(dial, callback)
	if err != nil {
		return nil, err
	}
	_, err = Call(f, fedpro.CreateFederationExecutionWithTime, federation)
	if !fedpro.FederationExecutionAlreadyExists.Is(err) {
		f.fail(err)
	}
	request := &fedpro.JoinByName{Name: name, Type: "go", Federation: federation.Federation}
	f.Self = Do(f, fedpro.JoinFederationExecutionWithName, request).GetResult().GetFederate().ID()
	if err := f.Err(); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Federate) fail(err error) {
	if err == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.err = cmp.Or(f.err, err)
}

// Err is the first failure.
func (f *Federate) Err() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.err
}

// Call returns a service's result, or else an error that may be a *fedpro.Exception.
func Call[Q, R fedpro.Message](f *Federate, service fedpro.Service[Q, R], arguments Q) (R, error) {
	response, err := f.Call(service.Request(arguments))
	if err != nil {
		return service.NewResult(), err
	}
	return service.Result(response)
}

// Do is Call, but leaves any error to Err.
func Do[Q, R fedpro.Message](f *Federate, service fedpro.Service[Q, R], arguments Q) R {
	result, err := Call(f, service, arguments)
	f.fail(err)
	return result
}

// Post is Do, but does not wait for the result.
func Post[Q, R fedpro.Message](f *Federate, service fedpro.Service[Q, R], arguments Q) {
	f.fail(f.Post(service.Request(arguments), f.checkResponse))
}

func (f *Federate) checkResponse(response []byte) {
	_, err := fedpro.OpenResponse(response)
	f.fail(err)
}

// Find looks up the handle of a class, a dimension or a transportation type.
func (f *Federate) Find(service fedpro.Service[*fedpro.Name, *fedpro.One], name string) fedpro.ID {
	return Do(f, service, &fedpro.Name{Name: name}).GetHandle().ID()
}

// Attribute looks up that of an attribute.
func (f *Federate) Attribute(class fedpro.ID, name string) fedpro.ID {
	return Do(f, fedpro.GetAttributeHandle, &fedpro.Named{Handle: class.Handle(), Name: name}).GetHandle().ID()
}

// A Range is a region's extent in one dimension, from Lower up to but not including Upper.
type Range struct {
	Dimension fedpro.ID
	Lower     uint32
	Upper     uint32
}

// Region makes and commits one.
func (f *Federate) Region(ranges ...Range) fedpro.ID {
	var dimensions []fedpro.ID
	for _, r := range ranges {
		dimensions = append(dimensions, r.Dimension)
	}
	region := Do(f, fedpro.CreateRegion, &fedpro.Several{Handles: fedpro.HandlesOf(dimensions...)}).GetHandle().ID()
	f.Move(region, ranges...)
	f.Commit(region)
	return region
}

// Move sets a region's ranges. They hold from the next Commit.
func (f *Federate) Move(region fedpro.ID, ranges ...Range) {
	for _, r := range ranges {
		Post(f, fedpro.SetRangeBounds, &fedpro.SetBounds{
			Region:    region.Handle(),
			Dimension: r.Dimension.Handle(),
			Bounds:    &fedpro.Bounds{Lower: r.Lower, Upper: r.Upper},
		})
	}
}

// Commit returns once the regions' filters are in force.
func (f *Federate) Commit(regions ...fedpro.ID) {
	Do(f, fedpro.CommitRegionModifications, &fedpro.Several{Handles: fedpro.HandlesOf(regions...)})
}

// In pairs an attribute with regions, as an argument.
func In(attribute fedpro.ID, regions ...fedpro.ID) *fedpro.Pairs {
	pair := &fedpro.Pair{Attributes: fedpro.HandlesOf(attribute), Regions: fedpro.HandlesOf(regions...)}
	return &fedpro.Pairs{Each: []*fedpro.Pair{pair}}
}

// OneValue is an update of one attribute, or an interaction with one parameter, as an argument.
func OneValue(of, member fedpro.ID, value []byte) *fedpro.Send {
	return &fedpro.Send{Of: of.Handle(), Values: &fedpro.Values{Each: []*fedpro.Value{{Of: member.Handle(), Data: value}}}}
}

// Update sends one attribute's value, and does not wait for the answer.
func (f *Federate) Update(object, attribute fedpro.ID, value []byte) {
	Post(f, fedpro.UpdateAttributeValues, OneValue(object, attribute, value))
}
