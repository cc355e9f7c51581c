package federate

import (
	_ "embed"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// FieldSize is the length of each side of the field.
const FieldSize = 1000

//go:embed field.xml
var fieldFOM string

// A Field is a federate of a federation whose vehicles report their places, best effort, on a square.
type Field struct {
	*Federate
	Vehicle  fedpro.ID
	Position fedpro.ID
	X        fedpro.ID
	Y        fedpro.ID
}

// JoinField joins that federation, and publishes vehicles. reflect gets each position that comes.
func JoinField(dial Dialer, name string, reflect func(position []byte)) (*Field, error) {
	return JoinFieldWith(dial, name, func(callback fedpro.Envelope) {
		if update, ok := fedpro.ReflectAttributeValues.In(callback); ok {
			reflect(update.Values.Each[0].Data)
		}
	})
}

// JoinFieldWith is JoinField for a federate that wants every callback.
func JoinFieldWith(dial Dialer, name string, callback func(fedpro.Envelope)) (*Field, error) {
	module := Module("field.xml", fieldFOM)
	federation := &fedpro.Create{Federation: "field", Module: module, Time: string(timing.Integer)}
	joined, err := Join(dial, federation, name, callback)
	if err != nil {
		return nil, err
	}
	f := &Field{Federate: joined, Vehicle: joined.Find(fedpro.GetObjectClassHandle, "Vehicle")}
	f.Position = f.Attribute(f.Vehicle, "Position")
	f.X = f.Find(fedpro.GetDimensionHandle, "X")
	f.Y = f.Find(fedpro.GetDimensionHandle, "Y")
	Do(joined, fedpro.PublishObjectClassAttributes, fedpro.MembersOf(f.Vehicle, f.Position))
	return f, f.Err()
}

// Square has so long a side from a corner, as far as the field goes.
func (f *Field) Square(x, y, side int) []Range {
	span := func(dimension fedpro.ID, from int) Range {
		return Range{Dimension: dimension, Lower: uint32(max(0, from)), Upper: uint32(min(FieldSize, from+side))}
	}
	return []Range{span(f.X, x), span(f.Y, y)}
}

// Watch subscribes to the positions in a new region, and returns that.
func (f *Field) Watch(square []Range) fedpro.ID {
	region := f.Region(square...)
	subscription := &fedpro.AttributesInRegions{Class: f.Vehicle.Handle(), Pairs: In(f.Position, region), Active: true}
	Do(f.Federate, fedpro.SubscribeObjectClassAttributesWithRegions, subscription)
	return region
}

// WatchAll subscribes to every position, with no region.
func (f *Field) WatchAll() {
	subscription := &fedpro.AtRate{Of: f.Vehicle.Handle(), Attributes: fedpro.HandlesOf(f.Position)}
	Do(f.Federate, fedpro.SubscribeObjectClassAttributes, subscription)
}

// SendBy sets the transportation type of the vehicles that are registered from now on.
func (f *Field) SendBy(transport fedpro.ID) {
	Do(f.Federate, fedpro.ChangeDefaultAttributeTransportationType, &fedpro.AttributesTransport{
		Of:         f.Vehicle.Handle(),
		Attributes: fedpro.HandlesOf(f.Position),
		Transport:  transport.Handle(),
	})
}

// Add registers a vehicle whose update region is a point.
func (f *Field) Add(x, y int) (object, region fedpro.ID) {
	region = f.Region(f.Square(x, y, 1)...)
	vehicle := &fedpro.Associate{Of: f.Vehicle.Handle(), Pairs: In(f.Position, region)}
	return Do(f.Federate, fedpro.RegisterObjectInstanceWithRegions, vehicle).GetHandle().ID(), region
}
