// Package pim builds the tree of each multicast flow, by PIM dense mode with state refresh (RFC 3973).
//
// A Router is a state machine with no I/O: messages, news of data and the time go in, and messages, routes and the
// next deadline come out.
//
// Start with the lessons in testdata, and then router.go, which has the inputs. Each event changes a flow's entry
// (entry.go) and ends in reconcile (outgoing.go), which works out the outgoing ports and prunes or grafts to suit.
// The RFC's state machines are in hello.go, upstream.go, override.go, downstream.go, assert.go and refresh.go. The
// deliberate differences from the RFC are in docs/rfcs.md. addresses.go maps a gateway to its neighbour.
package pim
