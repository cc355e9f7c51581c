package core_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
	"github.com/activerouter/activerouter/internal/hla/savefile"
)

// The golden save stands for the saves that users have. Once it has been released, it must never be rewritten or
// removed: a change that cannot read it needs a migration, and a new version gets a new file beside it.
const (
	goldenSavePath = "testdata/version1.save"
	busyLabel      = "busy"
)

var newSavePath = flag.String("new-save", "", "write a golden save to this file, which must not exist")

func writeNewSave(t *testing.T, path string, content []byte) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	_, err = file.Write(savefile.Encode(content))
	if err := errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
}

func readGoldenSave(t testing.TB) []byte {
	t.Helper()
	encoded, err := os.ReadFile(goldenSavePath)
	if err != nil {
		t.Fatal(err)
	}
	content, err := savefile.Decode(encoded)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func inRegion(attribute, region fedpro.ID) *fedpro.Pairs {
	pair := &fedpro.Pair{Attributes: fedpro.HandlesOf(attribute), Regions: fedpro.HandlesOf(region)}
	return &fedpro.Pairs{Each: []*fedpro.Pair{pair}}
}

func (g *garage) newNoise(value string) *fedpro.Send {
	update := g.newPlace(value)
	update.Values.Each[0].Of = g.noise.Handle()
	return update
}

// saveBusyGarage saves a federation with something in every part of its state. carryOnBusyGarage is its sequel.
func saveBusyGarage(t *testing.T) []byte {
	g := newGarage(newStage(t, 3))
	g.makeRegionsBusy()
	g.makeDeclarationsBusy()
	g.makeTimeBusy()
	g.makeManagementBusy()

	must(g.ann, fedpro.RegisterFederationSynchronizationPoint, &fedpro.Point{Label: "point", Tag: []byte("tag")})
	must(g.ann, fedpro.SynchronizationPointAchieved, &fedpro.Achieved{Label: "point"})
	must(g.ann, fedpro.NegotiatedAttributeOwnershipDivestiture, g.thePlace("offer"))
	must(g.bob, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace("bob"))
	must(g.cat, fedpro.AttributeOwnershipAcquisition, g.thePlace("cat"))
	must(g.bob, fedpro.AssociateRegionsForUpdates,
		&fedpro.Associate{Of: g.object.Handle(), Pairs: inRegion(g.speed, g.bob.between(0, 5))})
	for _, p := range g.all() {
		p.heard = nil
	}
	g.saveAs(busyLabel)
	return g.Saves[saveNamed(busyLabel)]
}

// makeRegionsBusy has Cat hear the noise of the car, and Bob listen elsewhere.
func (g *garage) makeRegionsBusy() {
	g.ann.publish(g.car, g.noise)
	must(g.ann, fedpro.AttributeOwnershipAcquisition, g.some("", g.noise))
	near := g.ann.between(10, 20)
	must(g.ann,
		fedpro.AssociateRegionsForUpdates, &fedpro.Associate{Of: g.object.Handle(), Pairs: inRegion(g.noise, near)})
	must(g.cat, fedpro.SubscribeObjectClassAttributesWithRegionsAndRate, &fedpro.AttributesInRegions{
		Class: g.car.Handle(), Pairs: inRegion(g.noise, g.cat.between(15, 30)), Active: true, Rate: "Fast",
	})
	must(g.bob, fedpro.SubscribeObjectClassAttributesWithRegions,
		&fedpro.AttributesInRegions{Class: g.car.Handle(), Pairs: inRegion(g.noise, g.bob.between(50, 60))})
	uncommitted := &fedpro.Bounds{Lower: 70, Upper: 80}
	must(g.ann,
		fedpro.SetRangeBounds, &fedpro.SetBounds{Region: near.Handle(), Dimension: g.x.Handle(), Bounds: uncommitted})
}

func (g *garage) makeDeclarationsBusy() {
	must(g.ann, fedpro.ReserveObjectInstanceName, &fedpro.Name{Name: "spare"})
	must(g.ann, fedpro.PublishInteractionClass, g.shout.One())
	must(g.bob, fedpro.SubscribeInteractionClass, g.shout.One())
	must(g.ann, fedpro.ChangeInteractionOrderType, &fedpro.InteractionOrder{Class: g.shout.Handle()})
	must(g.ann, fedpro.RequestInteractionTransportationTypeChange,
		&fedpro.InteractionTransport{Class: g.shout.Handle(), Transport: fedpro.Reliable.Handle()})
	must(g.ann, fedpro.PublishObjectClassDirectedInteractions, fedpro.MembersOf(g.car, g.poke))
	must(g.cat, fedpro.SubscribeObjectClassDirectedInteractionsUniversally, fedpro.MembersOf(g.car, g.poke))
	must(g.bob, fedpro.SetAttributeScopeAdvisorySwitch, &fedpro.Flag{Value: true})
	must(g.cat, fedpro.SetAttributeRelevanceAdvisorySwitch, &fedpro.Flag{Value: true})
	g.cat.register(g.car)
}

// makeTimeBusy leaves Bob with a shout, an update at 3 and a removal at 6 to come.
func (g *garage) makeTimeBusy() {
	doomed := g.ann.register(g.car)
	for _, p := range g.all() {
		p.heard = nil
	}
	g.keepTime()
	g.annUpdatesAt(3, "queued")
	must(g.ann, fedpro.Retract, g.annUpdatesAt(4, "retracted"))
	must(g.ann, fedpro.DeleteObjectInstanceWithTime, &fedpro.Delete{Object: doomed.Handle(), Time: g.at(6).Time})
	must(g.ann, fedpro.SendInteraction, &fedpro.Send{Of: g.shout.Handle(), Tag: []byte("held")})
}

// makeManagementBusy has Cat follow Ann's count of her updates, by the hour.
func (g *garage) makeManagementBusy() {
	momWatch(g.cat, momFederate, "HLAupdatesSent")
	momSend(g.cat, g.ann, momAdjust+"setTiming", momValues{"HLAreportPeriod": hlacode.Int(3600)})
}

func (g *garage) carryOnBusyGarage(object fedpro.ID) {
	g.object = object
	for _, p := range g.all() {
		p.findNames()
	}
	g.names = g.ann.names

	must(g.ann, fedpro.UpdateAttributeValues, g.newNoise("near"))
	g.reflectsPlace(g.cat, fedpro.ReflectAttributeValues, "near")
	must(g.ann, fedpro.SendDirectedInteraction, &fedpro.SendDirected{Class: g.poke.Handle(), Object: object.Handle()})
	next(g.cat, fedpro.ReceiveDirectedInteraction)

	must(g.bob, fedpro.NextMessageRequest, g.at(10))
	next(g.bob, fedpro.ReceiveInteraction)
	g.bob.hearsNothing()
	g.advancesTo(g.ann, 10)
	g.reflectsPlace(g.bob, fedpro.ReflectAttributeValuesWithTime, "queued")
	hears(g.bob, fedpro.TimeAdvanceGrant, g.at(3))
	must(g.bob, fedpro.NextMessageRequest, g.at(10))
	next(g.bob, fedpro.RemoveObjectInstanceWithTime)
	hears(g.bob, fedpro.TimeAdvanceGrant, g.at(6))

	must(g.bob, fedpro.SynchronizationPointAchieved, &fedpro.Achieved{Label: "point", Successfully: true})
	must(g.cat, fedpro.SynchronizationPointAchieved, &fedpro.Achieved{Label: "point", Successfully: true})
	allHear(g.all(),
		fedpro.FederationSynchronized, &fedpro.Synchronized{Label: "point", Failed: fedpro.HandlesOf(g.ann.self)})

	must(g.ann, fedpro.ConfirmDivestiture, g.thePlace("done"))
	hears(g.bob, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace("done"))
	hears(g.bob, fedpro.RequestAttributeOwnershipRelease, g.thePlace("cat"))
	takeAll(g.bob, fedpro.AttributesOutOfScope)
	must(g.bob, fedpro.ReserveObjectInstanceName, &fedpro.Name{Name: "spare"})
	next(g.bob, fedpro.ObjectInstanceNameReservationFailed)
	g.placeBelongsTo(g.bob, g.ann, g.cat)

	g.RunFor(time.Hour)
	annsObject := must(g.cat, fedpro.GetObjectInstanceHandle, spelled(fmt.Sprint("HLAfederate.", g.ann.self)))
	momReflects(g.cat, annsObject.Handle.ID(), momValues{"HLAupdatesSent": hlacode.Int(3)})
}

// firstCarIn gives the object that a save's garage began with.
func firstCarIn(t testing.TB, content []byte) fedpro.ID {
	t.Helper()
	var saved struct {
		Federation struct {
			Objects map[fedpro.ID]struct{ Transfers map[fedpro.ID]struct{} }
		}
	}
	if err := json.Unmarshal(content, &saved); err != nil {
		t.Fatal(err)
	}
	for id, o := range saved.Federation.Objects {
		if len(o.Transfers) > 0 {
			return id
		}
	}
	t.Fatal("the save has no object whose attributes are being transferred")
	return 0
}

func carryOnInNewNetworks(t *testing.T, content []byte) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		g := emptyGarage(s)
		g.Saves[saveNamed(busyLabel)] = content
		g.restoreFrom(busyLabel)
		g.carryOnBusyGarage(firstCarIn(t, content))
	})
}

func TestASaveCarriesOnInANewNetwork(t *testing.T) {
	content := saveBusyGarage(t)
	if *newSavePath != "" {
		writeNewSave(t, *newSavePath, content)
	}
	carryOnInNewNetworks(t, content)
}

func TestASaveOfVersion1CarriesOn(t *testing.T) {
	carryOnInNewNetworks(t, readGoldenSave(t))
}
