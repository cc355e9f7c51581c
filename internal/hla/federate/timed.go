package federate

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/session"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// lookahead is that of every TimedField.
const lookahead = 1

// A TimedField is a Field that regulates and is constrained, and whose positions go in timestamp order.
type TimedField struct {
	*Field
	// granted takes each callback that ends a wait for time.
	granted chan struct{}
}

// JoinTimedField returns at time zero, if no federate has advanced yet.
// reflect gets each timestamped update, and has returned before the Advance that lets it through does.
func JoinTimedField(dial Dialer, name string, reflect func(*fedpro.Received)) (*TimedField, error) {
	granted := make(chan struct{}, 1)
	field, err := JoinFieldWith(dial, name, func(callback fedpro.Envelope) {
		switch callback.Number {
		case fedpro.TimeRegulationEnabled.Number, fedpro.TimeConstrainedEnabled.Number, fedpro.TimeAdvanceGrant.Number:
			granted <- struct{}{}
		}
		if update, ok := fedpro.ReflectAttributeValuesWithTime.In(callback); ok {
			reflect(update)
		}
	})
	if err != nil {
		return nil, err
	}
	f := &TimedField{Field: field, granted: granted}
	Do(f.Federate, fedpro.ChangeDefaultAttributeOrderType, &fedpro.AttributesOrder{
		Of:         f.Vehicle.Handle(),
		Attributes: fedpro.HandlesOf(f.Position),
		Order:      fedpro.Order_TIMESTAMP,
	})
	Do(f.Federate, fedpro.EnableTimeRegulation, &fedpro.AtTime{Time: At(lookahead)})
	f.awaitGrant()
	Do(f.Federate, fedpro.EnableTimeConstrained, &fedpro.Nothing{})
	f.awaitGrant()
	return f, f.Err()
}

// At encodes a time of the field's federation.
func At(time int) *fedpro.Time {
	return &fedpro.Time{Data: timing.Integer.Encode(timing.Integer.FromNumber(float64(time)))}
}

// UpdateAt sends a position with a timestamp, and waits for the answer.
func (f *TimedField) UpdateAt(time int, object fedpro.ID, position []byte) {
	update := OneValue(object, f.Position, position)
	update.Time = At(time)
	Do(f.Federate, fedpro.UpdateAttributeValuesWithTime, update)
}

// Advance returns once a time is granted, or the federate has failed.
func (f *TimedField) Advance(time int) {
	Do(f.Federate, fedpro.TimeAdvanceRequest, &fedpro.AtTime{Time: At(time)})
	f.awaitGrant()
}

func (f *TimedField) awaitGrant() {
	if f.Err() != nil {
		return
	}
	select {
	case <-f.granted:
	case <-f.Ended():
		f.fail(session.ErrEnded)
	}
}
