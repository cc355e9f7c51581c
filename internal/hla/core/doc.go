// Package core is one host's RTI as a state machine, with no sockets, goroutines, clocks or files.
//
// A call that changes a federation becomes an entry of a log. The Coordinator only puts entries in order, and every
// Host applies them all to its own copy of the state. Updates and interactions go straight from host to host.
//
// Start at Host and Driver. Then call.go follows a federate's call, log.go an entry, and sending.go and delivery.go
// a message. mom.go starts the management object model. docs/hla.md is the guide.
package core
