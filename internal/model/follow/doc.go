// Package follow keeps a copy of a filter round each DIS entity that a host or a LAN sends. It does no I/O.
//
// Start with tracker.go, which turns reports into the entities to follow. report.go reads those reports,
// datagrams.go finds them in packets, and lead.go says how far an entity may get before its filter is renewed.
// filter.go makes the copies: template.go finds the tests that have a $name, and widen.go rewrites each one.
package follow
