// Package igmp tracks which hosts want which multicast groups, by IGMP (RFC 2236 and RFC 3376).
//
// A Router hears versions 1 to 3. A Host speaks version 3, and stands in for the kernel of an emulated host. Both are
// state machines with no I/O: messages and the time go in, and messages and the next deadline come out.
//
// Start with the lessons in testdata, and then Router.Receive in router.go. Queries go on to querier.go, and reports to
// group.go and member.go. The choice of a port's version is in version.go, and subnets.go queries its further
// subnets. The rest of the node reads the result through view.go.
// The deliberate differences from the RFCs are in docs/rfcs.md.
package igmp
