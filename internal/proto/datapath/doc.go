// Package datapath decides which ports get a copy of each datagram. It has the rules that the control plane
// installs, and the forwarder that applies them in Go. The emulator calls the forwarder directly,
// package user drives it from packet sockets, and package bpf mirrors it in the kernel.
//
// Start with datapath.go, which has the Datapath interface and the Rule. table.go has the filters that a rule
// refers to, and forwarder.go stores the rules. confine.go keeps them to certain groups.
// A datagram then goes through these files:
//
//   - decide.go checks its IP header and finds its rule (Forwarder.Decide).
//     batch.go does the same for 64 datagrams together.
//   - classify.go applies the rule, and searches the filters (classification.run).
//   - shed.go takes away the ports that are over their rate (Forwarder.shed), as shaping.go sets it.
//     shed_fragments.go sheds a fragmented datagram whole.
//   - counters.go counts the outcome.
//
// # Where a datagram is dropped
//
// A datagram is dropped if its Verdict has no port in Out, and does not ask for it to be held.
// Verdict.Outcome gives the reason:
//
//	Malformed   Forwarder.classify       Its header checksum is wrong.
//	NoRoute     Forwarder.classify       Its flow has no rule, even after the control plane has heard of it.
//	WrongPort   classification.begin     It did not arrive on the port that leads to its source.
//	TTLExpired  classification.begin     Its TTL is 0, or is 1 and its rule does not carry that.
//	NoRoute     classification.begin     Its route has no outgoing port.
//	Filtered    classification.conclude  No outgoing port has a filter that matches it.
//	Shed        Forwarder.shed           Every port that wants it is over its rate.
//
// The caller counts QueueFull, when it cannot send or hold a datagram. A datagram that the filters cannot
// classify is not dropped for that: it goes to every port of its route, as Unjudged or Overworked.
package datapath
