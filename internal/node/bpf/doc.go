// Package bpf is the datapath in the Linux kernel: route lookup, tree search and replication, on each port's ingress.
// A packet that needs the control plane goes up to package user, whose forwarder has the same rules.
//
// A datagram goes through these C files. Start with forward in tc.c, which calls all the rest.
//
//   - xdp.c, if a port has XDP, drops or redirects what it can in the driver (forward_early).
//   - tunnel.h gives a packet from a tunnel an Ethernet header (ensure_frame).
//   - frame.h checks the headers (parse).
//   - rule.h finds the rule and applies it (classify).
//   - arena.h finds the rule's table (open_table).
//   - dis.h and record.h split off a record and read its fields (next_record).
//     pdu.h does that for every type of PDU, and geo.h derives the fields of the ground (next_pdu).
//   - tree.h and node.h walk the tree (search_table), and sketch.h tests each box that the walk finds (compare).
//   - exact.h and program.h settle a box whose sketch left a doubt (check_exactly).
//   - fragments.h gives a later fragment the verdict of its first (follow_fragment).
//   - shed.h takes away the ports that are over their rate (shed).
//   - tc.c sends the copies (send_copies).
//
// A few packets finish by finish_rare_packet in tc.c instead:
//
//   - mtu.h finds a packet that is too large for a port (exceeds_an_mtu). checksum.h saves it (save_packet),
//     and cut.h sends it as fragments (send_fragments).
//   - merged.h counts the datagrams of a merged packet. One that needs filtering goes up to package user.
//   - local.h sends the copies of a packet that this machine's own sockets want too (send_and_keep).
//   - orphan.h amends the verdict while the daemon is dead or stalled (decide_alone).
//
// types.h and ports.h have what they all share.
//
// # Where a datagram is dropped
//
// forward drops it by returning TC_ACT_SHOT, and forward_early by returning XDP_DROP. The reason is found earlier:
//
//	MALFORMED                          parse, in frame.h
//	WRONG_PORT, TTL_EXPIRED, NO_ROUTE  route_outcome, in rule.h
//	FILTERED                           apply_filters, in rule.h, and follow_fragment, in fragments.h
//	SHED                               shed, in shed.h
//	QUEUE_FULL                         send_copy, in tc.c, for a single copy, and send_fragment, in cut.h
//
// # The Go side
//
// kernel_linux.go loads the program, and attach_linux.go and xdp_linux.go attach it to ports. rules_linux.go writes
// the rules. arena_linux.go copies the tables, and descriptor_linux.go tells the program how to read each one.
// mtu_linux.go and tunnel_linux.go describe the ports, and counts_linux.go reads the counters.
// local_linux.go marks the groups that this machine has joined, and departures_linux.go can clone what it sends.
// outlive_linux.go lets the program outlive its daemon, by tcx_linux.go or, on an older kernel, filter_linux.go.
// lifeline_linux.go and heartbeat_linux.go tell the program whether the daemon is alive.
//
// The compiled program is committed, so that building needs no clang.
package bpf

//go:generate go tool bpf2go -cc clang-14 -strip llvm-strip-14 -tags linux -type descriptor router tc.c -- -O2 -mcpu=v3 -Wall -Werror -Wno-shift-op-parentheses -I/usr/include/x86_64-linux-gnu -I/usr/include/aarch64-linux-gnu
//go:generate go tool bpf2go -cc clang-14 -strip llvm-strip-14 -tags linux -no-global-types small tc.c -- -DUSED_WORDS=1 -O2 -mcpu=v3 -Wall -Werror -Wno-shift-op-parentheses -I/usr/include/x86_64-linux-gnu -I/usr/include/aarch64-linux-gnu
//go:generate go tool bpf2go -cc clang-14 -strip llvm-strip-14 -tags linux -no-global-types early xdp.c -- -DUSED_WORDS=1 -O2 -mcpu=v3 -Wall -Werror -Wno-shift-op-parentheses -I/usr/include/x86_64-linux-gnu -I/usr/include/aarch64-linux-gnu
