package core_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestASaveThatCannotBeWrittenFails(t *testing.T) {
	inGarages(t, func(t *testing.T, g *garage) {
		g.startSaving("one")
		for _, p := range g.all() {
			setOff(p, fedpro.FederateSaveBegun, nothing)
			setOff(p, fedpro.FederateSaveComplete, nothing)
		}
		coordinator := g.Hosts[0].Core
		for g.Step() {
			if file, writing := coordinator.SaveBeingWritten(federationName); writing {
				coordinator.SaveWritten(file, errors.New("the disk is full"))
				break
			}
		}
		g.Run()
		allHear(g.all(), fedpro.FederationNotSaved, &fedpro.NotSaved{Reason: fedpro.NotSaved_RTI_UNABLE})
		if !strings.Contains(fmt.Sprint(g.Warnings), "the disk is full") {
			t.Errorf("the operator was told %q", g.Warnings)
		}
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	})
}
