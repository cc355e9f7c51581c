// Package router is one router's control plane. It joins IGMP, PIM and AFSP, and keeps a datapath in step with them.
// Like them it has no I/O. The emulator and the daemon are both thin drivers of a Node.
//
// Start with node.go, which has the Node and its timers, and ports.go. Work reaches a Node in two ways,
// and ends in rules for the datapath:
//
//   - data.go hears of a datagram that the datapath could not settle alone, such as a flow's first (Node.Data).
//   - control.go passes an IGMP, PIM or AFSP message to its protocol (Node.Control).
//     fragments.go first joins one that came in pieces.
//   - rules.go then carries each protocol's changes to the next, and installs the rules (Node.settle).
//   - environment.go tells PIM which ports want a flow, and receivers.go adds the config's own filters.
//
// The other files describe the router to an operator, and change nothing:
//
//   - status.go answers "show routes" and "show filters", and stats.go answers "show stats".
//   - notes.go gives the reasons that a network may be silent.
//   - open_ports.go says why a port is open, and igmp_version.go names a querier of another IGMP version.
//   - decision.go explains why one datagram would pass or be dropped.
//
// No datagram is forwarded or dropped here. Package datapath does that, and lists each place where it drops one.
package router
