package core

import (
	"cmp"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func (t commandTable) addFederateRequests() {
	const request = ofFederate + "HLArequest.HLArequest"
	t[request+"Publications"] = (*command).reportPublications
	t[request+"Subscriptions"] = (*command).reportSubscriptions
	t[request+"ObjectInstanceInformation"] = (*command).reportObject
	t[request+"FOMmoduleData"] = func(c *command) {
		c.answer("HLAreportFOMmoduleData", c.moduleData(c.target.modules()))
	}
	t[request+"ObjectInstancesThatCanBeDeleted"] = func(c *command) {
		counts := namedValues{"HLAobjectInstanceCounts": c.target.deletableObjects().encode(0)}
		c.answer("HLAreportObjectInstancesThatCanBeDeleted", counts)
	}
	addObjects := func(subject string, kind tallyKind) {
		t[request+subject] = func(c *command) {
			c.answer("HLAreport"+subject, namedValues{"HLAobjectInstanceCounts": c.tally(kind).encode(0)})
		}
	}
	addObjects("ObjectInstancesUpdated", objectsUpdated)
	addObjects("ObjectInstancesReflected", objectsReflected)
	addMessages := func(subject, parameter string, kind tallyKind) {
		t[request+subject] = func(c *command) { c.reportByTransport("HLAreport"+subject, parameter, c.tally(kind)) }
	}
	addMessages("UpdatesSent", "HLAupdateCounts", updatesSent)
	addMessages("ReflectionsReceived", "HLAreflectCounts", reflectionsReceived)
	addMessages("InteractionsSent", "HLAinteractionCounts", interactionsSent)
	addMessages("InteractionsReceived", "HLAinteractionCounts", interactionsReceived)
	addMessages("DirectedInteractionsSent", "HLAinteractionCounts", directedSent)
	addMessages("DirectedInteractionsReceived", "HLAinteractionCounts", directedReceived)
}

// answer sends a report about the target, from its host.
func (c *command) answer(name string, values namedValues) {
	if c.isHere(c.target) {
		c.sendReport(c.target, name, values)
	}
}

// tally is empty on all hosts but the target's, whose answers are not sent.
func (c *command) tally(kind tallyKind) tally {
	if !c.isHere(c.target) {
		return nil
	}
	return c.target.view.Tallies[kind]
}

func (c *command) reportByTransport(name, parameter string, counts tally) {
	for _, id := range sortedKeys(c.f.reliable) {
		c.answer(name, namedValues{"HLAtransportation": c.f.encodeTransport(id), parameter: counts.encode(id)})
	}
}

// partClasses gives the object classes among a map's keys, and then the interaction classes.
func partClasses[V any](f *federation, declared map[handle]V) (objects, interactions []handle) {
	for _, id := range sortedKeys(declared) {
		if f.classes[id].isInteraction {
			interactions = append(interactions, id)
		} else {
			objects = append(objects, id)
		}
	}
	return objects, interactions
}

// answerByClass sends one report for each object class that has members, or else one that says that none has.
func (c *command) answerByClass(name, list string, members map[handle]set) {
	classes, _ := partClasses(c.f, members)
	classes = slices.DeleteFunc(classes, func(id handle) bool { return len(members[id]) == 0 })
	if len(classes) == 0 {
		c.answer(name, namedValues{"HLAnumberOfClasses": encodeCount(0)})
	}
	for _, id := range classes {
		c.answer(name, namedValues{
			"HLAnumberOfClasses": encodeCount(len(classes)),
			"HLAobjectClass":     encodeHandle(id),
			list:                 encodeHandles(sortedKeys(members[id])),
		})
	}
}

func (c *command) reportPublications() {
	_, interactions := partClasses(c.f, c.target.Published)
	c.answer("HLAreportInteractionPublication", namedValues{"HLAinteractionClassList": encodeHandles(interactions)})
	c.answerByClass("HLAreportObjectClassPublication", "HLAattributeList", c.target.Published)
	if !c.f.MOM.Evolved {
		c.answerByClass("HLAreportDirectedInteractionPublication", "HLAinteractionClassList",
			c.target.PublishedDirected)
	}
}

func (c *command) reportSubscriptions() {
	me := c.target
	objects, interactions := partClasses(c.f, me.Subscribed)
	list := hlacode.Array(interactions, func(id handle) []byte {
		return hlacode.Record(encodeHandle(id), hlacode.Bool(c.f.strongest(me.Subscribed[id][wholeInteraction]).Active))
	})
	c.answer("HLAreportInteractionSubscription", namedValues{"HLAinteractionClassList": list})
	if len(objects) == 0 {
		c.answer("HLAreportObjectClassSubscription", namedValues{"HLAnumberOfClasses": encodeCount(0)})
	}
	for _, id := range objects {
		c.reportClassSubscription(id, len(objects))
	}
	if !c.f.MOM.Evolved {
		c.answerByClass("HLAreportDirectedInteractionSubscription", "HLAinteractionClassList", me.SubscribedDirected)
	}
}

// reportClassSubscription reports together the attributes that are subscribed to alike.
func (c *command) reportClassSubscription(class handle, classes int) {
	var ways []subscription
	attributes := map[subscription][]handle{}
	for _, id := range sortedKeys(c.target.Subscribed[class]) {
		way := c.f.strongest(c.target.Subscribed[class][id])
		if attributes[way] == nil {
			ways = append(ways, way)
		}
		attributes[way] = append(attributes[way], id)
	}
	for _, way := range ways {
		c.answer("HLAreportObjectClassSubscription", namedValues{
			"HLAnumberOfClasses": encodeCount(classes),
			"HLAobjectClass":     encodeHandle(class),
			"HLAactive":          hlacode.Bool(way.Active),
			"HLAmaxUpdateRate":   hlacode.Text(cmp.Or(way.Rate, unlimitedRate)),
			"HLAattributeList":   encodeHandles(attributes[way]),
		})
	}
}

// strongest is active if any region's subscription is, and has the fastest of their rates.
func (f *federation) strongest(byRegion subscriptions) (all subscription) {
	for i, region := range sortedKeys(byRegion) {
		one := byRegion[region]
		if i == 0 {
			all = one
		}
		all = subscription{Active: all.Active || one.Active, Rate: f.faster(all.Rate, one.Rate)}
	}
	return all
}

// reportObject names no class for an object that the target does not know.
func (c *command) reportObject() {
	id := c.handle("HLAobjectInstance").ID()
	values := namedValues{"HLAobjectInstance": encodeHandle(id), "HLAownedInstanceAttributeList": encodeHandles(nil)}
	if o := c.f.Objects[id]; o != nil && c.isHere(c.target) && c.target.view.Known[id] != nil {
		values["HLAownedInstanceAttributeList"] = encodeHandles(o.ownedBy(c.target.Handle))
		values["HLAregisteredClass"] = encodeHandle(o.Class)
		values["HLAknownClass"] = encodeHandle(c.target.view.Known[id].Class)
	}
	c.answer("HLAreportObjectInstanceInformation", values)
}

func (c *command) moduleData(modules []module) namedValues {
	at := c.number("HLAFOMmoduleIndicator", 0, len(modules))
	return namedValues{
		"HLAFOMmoduleIndicator": encodeCount(at),
		"HLAFOMmoduleData":      modules[at].encodeContent(),
	}
}

func (t commandTable) addFederationRequests() {
	for subject, values := range map[string]func(*command) namedValues{
		"FOMmoduleData":              func(c *command) namedValues { return c.moduleData(c.f.MOM.Modules) },
		"MIMdata":                    (*command).dataOfMIM,
		"SynchronizationPointStatus": (*command).pointStatus,
		"SynchronizationPoints": func(c *command) namedValues {
			return namedValues{"HLAsyncPoints": hlacode.Array(sortedKeys(c.f.Points), hlacode.Text)}
		},
	} {
		// Every host has the answer, so each gives it to its own federates.
		t[ofFederation+"HLArequest.HLArequest"+subject] = func(c *command) {
			of := c.f.classNamed(interactionClasses, federationReport+"HLAreport"+subject)
			c.deliver(c.f, messageFromRTI(of, values(c)))
		}
	}
}

func (c *command) dataOfMIM() namedValues {
	if c.f.MOM.MIM != nil {
		return namedValues{"HLAMIMdata": c.f.MOM.MIM.encodeContent()}
	}
	return namedValues{"HLAMIMdata": hlacode.Text(string(fom.Base().XML()))}
}

// The values of HLAsyncPointStatus that a point's member can have, since a registration takes no time.
const (
	movingToPoint  = 2
	waitingForRest = 3
)

func (c *command) pointStatus() namedValues {
	label := c.text("HLAsyncPointName")
	point := cmp.Or(c.f.Points[label], &syncPoint{})
	members := hlacode.Array(sortedKeys(point.Members), func(id handle) []byte {
		status := waitingForRest
		if point.Waiting[id] {
			status = movingToPoint
		}
		return hlacode.Record(encodeHandle(id), encodeCount(status))
	})
	return namedValues{"HLAsyncPointName": hlacode.Text(label), "HLAsyncPointFederates": members}
}
