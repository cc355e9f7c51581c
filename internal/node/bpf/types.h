// The types that the kernel programs share with each other and with their Go loader.
#pragma once

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define MAX_PORTS 256
#define PORT_WORDS (MAX_PORTS / 64)
// A router with at most 64 ports has a build of its own, which looks at only one word of each set.
#ifndef USED_WORDS
#define USED_WORDS PORT_WORDS
#endif
#define FILTER_SET_WORDS 16
#define MAX_DIMENSIONS 32
#define WINDOW_WORDS (1 << 16)
#define MAX_LEVELS 8
#define MAX_DEPTH 16
#define MAX_WORK (1 << 15)
#define TOP_PRIORITY 255
#define MILLISECOND 1000000ULL

// Where the kernel guards against speculation, each call costs as much as dozens of instructions.
// So the common packet meets few calls, and loops over axes are unrolled this far. Later axes take calls.
#define INLINE_AXES 6

// A function that is __noinline and not static is verified once, not at each use. Rare paths are such functions.

// FRESH reads a value again. The verifier then knows nothing of it, and can merge its paths.
#define FRESH(value) (*(volatile typeof(value) *)&(value))

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

// A bpf_loop callback returns one of these.
#define GO_ON 0
#define STOP 1

// An outcome is what becomes of a packet. Those before COUNTERS have the numbers of datapath.Counter.
enum outcome {
	FORWARDED,
	FILTERED,
	NO_ROUTE,
	WRONG_PORT,
	TTL_EXPIRED,
	QUEUE_FULL,
	SHED,
	MALFORMED,
	UNJUDGED,
	OVERWORKED,
	COUNTERS,
	// The daemon must take the packet.
	FOR_DAEMON,
	// The daemon must take the packet, and those after it must wait their turn.
	HELD,
	// The payload has several records or fragments, and the table is for one.
	BUNDLED,
};

// A key mirrors datapath.Key.
struct key {
	__u8 source[4], group[4];
	__u16 udp_port, zero;
};

// These are a rule's flags. datapath.Rule explains them.
#define GUARDED 1
#define HOLD 2
#define SAMPLE_UNWANTED 4
// This flag says that a socket on this machine has joined the group.
#define JOINED_HERE 8
// This flag is Rule.FiltersFragments.
#define FILTERS_FRAGMENTS 16
// This flag is Rule.CarriesTTL1, and CARRIED_TTL is packet.CarriedTTL.
#define CARRIES_TTL_1 32
#define CARRIED_TTL 32

// A rule mirrors datapath.Rule. The fields that every packet reads come first.
struct rule {
	__u32 in_ifindex;
	// These are the two tables' slots in the arena's directory.
	__u32 table, reduced;
	// counter is the rule's place among each processor's counts of packets.
	__u32 counter;
	__u8 in, default_priority, flags, zero[5];
	__u64 out[PORT_WORDS], filtered[PORT_WORDS], priority_ports[PORT_WORDS];
	__u64 filter_sets[FILTER_SET_WORDS];
	__u64 reduced_ports[PORT_WORDS];
	// Until this time, packets queue behind any that the daemon still holds.
	__u64 ordered_until;
	// The daemon hears of a dropped packet only after this time.
	__u64 quiet_until;
	// With no daemon, these are the ports that another router has taken over.
	__u64 yielded[PORT_WORDS];
	// yielded_in is the opens_at of the silence in which they were yielded.
	__u64 yielded_in;
};

// A near_rule is a copy of a rule that a program can find with no call.
// A key's copy, if it has one, is at the key's hash or in the place after that.
#define NEAR_RULE_BITS 9
#define NEAR_RULES (1 << NEAR_RULE_BITS)
struct near_rule {
	// These are the key. No packet has zero for its addresses, so that marks a free place.
	__u64 addresses;
	__u64 udp_port;
	struct rule rule;
};

struct port {
	__u32 ifindex;
	// mtu is the largest packet that the port's interface takes. Zero stands for no limit.
	__u32 mtu;
	// redirect_mtu is the largest packet that XDP may send out of the port. It is zero unless that is known to work.
	__u32 redirect_mtu;
	// redirects says that the port's driver can redirect what it receives.
	__u8 redirects, zero;
	__u8 mac[6];
};

// A shaping has the layout of datapath.Shaping.
struct shaping {
	__u64 picos_per_byte, longest_step, longest_backlog;
	__u32 queue, levels, reserved_one_in, overhead;
	__u64 mtu;
	__u8 level_of[256];
};

// An account has the layout of datapath.Account.
#define FATE_SLOTS 128
struct account {
	__u64 busy_until, usual_cost, reserve_until[MAX_LEVELS];
	__u64 fates[FATE_SLOTS];
};

struct shedder {
	struct shaping shaping;
	struct account account;
};

// The daemon has this struct mapped into its memory. The common packet only reads it.
struct shared {
	__u64 rule_changes;
	// These count the packets handed to the daemon, and those that it has finished with.
	__u64 punted, released;
	// A packet of up to least_mtu bytes fits every port.
	__u64 least_mtu;
	// At these times, in jiffies, the programs stop filtering and stop forwarding. Each heartbeat puts them off.
	__u64 opens_at, stops_at;
	__u64 shaped[PORT_WORDS];
	struct port ports[MAX_PORTS];
	struct shedder shedders[MAX_PORTS];
	struct near_rule near_rules[NEAR_RULES + 1];
	// This is a rule's ordered_until for a whole flow, at the flow's hash.
	// A flow's fragments and its whole datagrams meet different rules, yet must keep their order.
	__u64 flow_ordered_until[NEAR_RULES];
	// daemon_segments says that the daemon's socket can read a merged packet.
	__u64 daemon_segments;
	// last_id counts the IP IDs that the program has given to fragments.
	__u64 last_id;
	// While the daemon lives, it cuts any packet larger than this. mtu_linux.go says why.
	__u64 largest_cut;
	// has_lifeline says that the daemon has put a socket in the map lifeline.
	__u32 has_lifeline;
	// is_taking_over says that an earlier daemon's program may be behind this one on some port.
	__u32 is_taking_over;
	// is_detached marks each port that has lost its interface.
	__u8 is_detached[MAX_PORTS];
};

struct traffic {
	__u64 packets, bytes;
};

// A part has the number of a record.Part.
enum part {
	FIXED, SIMULATION, ENTITY, FORCE, ENTITY_TYPE, VELOCITY, POSITION,
	GROUND_X, GROUND_Y, GROUND_Z, LAT, LON, ALT,
};

#define GROUND_PARTS (7 << GROUND_X)
#define DERIVED_PARTS (63 << GROUND_X)
// These are the numbers of all parts, stored parts and derived parts, rounded up to a power of two.
#define PARTS_ROOM 16
#define MOVED_ROOM 8
#define DERIVED_ROOM 8
#define PDU_TYPES 73

// A format mirrors record.Format.
struct format {
	// moved says how much later each stored part is than in an Entity State.
	__s8 moved[MOVED_ROOM];
	__u16 lacks;
	__u8 since, reach, least_size, zero[3];
};

// A field mirrors record.Field, and the bvh.Scale of its axis.
struct field {
	// These are the offsets just after the field's two ends, which are the same for a point.
	__u16 ends[2];
	// unused_bits is 64 less the field's width. exponent_bits is zero for an integer.
	__u8 unused_bits, exponent_bits, little_endian;
	// exponent_shift is 64 less exponent_bits.
	__u8 exponent_shift;
	__u8 shift, doubt;
	__u16 point_exponent;
	__u8 part, zero[3];
	// sign is the top bit for a signed integer.
	__u64 sign;
	__u64 origin;
};

// A nan_check finds a float that may be a NaN, with no need to decode it.
struct nan_check {
	// exponent has the bits of the float's exponent, in the 8 bytes before end as they lie in memory.
	__u64 exponent;
	__u16 end, zero[3];
};

// A descriptor says where a table is, and how to read it and its packets.
struct descriptor {
	__u32 base;
	__u16 record_size;
	// table_words is the size of a leaf's tables together.
	__u16 table_words;
	__u8 dis, wide, extents, prefix_words;
	__u8 axis_count, field_count, box_words;
	// last_cell is the index of the last cell in each of a leaf's tables.
	__u8 last_cell;
	// inline_fields says that reading the axes, and then the checks, covers every field.
	__u8 inline_fields, check_count;
	// fetches says that the table is too large to stay in the caches.
	__u8 fetches;
	// needs_reading is Layout.NeedsReading. parts has those that the tree has axes for.
	__u8 needs_reading, all_pdus, zero;
	__u16 parts;
	struct nan_check checks[INLINE_AXES];
	// The first fields are the axes. The others are read only because they can make a record unreadable.
	struct field fields[MAX_DIMENSIONS];
	// Only a table for DIS has these.
	struct format formats[PDU_TYPES];
};

// The arena is an array of these. No node of a table crosses from one to the next.
struct window {
	__u64 words[WINDOW_WORDS];
};

enum end { LOW, HIGH };

// A place is where one end of a record lies along an axis.
struct place {
	__u64 position;
	__s64 coordinate;
};

// Each processor has its own counts.
struct counts {
	__u64 outcomes[COUNTERS];
	// exact_checks counts the packets that a sketch could not settle.
	__u64 exact_checks;
	__u64 xdp_dropped, xdp_redirected;
	struct traffic sent[MAX_PORTS];
	__u64 shed_by_priority[256], shed_by_port[MAX_PORTS];
};

// A piece is a fragment's place in its datagram.
struct piece {
	__u32 start, end;
	__u16 id;
	__u8 is_udp, is_last;
	// A first fragment has the count of bytes that follow it, and its priority if it cannot be classified.
	__u32 hidden, default_priority;
};

// A cpu has one processor's state for the current packet, and its counts. The verifier does
// not track values in a map, which keeps the loops cheap to verify.
struct cpu {
	struct key key __attribute__((aligned(8)));
	__u32 outcome;
	__u32 ip_size, last_ifindex;
	__u8 ttl, fragment, has_priority_ports, default_priority;
	__u8 single_only, unreadable, checked_exactly, hashed;
	// out_of_reach says that the packet had bytes outside the frame's linear part.
	// needs_retry says that boxes were moved during the search.
	__u8 out_of_reach, needs_retry, admitted, doubted;
	// These locate the payload, the current record and what follows it, as offsets in the frame.
	__u32 payload, end, record, record_size, rest;
	// hidden is how many bytes of the payload are in later fragments.
	__u32 hidden;
	__u32 window, base, depth, work;
	// doubted_leaf has a candidate that awaits its exact check, in doubted_slot.
	__u32 doubted_slot;
	// wire_size is the size of the packet, or of its largest segment. Only the check of MTUs sets it.
	__u32 wire_size;
	__u64 doubted_leaf, doubted_tag;
	// arena identifies the arena that the search began in.
	__u64 arena;
	__u64 state, root, node, mask;
	__u64 out[PORT_WORDS], pending[PORT_WORDS], refused[PORT_WORDS];
	struct {
		__u64 node, mask;
	} above[MAX_DEPTH];
	// These are a record.Reading. derived_parts has those that have been worked out.
	__s8 moved[MOVED_ROOM];
	__u32 missing, derived_parts;
	__s64 point[3], scale, derived[DERIVED_ROOM];
	// places has the low and the high end along each axis.
	struct place places[MAX_DIMENSIONS][2];
	// These are for the callbacks of loops.
	__u32 table, last_cell, first_cell, box, program, program_end;
	__u64 row, hash;
	__u8 priority[MAX_PORTS];
	// untestable says that a test of a program needs what the record lacks, and so holds.
	__u64 untestable;
	// These keep the source MAC address and the IP checksum that a packet arrived with.
	__u8 arrived_from[6];
	__u16 arrived_check;
	// later_segments is how many datagrams a merged packet has after its first.
	__u64 later_segments;
	struct piece piece;
	struct counts counts;
};

// A job has the pointers that every step needs.
struct job {
	// Each program says what its context is, before it includes this file.
	context *ctx;
	struct cpu *cpu;
	struct shared *shared;
	struct rule *rule;
	struct descriptor *table;
	struct window *window;
};

// eBPF uses only the low six bits of a shift's count (RFC 9669, 4.1). C would need a mask for that.
static __always_inline __u64 shifted_left(__u64 value, __u64 count)
{
	asm("%0 <<= %1" : "+r"(value) : "r"(count));
	return value;
}

static __always_inline __u64 shifted_right(__u64 value, __u64 count)
{
	asm("%0 >>= %1" : "+r"(value) : "r"(count));
	return value;
}

static __always_inline __u64 least(__u64 a, __u64 b)
{
	return a < b ? a : b;
}

static __always_inline __u64 most(__u64 a, __u64 b)
{
	return a > b ? a : b;
}

static __always_inline __u64 word(struct window *window, __u32 address)
{
	return window->words[address % WINDOW_WORDS];
}
