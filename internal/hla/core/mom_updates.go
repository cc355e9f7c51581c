package core

import (
	"bytes"
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fom"
)

// A watch is what this host keeps to tell its federates of changes to a federation's conditional attributes.
type watch struct {
	// These are the attributes that a federate here subscribes to.
	ofFederates  []string
	ofFederation []string
	// last has their values after the last entry, by object.
	last map[handle]namedValues

	// description is HLAcurrentFDD, as it is for describedModel.
	description    []byte
	describedModel *fom.Model
}

// forgetValues has all of them sent again. It is for a restore, which takes federates back to values of another day.
func (w *watch) forgetValues() {
	for _, values := range w.last {
		for name := range values {
			values[name] = nil
		}
	}
}

// watchConditions reports whether there is anything to watch.
func (h *Host) watchConditions(f *federation) bool {
	w := &f.watch
	w.ofFederates = subscribedConditions(h, f, federateClass, federateAttributes)
	w.ofFederation = subscribedConditions(h, f, federationClass, federationAttributes)
	for id, values := range w.last {
		watched := w.ofFederates
		if id == f.MOM.Object {
			watched = w.ofFederation
		}
		maps.DeleteFunc(values, func(name string, _ []byte) bool { return !slices.Contains(watched, name) })
		if f.Objects[id] == nil {
			delete(w.last, id)
		}
	}
	return len(w.ofFederates)+len(w.ofFederation) > 0
}

func subscribedConditions[T any](h *Host, f *federation, class string, table attributeTable[T]) []string {
	of := f.Handles[objectClasses+class]
	var names []string
	for _, member := range f.members {
		if !h.isHere(member) {
			continue
		}
		for id := range member.Subscribed[of] {
			if table[f.names[id]].updated == conditional {
				names = append(names, f.names[id])
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (h *Host) updateChangedAttributes(f *federation) {
	h.deliverChanges(f, f.MOM.Object, valuesOf(h, f, federationAttributes, f.watch.ofFederation))
	for _, member := range f.members {
		h.deliverChanges(f, member.MOM.Object, valuesOf(h, member, federateAttributes, f.watch.ofFederates))
	}
}

// deliverChanges sends nothing between hosts, since each sees the same changes.
func (h *Host) deliverChanges(f *federation, object handle, now namedValues) {
	if f.watch.last == nil {
		f.watch.last = map[handle]namedValues{}
	}
	changed := namedValues{}
	for name, before := range f.watch.last[object] {
		if !bytes.Equal(before, now[name]) {
			changed[name] = now[name]
		}
	}
	f.watch.last[object] = now
	if o := f.Objects[object]; o != nil && len(changed) > 0 {
		h.deliver(f, f.updateFromRTI(o, changed))
	}
}

// valuesOf passes over the privilege to delete, which has no value.
func valuesOf[T any](h *Host, of T, table attributeTable[T], names []string) namedValues {
	values := namedValues{}
	for _, name := range names {
		if managed, found := table[name]; found {
			values[name] = managed.value(h, of)
		}
	}
	return values
}

func (f *federation) updateFromRTI(o *object, values namedValues) *message {
	of := f.classes[o.Class]
	m := messageFromRTI(of, values)
	m.object = o.Handle
	m.regions = f.extentOfAttribute(o, o.Owned[of.privilege()]).regions
	return m
}

// provideValues answers, on every host, a request for attributes that the RTI owns.
func (h *Host) provideValues(f *federation, o *object, names []string) {
	if o.Handle == f.MOM.Object {
		h.deliver(f, f.updateFromRTI(o, valuesOf(h, f, federationAttributes, names)))
	}
	for _, member := range f.members {
		if member.MOM.Object == o.Handle && h.isHere(member) {
			h.updateFederateObject(member, names)
		}
	}
}

func (h *Host) updateFederateObject(me *federate, names []string) {
	f := me.federation
	if o := f.Objects[me.MOM.Object]; o != nil {
		h.spread(f, f.updateFromRTI(o, valuesOf(h, me, federateAttributes, names)), nil)
	}
}

// scheduleUpdates asks to be woken for the next periodic update.
func (h *Host) scheduleUpdates() {
	for _, member := range h.mom.periodic {
		if member.view.nextUpdate == 0 {
			member.view.nextUpdate = h.driver.Now() + member.MOM.Period
		}
		h.wakeBy(member.view.nextUpdate)
	}
}

// updatePeriodically skips its turn during a save or a restore, when an update could only wait.
func (h *Host) updatePeriodically() {
	for _, member := range h.mom.periodic {
		if member.view.nextUpdate > h.driver.Now() {
			continue
		}
		member.view.nextUpdate = 0
		if !member.federation.frozen() {
			isOther := func(name string) bool { return federateAttributes[name].updated != periodic }
			h.updateFederateObject(member, slices.DeleteFunc(sortedKeys(federateAttributes), isOther))
		}
	}
	h.scheduleUpdates()
}
