package core

import (
	"bytes"
	"container/heap"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fom"
)

// savedFederation is the content of a save file. Every later release must read it, so a field of the state may be
// added, but not renamed or removed without a migration in decodeSave.
type savedFederation[View any] struct {
	Federation *federation
	Views      map[handle]View
}

// encodeSave leaves out what a restore makes afresh.
func encodeSave(f *federation, views map[handle]json.RawMessage) []byte {
	saved := *f
	saved.MOM.LastSave = new(f.nextSave())
	saved.Save = nil
	saved.Current = nil
	saved.Next = nil
	saved.Model = withoutStandardClasses(f.Model)
	// The state has nothing that JSON cannot hold.
	content, _ := json.Marshal(savedFederation[json.RawMessage]{Federation: &saved, Views: views})
	return content
}

// withoutStandardClasses drops the classes that are just as the standard MIM has them. Their handles stay in the save.
func withoutStandardClasses(model *fom.Model) *fom.Model {
	base := fom.Base()
	standard, err := fom.Merge(base)
	if err != nil {
		standard = base
	}
	own := *model
	own.Objects = classesUnlike(standard.Objects, model.Objects)
	own.Interactions = classesUnlike(standard.Interactions, model.Interactions)
	return &own
}

func classesUnlike(standard, all map[string]fom.Class) map[string]fom.Class {
	unlike := maps.Clone(all)
	maps.DeleteFunc(unlike, func(name string, class fom.Class) bool {
		usual, isStandard := standard[name]
		return isStandard && reflect.DeepEqual(class, usual)
	})
	return unlike
}

// decodeSave returns only a federation that a host can run.
func decodeSave(content []byte) (*savedFederation[*view], error) {
	saved := &savedFederation[*view]{}
	err := decodeStrictly(content, saved)
	if err == nil {
		err = fillMaps(reflect.ValueOf(saved))
	}
	if err == nil {
		err = checkContent(saved)
	}
	if err != nil {
		return nil, fmt.Errorf("its content is damaged: %w", err)
	}
	for _, v := range saved.Views {
		heap.Init(&v.Stamped)
		for _, m := range slices.Concat(v.Held, []*message(v.Stamped)) {
			v.queuedBytes += m.size()
		}
	}
	return saved, nil
}

// decodeStrictly refuses a field that it does not know, since a restore without it would be silently wrong.
func decodeStrictly(content []byte, into *savedFederation[*view]) error {
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("something follows its end")
	}
	return nil
}

// fillMaps makes each exported map that is absent, as one is from a save that is older than the field.
// It refuses a null among the items of a map or a list.
func fillMaps(v reflect.Value) error {
	switch v.Kind() {
	case reflect.Pointer:
		return fillMaps(v.Elem())
	case reflect.Struct:
		return fillFields(v)
	case reflect.Map:
		return fillEntries(v)
	case reflect.Slice:
		return fillList(v)
	default:
		return nil
	}
}

func fillFields(v reflect.Value) error {
	for i := range v.NumField() {
		if !v.Field(i).CanSet() {
			continue
		}
		if err := fillMaps(v.Field(i)); err != nil {
			return fmt.Errorf("%s: %w", v.Type().Field(i).Name, err)
		}
	}
	return nil
}

func fillEntries(v reflect.Value) error {
	if v.IsNil() {
		v.Set(reflect.MakeMap(v.Type()))
	}
	for _, key := range v.MapKeys() {
		// A map's item cannot be changed in place.
		item := reflect.New(v.Type().Elem()).Elem()
		item.Set(v.MapIndex(key))
		if err := fillItem(item); err != nil {
			return err
		}
		v.SetMapIndex(key, item)
	}
	return nil
}

func fillList(v reflect.Value) error {
	if v.Type().Elem().Kind() == reflect.Uint8 {
		return nil // A module's text may be megabytes long.
	}
	for i := range v.Len() {
		if err := fillItem(v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func fillItem(item reflect.Value) error {
	if item.Kind() == reflect.Pointer && item.IsNil() {
		return errors.New("an item is null")
	}
	return fillMaps(item)
}
