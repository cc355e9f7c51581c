package core

import (
	"bytes"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// attributeNotices gathers what is to be said of one object's attributes, so that each federate hears each thing once.
type attributeNotices []attributeNotice

type attributeNotice struct {
	to         handle
	callback   fedpro.Callback[*fedpro.Members]
	tag        []byte
	attributes []handle
}

func (all *attributeNotices) add(to handle, callback fedpro.Callback[*fedpro.Members], attribute handle, tag []byte) {
	for i := range *all {
		n := &(*all)[i]
		if n.to == to && n.callback.Number == callback.Number && bytes.Equal(n.tag, tag) {
			n.attributes = append(n.attributes, attribute)
			return
		}
	}
	*all = append(*all, attributeNotice{to: to, callback: callback, tag: tag, attributes: []handle{attribute}})
}

// send passes over federates that have gone, or no longer know the object.
func (all *attributeNotices) send(h *Host, f *federation, o *object) {
	for _, n := range *all {
		to := f.Federates[n.to]
		if h.isHere(to) && to.view.Known[o.Handle] != nil {
			arguments := fedpro.MembersOf(o.Handle, n.attributes...)
			arguments.Tag = n.tag
			h.tell(to, n.callback.With(arguments))
		}
	}
}
