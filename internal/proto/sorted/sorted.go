// Package sorted walks maps in a fixed order, which the emulator needs to give
// the same bytes for the same seed.
package sorted

import (
	"iter"
	"maps"
	"slices"
)

// A Key has an order, as addresses do.
type Key[K any] interface {
	comparable
	Compare(other K) int
}

// Keys returns a map's keys in order.
func Keys[K Key[K], V any](m map[K]V) []K {
	if len(m) == 0 {
		return nil
	}
	return slices.SortedFunc(maps.Keys(m), K.Compare)
}

// All yields a map's entries in the order of their keys. The loop may change the map.
func All[K Key[K], V any](m map[K]V) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for _, key := range Keys(m) {
			if value, present := m[key]; present && !yield(key, value) {
				return
			}
		}
	}
}

// A Set collects keys until they are taken. The zero value is empty.
type Set[K Key[K]] struct {
	keys map[K]struct{}
}

// Add puts a key in the set.
func (s *Set[K]) Add(key K) {
	if s.keys == nil {
		s.keys = map[K]struct{}{}
	}
	s.keys[key] = struct{}{}
}

// Len returns the number of keys in the set.
func (s *Set[K]) Len() int { return len(s.keys) }

// Take empties the set and returns its keys in order.
func (s *Set[K]) Take() []K {
	keys := Keys(s.keys)
	s.keys = nil
	return keys
}
