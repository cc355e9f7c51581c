// Package ledger records what a run sent and what arrived, and compares that with what each receiver wanted.
// The emulator and the live modes use the same ledger, so their reports mean the same.
//
// A ledger is used in two phases. During the run, the driver records events: see ledger.go for datagrams,
// interests.go for filter changes, and faults.go, joins.go and counted.go for what went wrong. After the run,
// [Ledger.Tallies] in tally.go counts each receiver's deliveries and misses.
//
// A miss gets its cause in causeOfMiss, in cause.go. docs/reports.md defines the causes for users.
//
// Throughout the package, a row is an index into the scenario's Receivers, and an id is an index into its Sends.
// An interest is what a receiver wants from some time on, and its number is an index into the receiver's Interests.
// Times count from the run's time 0.
package ledger
