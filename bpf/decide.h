// The forwarding decision, which XDP, tc and kernel mode share.
#pragma once

#include "mark.h"

struct decision {
  __u16 adjacency;      // 0: the packet is Linux's
  __u16 anycast_group;  // from decide(): a member of this one has yet to be chosen
  struct marks marks;
  bool as_linux;  // the main table gives the same answer, and nothing need be written
  __u8 reason;
  __u16 exits;  // from decide(): an exit of this entry of `next_hops` has yet to be chosen
};

enum visit_kind {
  VISIT_PLAIN,
  VISIT_FRAGMENT,  // not the first
  VISIT_STRAY,     // a fragment that overtook the first
  VISIT_ERROR,     // an ICMP error about a member's reply
};

// All that is known of a packet, for the steps that are out of line: the stack has no room for
// copies.
struct visit {
  struct packet packet;
  struct decision decision;
  // The rest is for a packet to an anycast group, or one that leaves the domain.
  union {
    __be32 client[4];  // this and the next two are its flow
    struct way_out sender;
  };
  __be32 ports;
  __u8 protocol;
  __u8 tcp_flags;
  __u8 kind;
  bool repaired : 1;
  bool stays_here : 1;  // it may not be steered again
};

// The packet is dropped, not left to Linux.
static __always_inline bool is_refusal(enum reason reason) {
  return reason == REASON_no_strict_path || reason == REASON_no_way_out;
}

// By words: read as bytes, an address would take sixteen slots of the stack.
static __always_inline __u32 bits_at(const __be32* address, int first, int count) {
  return bpf_ntohl(address[first / 32]) >> (32 - first % 32 - count) & ((1U << count) - 1);
}

// A function that is not inlined can return only a number.
union leaf_word {
  int bits;
  struct trie_slot slot;
};

static __always_inline struct trie_slot leaf_for(__u32 destination) {
  return (struct trie_slot){.index = destination};
}

static __always_inline struct trie_slot find_ipv4(const __be32* address, struct trie_slot slot) {
  void* nodes = entry(&ipv4_holder, 0);
  if (!nodes) return leaf_for(DESTINATION_LINUX);
#pragma unroll
  for (int byte = ROOT_BITS / 8; byte < 4; byte++) {
    const struct ipv4_node* node = entry(nodes, slot.index);
    if (!node) break;
    slot = node->slots[bits_at(address, 8 * byte, 8)];
    if (!slot.is_node) return slot;
  }
  return leaf_for(DESTINATION_LINUX);
}

// By the last `count` bits of one half of an address.
static __always_inline struct trie_slot descend_ipv6(void* nodes, const __be32* half,
                                                     struct trie_slot slot, int count) {
  __u64 rest = ((__u64)bpf_ntohl(half[0]) << 32 | bpf_ntohl(half[1])) << (64 - count);
  int left = count;
#pragma unroll
  for (int step = 0; step < count / IPV6_NODE_BITS; step++) {
    const struct ipv6_node* node = entry(nodes, slot.index);
    if (!node) return leaf_for(DESTINATION_LINUX);
    int stride = slot.prefix_length;
    if (stride) {
      const struct ipv6_skip* skip = (const struct ipv6_skip*)node;
      slot = rest >> (64 - stride) == skip->bits ? skip->slots[SKIP_HIT] : skip->slots[SKIP_MISS];
    } else {
      stride = IPV6_NODE_BITS;
      slot = node->slots[rest >> (64 - IPV6_NODE_BITS)];
    }
    rest <<= stride;
    left -= stride;
    if (!slot.is_node || left <= 0) break;
  }
  return slot;
}

static __always_inline struct anycast_group* find_group(__u32 number) {
  void* groups = entry(&groups_holder, 0);
  return groups && number ? entry(groups, number) : NULL;
}

// From the root's slot to a leaf, both as words. On its own, so that the verifier walks it once.
__noinline int find_ipv6(const struct ip_address* address, int start) {
  void* nodes = entry(&ipv6_holder, 0);
  if (!address || !nodes) return DESTINATION_LINUX;
  struct trie_slot slot =
      descend_ipv6(nodes, address->words, (union leaf_word){start}.slot, 64 - ROOT_BITS);
  if (!slot.is_node) return (union leaf_word){.slot = slot}.bits;

  const __u32 place = shortcut_of(address->words);
  const struct shortcut_row* row = entry(&group_shortcuts, place / SHORTCUTS_IN_ROW);
  const __u32 number = row ? row->groups[place % SHORTCUTS_IN_ROW] : 0;
  const struct anycast_group* group = number ? find_group(number) : NULL;
  if (group && same_address(group->address, address->words))
    return (int)(MAX_DESTINATIONS + number);
  slot = descend_ipv6(nodes, address->words + 2, slot, 64);
  return slot.is_node ? DESTINATION_LINUX : (union leaf_word){.slot = slot}.bits;
}

// A call for each family: the verifier inlines a lookup only where it always meets the same map.
static __always_inline struct trie_slot root_slot(void* roots, const __be32* address) {
  const struct trie_root* root = entry(roots, bits_at(address, 0, 8));
  return root ? root->slots[bits_at(address, 8, 8)] : leaf_for(DESTINATION_LINUX);
}

// The root is read before the holder, so a node that it names is in the array that we then get.
static __always_inline struct trie_slot find_leaf(const __be32* address, bool is_ipv6) {
  if (is_ipv6) {
    union leaf_word word = {.slot = root_slot(&ipv6_root, address)};
    if (word.slot.is_node) word.bits = find_ipv6((const struct ip_address*)address, word.bits);
    return word.slot;
  }
  const struct trie_slot slot = root_slot(&ipv4_root, address);
  return slot.is_node ? find_ipv4(address, slot) : slot;
}

struct route {
  const struct next_hop_group* group;  // the class's; null where the packet is Linux's
  __u32 leaf;                          // of the prefix table
  __u32 class_group;
  __u32 default_group;
};

static __always_inline struct route route_of(__u32 leaf, const struct packet* packet,
                                             const struct settings* config) {
  const struct destination* destination = entry(&destinations, leaf);
  __u64 class = config->class_of_dscp[packet->dscp & 63];
  barrier_var(class);
  if (leaf < DESTINATION_FIRST || !destination || class >= CLASS_COUNT)
    return (struct route){.leaf = leaf};
  const __u32 group = destination->group_of_class[class];
  return (struct route){group ? entry(&next_hops, group) : NULL, leaf, group,
                        destination->group_of_class[0]};
}

// The class has the default class's next hops.
static __always_inline bool is_default(struct route route) {
  return route.class_group == route.default_group;
}

// The entry of `anycast_groups` that a leaf names, or 0.
static __always_inline __u32 anycast_group_at(__u32 leaf) {
  return leaf >= MAX_DESTINATIONS ? leaf - MAX_DESTINATIONS : 0;
}

// Why a route has no group.
static __always_inline enum reason absence_of(struct route route) {
  if (route.leaf == DESTINATION_NONE) return REASON_no_route;
  if (route.leaf == DESTINATION_UPLINK) return REASON_uplink;
  if (route.leaf >= MAX_DESTINATIONS) return REASON_no_member;
  return route.class_group == GROUP_NO_PATH ? REASON_no_strict_path : REASON_linux_route;
}

static __always_inline bool is_alive(__u16 adjacency) {
  const struct alive* state = entry(&alive, adjacency);
  return state && (state->carrier & state->echo & state->bfd);
}

static __always_inline const struct next_hop* hop_of_flow(const struct next_hop_group* group,
                                                          const struct packet* packet,
                                                          const struct settings* config) {
  if (group->count <= 1) return group->hops;
  __u64 index = (__u64)flow_hash(packet, config->hash_seed) * group->count >> 32;
  barrier_var(index);
  return &group->hops[index & (MAX_NEXT_HOPS - 1)];
}

// A function of its own, so that the verifier walks the loop once.
__noinline int live_primary(const struct next_hop_group* group) {
  for (int i = 0; group && i < MAX_NEXT_HOPS && i < group->count; i++) {
    if (is_alive(group->hops[i].adjacency)) return group->hops[i].adjacency;
  }
  return 0;
}

// A packet is repaired once: two failures could otherwise pass it back and forth.
static __always_inline struct decision take(const struct next_hop_group* group,
                                            const struct next_hop* hop, bool repaired) {
  if (is_alive(hop->adjacency)) {
    return (struct decision){hop->adjacency, .marks = {.repaired = repaired},
                             .reason = REASON_forwarded};
  }
  if (!repaired && is_alive(hop->repair_adjacency)) {
    return (struct decision){hop->repair_adjacency,
                             .marks = {.repair = hop->repair_mark, .repaired = true},
                             .reason = REASON_repaired};
  }
  const __u16 other = live_primary(group);
  if (other)
    return (struct decision){other, .marks = {.repaired = true}, .reason = REASON_other_primary};
  return (struct decision){hop->adjacency, .marks = {.repaired = repaired},
                           .reason = REASON_dead_next_hop};
}

static __always_inline struct steering_target target_of(__u32 steering,
                                                        const struct packet* packet) {
  const __u32* found =
      entry(&steering_targets, packet->is_ipv6 * ROUTER_NUMBERS + steering / STEERING_INDEXES);
  const union {
    __u32 word;
    struct steering_target target;
  } whole = {found ? READ_ONCE(*found) : 0};
  return whole.target;
}

// Adds a steering mark. A router without byway would forget it, so a tunnel leads past those.
static __always_inline struct decision steered(struct decision decision, __u32 steering,
                                               const struct packet* packet) {
  decision.marks.steering = steering;
  if (decision.reason == REASON_forwarded) decision.reason = REASON_steered;
  const struct adjacency* next = entry(&adjacencies, decision.adjacency);
  if (next && next->carriage == MARKS_NOT_READ && !(decision.marks.repair & MARK_IS_TUNNEL)) {
    const __u16 tunnel = target_of(steering, packet).tunnel;
    if (tunnel) decision.marks.repair = MARK_IS_TUNNEL | tunnel;
  }
  return decision;
}

// Completes the visit's decision, which has the marks that still count. A steering mark among them
// names us, and without a group it would lead the packet back here. It is written in place, since
// the compiler would otherwise carry each field along every branch.
static __always_inline void decide_by_address(struct visit* visit, const struct settings* config) {
  const struct packet* packet = &visit->packet;
  struct decision* out = &visit->decision;
  const struct trie_slot leaf = find_leaf(packet->destination, packet->is_ipv6);
  const struct route route = route_of(leaf.index, packet, config);
  const bool is_steered = out->marks.steering;
  const bool repaired = out->marks.repaired | is_steered;
  if (!route.group) {
    out->anycast_group = anycast_group_at(route.leaf);
    out->reason = absence_of(route);
    // Every local address has a host route.
    out->as_linux =
        leaf.index == DESTINATION_LINUX && leaf.prefix_length < (packet->is_ipv6 ? 128 : 32);
    if (!out->anycast_group) out->marks = (struct marks){.repaired = repaired};
    return;
  }
  const struct next_hop* hop = hop_of_flow(route.group, packet, config);
  const __u16 kind = route.group->kind;
  if (is_alive(hop->adjacency) && !is_steered && (kind == GROUP_PLAIN || kind == GROUP_EXITS)) {
    out->adjacency = hop->adjacency;
    out->as_linux =
        is_default(route) & (route.group->count == 1) & !repaired & !config->mirror_lags;
  } else if (kind >= GROUP_EXITS) {
    out->exits = route.class_group;
    out->reason = REASON_forwarded;
  } else {
    const __u8 reason_so_far = out->reason;
    *out = take(route.group, hop, repaired);
    if (kind == GROUP_ON_LINK && out->reason != REASON_repaired) {
      *out = (struct decision){.reason = REASON_linux_route};
    } else if (out->reason == REASON_forwarded) {
      out->reason = reason_so_far;
    } else {
      out->as_linux = is_default(route) && route.group->count == 1 && !out->marks.repaired &&
                      !config->mirror_lags;
    }
  }
}

// Goes by the marks in the visit's decision. False if the address must decide after all; the marks
// that still count are then left there.
__noinline int follow_marks(struct visit* visit) {
  const struct settings* config = entry(&settings, 0);
  if (!visit || !config) return false;
  const struct packet* packet = &visit->packet;
  const struct marks carried = visit->decision.marks;
  const bool repaired = carried.repaired || carried.repair;
  struct decision decision = {.marks.repaired = repaired};
  if (carried.repair) {
    const struct mark* found = entry(&marks, carried.repair);
    const struct mark mark = found ? *found : (struct mark){};
    if (is_alive(mark.adjacency)) {
      decision =
          (struct decision){mark.adjacency, .marks = {.repair = mark.next_mark, .repaired = true},
                            .reason = REASON_followed_mark};
    } else if (!mark.adjacency) {
      decision.reason = REASON_unknown_mark;
    }
  }
  const __u16 own_number = packet->is_ipv6 ? config->router_number[1] : config->router_number[0];
  if (carried.steering && !decision.adjacency) {
    if (carried.steering / STEERING_INDEXES == own_number) {
      decision.marks.steering = carried.steering;
    } else {
      const struct route route =
          route_of(target_of(carried.steering, packet).destination, packet, config);
      if (route.group) {
        decision = take(route.group, hop_of_flow(route.group, packet, config), repaired);
      } else {
        const bool is_barred = route.class_group == GROUP_NO_PATH;
        decision =
            (struct decision){.marks.repaired = true,
                              .reason = is_barred ? REASON_no_strict_path : REASON_unknown_mark};
      }
    }
  }
  if (carried.steering && decision.adjacency)
    decision = steered(decision, carried.steering, packet);
  visit->decision = decision;
  return decision.adjacency || decision.reason == REASON_no_strict_path;
}

// Into the visit's decision, which holds only the marks that the packet came with.
static __always_inline void decide(struct visit* visit, const struct settings* config) {
  const struct marks* carried = &visit->decision.marks;
  if (!(carried->repair | carried->steering) || !follow_marks(visit)) {
    barrier();
    decide_by_address(visit, config);
  }
  barrier();
}

// REASON_forwarded if the packet may skip Linux; its size is the caller's to check.
static __always_inline enum reason obstacle(const struct packet* packet,
                                            const struct adjacency* adjacency) {
  if (packet->obstacle != REASON_forwarded) return packet->obstacle;
  if (packet->ttl <= 1) return REASON_ttl_expired;
  return adjacency->resolved ? REASON_forwarded : REASON_unresolved;
}
