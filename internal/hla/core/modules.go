package core

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

// moduleFaults are the exceptions for a module, which differ between a FOM and a MIM.
type moduleFaults struct {
	open fedpro.Fault
	read fedpro.Fault
}

var (
	fomFaults = moduleFaults{open: fedpro.CouldNotOpenFOM, read: fedpro.ErrorReadingFOM}
	mimFaults = moduleFaults{open: fedpro.CouldNotOpenMIM, read: fedpro.ErrorReadingMIM}
)

// openModule takes a file or a zip of one. It opens no URL, which every host would have to read alike.
func openModule(module *fedpro.Module, fault fedpro.Fault) (name string, content []byte) {
	if url := module.GetUrl(); url != "" {
		throw(fault, fmt.Sprintf("%.200s is a URL; send the module as a file", url))
	}
	zipped := module.GetZipped()
	if len(zipped) == 0 {
		return module.GetFile().GetName(), module.GetFile().GetContent()
	}
	archive, err := zip.NewReader(bytes.NewReader(zipped), int64(len(zipped)))
	require(err == nil && len(archive.File) == 1, fault, "a compressed module must be a zip of one file")
	inside, err := archive.File[0].Open()
	if err == nil {
		content, err = io.ReadAll(io.LimitReader(inside, fom.MaxBytes+1))
	}
	require(err == nil, fault, "the zip is damaged")
	return archive.File[0].Name, content
}

func readModules(faults moduleFaults, modules ...*fedpro.Module) (models []*fom.Model) {
	for _, module := range modules {
		model, err := fom.Read(openModule(module, faults.open))
		if err != nil {
			throw(faults.read, err.Error())
		}
		models = append(models, model)
	}
	return models
}

// conveysProducerTo goes by the modules that a federate joins with, unless any module has turned the switch on.
// They are the only sign of its API's edition. HLA 4 always names the producer, but a federate of 1516-2010 may
// have only the callback for a discovery without one.
func (f *federation) conveysProducerTo(joinedWith []*fom.Model) bool {
	conveys := func(module *fom.Model) bool { return module.Switch(fom.ConveyProducer) }
	return f.Model.Switches[fom.ConveyProducer] || slices.ContainsFunc(joinedWith, conveys)
}

func mergeModels(into *fom.Model, models []*fom.Model) *fom.Model {
	merged, err := fom.Merge(append([]*fom.Model{into}, models...)...)
	if err == nil {
		err = merged.Check()
	}
	if err != nil {
		throw(fedpro.InconsistentFOM, err.Error())
	}
	return merged
}

// requireSameDimensionsInRegions refuses to bound a dimension once a federate's region may have passed that bound.
func (f *federation) requireSameDimensionsInRegions(merged *fom.Model) {
	for _, id := range sortedKeys(f.Regions) {
		if f.Regions[id].Owner == ownedByRTI {
			continue
		}
		for _, dimension := range f.Regions[id].Dimensions {
			name := f.names[dimension]
			require(merged.Dimensions[name] == f.Model.Dimensions[name], fedpro.InconsistentFOM,
				"a module changes the dimension "+name+", which a region has; give it when the federation is created")
		}
	}
}
