// Package daemon drives the state machines from real sockets and a real clock:
// as a router ("activerouter serve") or as a host ("afsp daemon").
//
// Start with router_linux.go or host_linux.go. local_port_linux.go starts the files by which a router
// serves its own machine.
package daemon
