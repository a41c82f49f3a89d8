// The layout of every map, and of the marks and probes on the wire. The packet programs (C) and
// the control plane (C++) both include this file; bpftool shows these names.
//
//   address --ipv4_root, ipv4_nodes--> destinations --(class)--> next_hops
//   next hop --> adjacencies, alive            repair mark --> marks
//   steering mark --steering_targets--> destinations, or if it names us --exits--> adjacencies
#pragma once

#include <linux/types.h>

#ifdef __cplusplus
namespace byway::bpf {
#endif

// Changes with any structure below, so that a daemon can tell whether pinned maps are its kind.
enum { LAYOUT_VERSION = 7 };

enum {
  CLASS_COUNT = 9,  // the default class, and eight more
  MAX_NEXT_HOPS = 16,
  MAX_ADJACENCIES = 1024,
  MAX_DESTINATIONS = 32768,
  MAX_GROUPS = 8192,
  MAX_MARKS = 16384,
  MAX_TUNNELS = 4096,
  XDP_PORT_SLOTS = 1024,
  MAX_PORTS = 4096,
  MAX_RULES = 256,
};

// Entry 0 of `adjacencies`, `next_hops`, `marks` and `destinations` is never used: 0 means none.
enum {
  DESTINATION_NONE = 0,
  DESTINATION_LINUX = 1,   // local, connected, or somebody else's route
  DESTINATION_UPLINK = 2,  // the default route, where uplinks have it
  DESTINATION_FIRST = 3,
};

// Kernel mode: decide, but redirect nothing at ingress.
enum linux_forwarding { LINUX_ON_NO_PORT, LINUX_ON_ALL_PORTS, LINUX_BY_PORT_POLICY };

struct settings {
  __u32 layout_version;
  __u32 linux_forwards;  // a linux_forwarding
  __u32 mirror_lags;     // the main table has not caught up with these maps
  __u32 fwmark_mask;
  __u32 fwmark_shift;
  __u32 hash_seed;   // differs between routers, or each would split its flows the same way
  __u32 tunnel_key;  // ours
  __u32 helper_ifindex;
  __u64 netns_cookie;  // whose maps these are
  __u8 class_of_dscp[64];
  __u64 strict_dscps;  // one bit for each
  __u32 rule_span;     // the entries of `class_rules` in use: the first << 16 | their number
  // These spare a packet the steps that nothing asks for.
  __u8 classifies;  // there are rules, or untrusted ports
  __u8 has_queues;
  __u8 watches_departures;  // there are classes, or queues
  __u8 takes_shortcuts;     // nothing would miss what Linux's own routes forward: see shortcut.h
  __u16 router_number[2];   // ours in steering marks, in IPv4 and in IPv6
  __u32 flow_buckets;       // the entries of `anycast_flows`
  __u32 seconds;            // the echo's clock counts them, so that no packet need ask the time
  __u32 traces;             // an entry of `traces` may be running
  __u64 flow_secret;        // keys that table's hash
};

// --- Classes. ---

// By ifindex. It names DSCPs, not classes, whose numbers a reload may change.
struct port_policy {
  __u64 barred_dscps;
  __u8 has_ingress;  // our program sees what arrives
  __u8 classifies;   // at ingress
  __u8 trusted;
  __u8 has_queues;
  __u8 is_edge;         // hosts send by it, and no router of the domain
  __u8 linux_forwards;  // what arrives
  __u16 zero;
};

struct sent_bytes {
  __u64 of_class[CLASS_COUNT];
};

// HTB's class ids, which it takes from a packet's priority.
enum {
  QUEUE_HANDLE = 0x177 << 16,
  QUEUE_OF_ROUTING = QUEUE_HANDLE | 2,
  QUEUE_OF_CLASS = QUEUE_HANDLE | 0x10,  // plus the class's number
};

struct masked_address {
  __be32 address[4];  // IPv4 uses only the first word
  __be32 mask[4];
};

struct port_range {
  __u16 first;
  __u16 last;
};

enum { RULE_IPV4 = 1, RULE_IPV6 = 2 };

// `class_rules` has two halves of MAX_RULES. One is rewritten while the other is in use.
struct class_rule {
  struct masked_address source;
  struct masked_address destination;
  struct port_range source_ports;
  struct port_range destination_ports;
  __u64 kept_dscps;  // the class's own
  __u8 dscp;         // what any other becomes
  __u8 strict;
  __u8 families;
  __u8 names_protocol;
  __u8 protocol;
  __u8 names_ports;
  __u16 zero;
};

// `fragments` remembers the transport of a datagram's first fragment for the others.
struct datagram {
  __be32 source[4];
  __be32 destination[4];
  __u32 id;
  __u32 is_ipv6;
};

struct transport {
  __be32 first_word;  // of its header: the ports, where it has any
  __u32 protocol;
};

// --- The prefix table: a multibit trie with its leaves pushed down. ---

enum { ROOT_BITS = 16, IPV4_NODE_BITS = 8, IPV6_NODE_BITS = 4 };

// One word, so that a single store replaces it.
struct trie_slot {
  __u32 index : 23;  // of a node, or else of a destination
  __u32 is_node : 1;
  __u32 prefix_length : 8;  // of the route that a leaf comes from; for a node, see `ipv6_skip`
};

// A root has 256 of these: the address's first byte picks the entry, its second byte the slot.
struct trie_root {
  struct trie_slot slots[256];
};

struct ipv4_node {
  struct trie_slot slots[1 << IPV4_NODE_BITS];
};

// Narrow, because IPv6 tables are sparse.
struct ipv6_node {
  struct trie_slot slots[1 << IPV6_NODE_BITS];
};

// In place of a chain of IPv6 nodes that have one way down each. The slot that names it has the
// number of bits that it skips as its `prefix_length`: whole nibbles, from one half of the address.
enum { SKIP_MISS, SKIP_HIT, LONGEST_SKIP = 60 };
struct ipv6_skip {
  struct trie_slot slots[2];  // a miss is always a leaf
  __u64 bits;                 // what the address has there, for a hit
};

// --- Next hops. ---

// In place of an entry of `next_hops`: the class is strict, and its packets are dropped.
enum { GROUP_NO_PATH = 0xffff };

struct destination {
  __u16 group_of_class[CLASS_COUNT];  // entries of `next_hops`
};

// A mark in these maps with this bit stands for an entry of `tunnels`, which holds the real one.
enum { MARK_IS_TUNNEL = 0x8000 };

struct next_hop {
  __u16 adjacency;
  __u16 repair_adjacency;
  __u16 repair_mark;
};

enum group_kind {
  GROUP_PLAIN,
  GROUP_ON_LINK,     // Linux delivers while the next hop lives; only the repair is ours
  GROUP_EXITS,       // BGP's; while the next hop lives, it is like a plain one
  GROUP_HELD_EXITS,  // with steering marks, or not for every sender
};

// In place of a steering mark: the exit is our neighbour, or is at a router that no mark names.
enum { EXIT_IS_HERE, EXIT_IS_UNHELD };

// Never changed while a destination names it, and stored once however many do.
struct next_hop_group {
  __u16 count;
  __u16 kind;
  struct next_hop hops[MAX_NEXT_HOPS];
  // The rest is for exits. These two are other entries of `next_hops`, or 0.
  __u16 backup;
  __u16 classless;  // for senders that know only the default class's path; may be GROUP_NO_PATH
  __u32 held_by[MAX_NEXT_HOPS];  // each next hop's steering mark
};

struct mark {
  __u16 adjacency;
  __u16 next_mark;
};

// How marks reach a neighbour.
enum carriage { MARKS_NOT_READ, MARKS_IN_MAC, MARKS_IN_UDP };

struct adjacency {
  __u8 neighbor_mac[6];  // both addresses are zero on a port with no Ethernet header
  __u8 resolved;         // the port has our programs, and neighbor_mac is known
  __u8 carriage;
  __u8 own_mac[6];
  __u8 sender_tag;  // ours, in the marks that we send
  __u8 takes_xdp;   // XDP may redirect to this port
  __u32 ifindex;
  __u32 mtu;  // less the room that is kept for the encapsulation
};

// An adjacency is alive while all three are 1. Each detector writes only its own.
struct alive {
  __u8 carrier;
  __u8 echo;
  __u8 bfd;
};

// The key of `withdrawn`: adjacencies that are gone, but that the main table may still name.
struct way_out {
  __u32 ifindex;
  __u8 neighbor_mac[6];
  __u16 zero;
};

// XDP also sees frames for other stations, so it must know its port's address. The map is indexed
// by ifindex % XDP_PORT_SLOTS.
struct xdp_port {
  __u32 ifindex;
  __u8 mac[6];
};

// --- Marks. They replace the source MAC address:
//
//   byte 0: 10110R10, a local unicast address; R is the repaired bit
//   byte 1: the sender's tag, which keeps the marks of a switch's ports apart
//   the steering mark: 11 bits of a router's number, and 7 of that router's index
//   the 14 bits of the repair mark

enum { MARK_FIRST_BYTE = 0xb2, MARK_REPAIRED_BIT = 0x04 };
enum { ROUTER_NUMBERS = 2048, STEERING_INDEXES = 128, STEERING_BITS = 18 };

// By router number, first for IPv4 and then for IPv6. One word.
struct steering_target {
  __u16 destination;
  __u16 tunnel;  // to it, for where the next router lacks byway
};

// Where a packet leaves the domain, its steering mark's index is the number of an exit, with
// EXIT_OF_CLASS if its class has exits of its own. Number 0 leaves the choice to that router.
enum { EXIT_NUMBERS = 64, EXIT_OF_CLASS = EXIT_NUMBERS };

// By number, first for IPv4 and then for IPv6.
struct exit {
  __u16 adjacency;
};

enum exit_rule { EXITS_BY_CLASS, EXITS_BY_DEFAULT };

// See parking.h.
enum { PARKING_ROWS = 1024, PARKING_WAYS = 8 };

struct parking_row {
  __u64 places[PARKING_WAYS];
};

static inline __u8 sender_tag_of(const __u8* mac) {
  return (__u8)(mac[0] ^ mac[1] ^ mac[2] ^ mac[3] ^ mac[4] ^ mac[5]);
}

// The key of `byway_neighbors`: who may send us marks and probes.
struct sender {
  __u32 ifindex;
  __u32 tag;
};

struct station {
  __u8 mac[6];
};

// The key of `heard`, which gives the MAC address behind each source of OSPF packets.
struct speaker {
  __u32 ifindex;
  __u8 address[16];  // an IPv4 address takes the first four bytes
};

// --- The encapsulation: IP of the packet's own family, UDP with no checksum, and this header. ---

enum { TUNNEL_PORT = 28474, TUNNEL_VERSION = 2, TUNNEL_REPAIRED = 1 };
enum { IPV4_TUNNEL_BYTES = 36, IPV6_TUNNEL_BYTES = 56 };

struct tunnel_header {
  __be32 marks;  // as in the last four bytes of a MAC address
  __be32 seal;   // the receiver's key, XOR the version << 8 and the flags
};

// Entry N, below MAX_ADJACENCIES, leads to adjacency N. The others cross routers without byway.
struct tunnel {
  __u8 source[16];
  __u8 destination[16];
  __u32 key;
  __u32 repair_mark;  // only in those others
};

// --- The echo. A probe is UDP from ECHO_ANSWER_PORT to ECHO_PORT, to the neighbour's address and
// with TTL 255. The neighbour swaps addresses and ports, which leaves the checksums right.
// If it can read a mark in the probe's source MAC address, it swaps the nonce's halves too. ---

enum {
  ECHO_PORT = 3785,
  ECHO_ANSWER_PORT = 53785,
  ECHO_MAGIC = 0x62776501,  // "bwe", version 1
  PROBE_BYTES = 80,         // a whole frame
  ANSWERS_TO_REVIVE = 3,
  MARKED_PROBE_INTERVAL_US = 250000,
  MARKED_PROBES_TO_DOUBT = 4,
};

struct probe_payload {
  __be32 magic;
  // Only the sender reads these.
  __u16 adjacency;
  __u16 tick;  // the low bits of `probes_sent`, and PROBE_IS_COPY
  __u32 nonce[2];
};

// Two more bytes follow, the complement of `tick`, so that the UDP checksum holds for any.
enum { PROBE_IS_COPY = 0x8000 };

enum { ECHO_ONE = 1 << 16 };  // of the fixed-point figures below

enum probing { CHECK_CARRIER, SEND_PROBES, SEND_MARKED_PROBES_TOO };

struct echo {
  __u32 interval_us;  // 0 in a free entry
  __u16 multiplier;   // 0: the answers do not decide `alive`
  __u16 answers_in_a_row;
  __s32 due_in_us;
  __s32 marked_due_in_us;
  __u8 probing;
  __u8 marked_answered;    // at least once
  __u8 marked_unanswered;  // in a row, while plain probes did return
  __u32 nonce[2];
  __u64 probes_sent;
  __u64 sent_at_last_answer;    // 0 until the first answer
  __u64 sent_at_last_original;  // the same, for answers to probes that were no copies
  __u16 longest_multiplier;     // the most that it is lengthened to
  __u16 multiplier_in_effect;
  __u32 loss;             // of round trips, lately
  __u32 longest_silence;  // lately, in ticks
  __u16 silence;          // ticks without an answer, up to the last
  __u16 lag;              // the ticks that a tick's first answer had taken
  __u16 lag_before_silence;
  __u8 starts_while_dead;  // how often answers have resumed since it last lived
  __u8 silence_lost_carrier;
  __u32 payload_offset;  // in the probe
  __u8 probe[PROBE_BYTES];
};

// A token packet circles a private veth, slowed by tbf. Each lap is one tick.
struct echo_clock {
  __u32 token;  // the number of the one token that may circle
  __u32 tick_us;
  __u32 token_ifindex;
  __u32 adjacency_limit;  // one more than the highest entry in use
  __u32 fast_laps;
  __u32 second;  // of the last lap
  __u64 laps;
  __u64 last_lap_ns;
};

enum { TOKEN_ETHERTYPE = 0x88b5, TOKEN_NUMBER_OFFSET = 14 };

// --- Counters: one entry for each hook, one field for each way out of it. ---

enum hook { HOOK_XDP, HOOK_TC_INGRESS, HOOK_TC_EGRESS, HOOK_COUNT };

#define BYWAY_REASONS(X)                                                                      \
  X(forwarded)     /* by a primary next hop */                                                \
  X(repaired)      /* by the repair of a dead one */                                          \
  X(followed_mark) /* along another router's vector */                                        \
  X(unknown_mark)  /* by its address, as repaired */                                          \
  X(other_primary) /* no repair was possible, but another primary lives */                    \
  X(dead_next_hop) /* nothing lives: sent anyway, in case of a false alarm */                 \
  X(steered)       /* toward the router that its steering mark names */                       \
  X(to_exit)       /* the one that its steering mark names, at this router */                 \
  X(backup_exit)   /* since its own is dead or withdrawn */                                   \
  X(to_member)     /* of an anycast group, at this router */                                  \
  X(unremembered)  /* to a member, though the flow table has no room for it */                \
  X(copied)        /* to every member, since its flow is not known */                         \
  X(kernel_mode)   /* from here on, left to Linux */                                          \
  X(linux_route)   /* local, connected, multicast, or somebody else's route */                \
  X(uplink)        /* only the default route matches, and an uplink takes it */               \
  X(no_route)                                                                                 \
  X(no_member) /* its anycast group has none for a new flow */                                \
  X(not_ip)    /* or tagged with a VLAN */                                                    \
  X(not_our_mac)                                                                              \
  X(ttl_expired)                                                                              \
  X(too_big)                                                                                  \
  X(ip_options)     /* or an IPv6 hop-by-hop header */                                        \
  X(odd_source)     /* an address that no router forwards from */                             \
  X(unresolved)     /* the next hop's MAC address is not known */                             \
  X(port_lacks_xdp) /* or its carrier: tc redirects it instead */                             \
  X(hidden_ports)   /* tc finds its flow instead */                                           \
  X(needs_tunnel)   /* tc encapsulates it instead */                                          \
  X(wrapped)        /* in the encapsulation */                                                \
  X(sent)           /* at egress, the way that it was going */                                \
  X(pinned_to_link) /* at egress: routing protocols, and tunnels' outer packets */            \
  X(to_own_uplink)  /* at egress: sent to the uplink whose address it bears */                \
  X(echo_sent)                                                                                \
  X(echo_reflected)                                                                           \
  X(echo_answered)                                                                            \
  X(malformed)      /* from here on, dropped */                                               \
  X(echo_refused)   /* not a byway neighbour's probe, nor an answer to ours */                \
  X(forged)         /* the encapsulation, or routed OSPF, from outside the domain */          \
  X(no_strict_path) /* its class is strict, and has no path there */                          \
  X(barred)         /* its class is strict, and must not leave by this port */                \
  X(no_fit_uplink)  /* its class is strict, and no uplink meets the limits */                 \
  X(wrong_source)   /* it bears the address of another uplink, which is dead */               \
  X(group_redirect) /* Linux's ICMP redirect for an anycast address */                        \
  X(not_for_us)     /* only Linux could forward it, but would take it for its own member's */ \
  X(marks_lost)     /* `parked_marks` has no room */                                          \
  X(no_way_out)     /* its port is down, and no other will take it */

#define BYWAY_REASON_NAME(name) REASON_##name,
enum reason { BYWAY_REASONS(BYWAY_REASON_NAME) REASON_COUNT };

#define BYWAY_REASON_FIELD(name) __u64 name;
struct counters {
  BYWAY_REASONS(BYWAY_REASON_FIELD)
};

#ifdef __cplusplus
}  // namespace byway::bpf
#endif
