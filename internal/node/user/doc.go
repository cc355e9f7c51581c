// Package user forwards packets in a process, in batches on one packet socket.
// Beside the eBPF datapath, it carries only the few packets that the kernel hands up.
//
// Start with pump_linux.go, which has the Pump and its ports. A datagram goes through these files:
//
//   - receive_linux.go reads a batch of frames, and asks package datapath for their verdicts (Pump.Run).
//     Package sock gives a packet from a tunnel an Ethernet header, and takes it off each copy for one.
//   - merged_linux.go first cuts a merged packet into its datagrams (segmentsOf).
//   - hold_linux.go keeps the packets that must wait for the control plane, such as a new flow's first.
//   - copier_linux.go acts on each verdict, and counts it (copier.forward).
//   - workers_linux.go spreads the sending over several cores, once the pump falls behind.
//   - sender_linux.go sends the copies, port by port (sender.send).
//   - fragment_linux.go cuts a copy that is larger than its port's MTU (sender.addFragments).
//
// # Where a datagram is dropped
//
// copier.forward drops a datagram whose verdict has no outgoing port. Package datapath lists the reasons for that.
// This package has some of its own:
//
//	Malformed  intake.addToBatch    The frame holds no whole IPv4 packet.
//	Malformed  sender.addFragments  A copy is over its port's MTU, and its header does not let it be cut.
//	QueueFull  Pump.actOnVerdict    The packet must wait, but too many are held already. One with no rule is NoRoute.
//	QueueFull  sender.refused       The kernel would not send a copy, or one of its fragments.
//
// The kernel drops a frame that finds the socket's buffer full, and Pump.Load counts those.
package user
