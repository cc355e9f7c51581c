package core

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// A Driver carries out what a Host decides.
// No method may block, call the host back, or keep or change the bytes that it is given unless it says so.
type Driver interface {
	// Now is the time since any fixed moment.
	Now() time.Duration
	// WakeAt asks for a call of Host.Wake. It replaces the last such request.
	WakeAt(at time.Duration)

	// Admit checks a federate's credentials, which are nil if it gave none.
	Admit(credentials *fedpro.Credentials) *fedpro.Exception
	// Respond answers a session's oldest call.
	Respond(session uint32, response []byte)
	// CallBack may leave out a callback that is not reliable.
	CallBack(session uint32, callback []byte, reliable bool)
	// CutOff ends a session, and so leads to a call of Host.End.
	CutOff(session uint32, why error)

	// Submit sends an entry to the coordinator, and may keep it.
	Submit(entry *rtiwire.Entry)
	// Confirm asks that Host.Interest be put in force, and that the coordinator then be told.
	Confirm()
	// Share gives a new host its snapshot. Only the coordinator's host is asked.
	Share(host uint32, snapshot []byte)
	// SendTo sends an encoded rtiwire.Direct to another host, reliably and in order.
	SendTo(host uint32, direct []byte)
	// Part closes the link to a host that has left.
	Part(host uint32)
	// Multicast sends a datagram as best it can.
	Multicast(group netip.AddrPort, datagram []byte)

	// WriteSave stores a save, and then calls Host.SaveWritten. Only the coordinator's host is asked.
	// It may keep the content.
	WriteSave(file SaveFile, content []byte)
	// ReadSave fetches a save, and then calls Host.SaveRead. Only the coordinator's host is asked.
	ReadSave(file SaveFile)
	// FileReport adds a line to a federate's file of service reports.
	FileReport(name string, line []byte)
	// Warn tells the operator what no federate can be told.
	Warn(text string)
}
