// Uplinks. Linux forwards all their traffic, so that it can masquerade; these functions tell it
// where by the fwmark, keep each flow where it began, and see to it after NAT that no packet leaves
// with another uplink's address.
#pragma once

#include "sighting.h"
#include "trace.h"

SHARED_ARRAY(uplinks, struct uplink, MAX_UPLINKS);
SHARED_ARRAY(uplink_choices, struct uplink_choice, 2);

struct {
  __uint(type, BPF_MAP_TYPE_LPM_TRIE);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, MAX_UPLINK_OWNERS);
  __type(key, struct uplink_owner);
  __type(value, __u8);
} uplink_owners SEC(".maps");

// Only a model. If there are uplinks, the daemon puts `uplink_flows`, of full size, in the holder.
// Linux 6.1 takes it there only if the holder's template has types too.
struct flow_model {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 1);
  __type(key, struct uplink_flow);
  __type(value, struct flow_state);
} flow_model SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
  __uint(max_entries, 1);
  __type(key, __u32);
  __array(values, struct flow_model);
} flows_holder SEC(".maps") = {.values = {&flow_model}};

enum { FAMILY_IPV4 = 2, FAMILY_IPV6 = 10 };  // AF_INET and AF_INET6

static __always_inline bool has_uplink(__u8 set, __u8 slot) { return set >> (slot & 7) & 1; }

static __always_inline __u32 first_uplink(__u8 set) {
  const __u8 bit = set & -set;
  return !!(bit & 0xf0) << 2 | !!(bit & 0xcc) << 1 | !!(bit & 0xaa);
}

static __always_inline __u32 number_of_uplink(const struct settings* config, __u32 slot) {
  return uplink_number(config->fwmark_mask >> (config->fwmark_shift & 31), slot);
}

static __always_inline __u8 owners_of(const __be32* address, bool is_ipv6) {
  struct uplink_owner key = {8 * (sizeof key - sizeof key.prefix_length), is_ipv6, {}};
  __builtin_memcpy(key.address, address, sizeof key.address);
  const __u8* owners = bpf_map_lookup_elem(&uplink_owners, &key);
  return owners ? *owners : 0;
}

static __always_inline __u32 seconds_now(void) { return bpf_ktime_get_coarse_ns() / 1000000000; }

static __always_inline bool opens_connection(const struct sighting* seen) {
  return (seen->tcp_flags & (TCP_SYN | TCP_ACK)) == TCP_SYN;
}

static __always_inline struct flow_state* find_flow(void* flows, const struct uplink_flow* flow,
                                                    __u32 now) {
  struct flow_state* state = bpf_map_lookup_elem(flows, flow);
  return state && state->expires > now ? state : NULL;
}

static __always_inline void renew(struct flow_state* state, const struct sighting* seen,
                                  __u32 now) {
  const __u8 protocol = seen->flow.protocol;
  __u32 lifetime = FLOW_LIFETIME;
  if (protocol == IPPROTO_TCP || protocol == IPPROTO_SCTP) {
    if (seen->tcp_flags & (TCP_FIN | TCP_RST)) state->closing = true;
    if (!state->closing && !(seen->tcp_flags & TCP_SYN)) lifetime = OPEN_TCP_LIFETIME;
  } else if (!seen->flow.inside_port) {
    lifetime = OTHER_PROTOCOL_LIFETIME;
  }
  // Seldom written, so that processors can share the line.
  if (state->expires != now + lifetime) state->expires = now + lifetime;
}

// The uplink of a packet that has its flow's header.
static __always_inline __u8 place_flow(void* flows, const struct sighting* seen, __u8 class,
                                       __u8 chosen, __u8 usable, __u8 keeps, __u8 keeps_udp) {
  const __u32 now = seconds_now();
  struct flow_state* known = opens_connection(seen) ? NULL : find_flow(flows, &seen->flow, now);
  if (seen->is_error) return known && has_uplink(usable, known->uplink) ? known->uplink : chosen;
  struct flow_state state = {.uplink = chosen};
  if (known) {
    const bool may_move = seen->flow.protocol == IPPROTO_UDP && !known->came_in &&
                          (!known->moved_by || known->moved_by == class);
    if (has_uplink(may_move ? keeps_udp : keeps, known->uplink)) {
      renew(known, seen, now);
      return known->uplink;
    }
    state.came_in = known->came_in;
    if (has_uplink(usable, known->uplink)) state.moved_by = class;
  }
  if (chosen >= MAX_UPLINKS) return chosen;
  renew(&state, seen, now);
  bpf_map_update_elem(flows, &seen->flow, &state, BPF_ANY);
  return chosen;
}

// An entry of `uplinks`, UPLINK_NONE or UPLINK_REFUSED.
__noinline int choose_uplink(struct __sk_buff* skb, __u32 link_bytes, __u64 class) {
  struct sighting seen = {};
  sight(skb, link_bytes, &seen);
  const struct uplink_choice* choice = entry(&uplink_choices, seen.flow.is_ipv6);
  void* flows = entry(&flows_holder, 0);
  if (!choice || !flows || class >= CLASS_COUNT) return UPLINK_NONE;
  const __u8 owners = owners_of(seen.flow.inside, seen.flow.is_ipv6);
  if (owners) return first_uplink(owners);

  const struct uplink_flow pieces = fragments_of(&seen);
  if (seen.piece == PIECE_LATER) {
    const struct flow_state* first = find_flow(flows, &pieces, seconds_now());
    return first ? first->uplink : choice->of_class[class];
  }
  const __u8 slot = place_flow(flows, &seen, class, choice->of_class[class], choice->usable,
                               choice->keeps[class], choice->keeps_udp[class]);
  if (seen.piece == PIECE_FIRST && !seen.is_error) {
    const struct flow_state word = {.expires = seconds_now() + FRAGMENTS_LIFETIME, .uplink = slot};
    bpf_map_update_elem(flows, &pieces, &word, BPF_ANY);
  }
  return slot;
}

// At ingress, for a packet that matches only the default route. False if it must be dropped.
static __always_inline bool to_uplink(struct job job, const struct packet* packet) {
  const __u32 slot =
      choose_uplink(job.skb, job.link_bytes, job.config->class_of_dscp[packet->dscp & 63]);
  const struct uplink* uplink = entry(&uplinks, slot);
  if (uplink) {
    trace_port_out(job.config, uplink->ifindex);
    hand_over(job, number_of_uplink(job.config, slot), 0);
  }
  return slot != UPLINK_REFUSED;
}

// At the egress of an inside port, for a packet that may have come in by an uplink. Only here, past
// the firewall and DNAT, does it bear the addresses that its replies will have.
__noinline int note_arrival(struct __sk_buff* skb, __u32 link_bytes, __u32 slot) {
  const struct uplink* uplink = entry(&uplinks, slot);
  void* flows = entry(&flows_holder, 0);
  if (!uplink || !flows || !uplink->ifindex || uplink->ifindex != skb->ingress_ifindex) return 0;
  struct sighting seen = {};
  sight(skb, link_bytes, &seen);
  if (seen.is_error || seen.piece == PIECE_LATER) return 0;
  turn_round(&seen.flow);
  const __u32 now = seconds_now();
  struct flow_state* known = opens_connection(&seen) ? NULL : find_flow(flows, &seen.flow, now);
  // A straggler by the old uplink must not fetch back a flow that has moved.
  if (known && (known->uplink == slot || !known->came_in)) {
    renew(known, &seen, now);
    return 0;
  }
  struct flow_state state = {.uplink = slot, .came_in = true};
  renew(&state, &seen, now);
  bpf_map_update_elem(flows, &seen.flow, &state, BPF_ANY);
  return 0;
}

// MAX_UPLINKS if the port is none.
__noinline int uplink_of_port(__u32 ifindex) {
  for (int slot = 0; slot < MAX_UPLINKS; slot++) {
    const struct uplink* uplink = entry(&uplinks, slot);
    if (uplink && uplink->ifindex == ifindex) return slot;
  }
  return MAX_UPLINKS;
}

// The two programs on an uplink's port, which run before the others there.
static __always_inline int uplink_ingress(struct job job) {
  const __u32 slot = uplink_of_port(job.skb->ifindex);
  if (slot < MAX_UPLINKS) hand_over(job, number_of_uplink(job.config, slot), 0);
  return TC_ACT_UNSPEC;
}

static __always_inline int uplink_egress(struct job job) {
  struct __sk_buff* skb = job.skb;
  const bool is_ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);
  const __u32 slot = uplink_of_port(skb->ifindex);
  const struct uplink* here = entry(&uplinks, slot);
  const struct uplink_choice* choice = entry(&uplink_choices, is_ipv6);
  if (!here || !choice || skb->vlan_present || (!is_ipv6 && skb->protocol != bpf_htons(ETH_P_IP))) {
    return TC_ACT_UNSPEC;
  }
  job.link_bytes = here->bare_ip ? 0 : ETH_HLEN;
  struct sighting seen = {};
  __be32 source[4] = {};
  if (is_ipv6) {
    bpf_skb_load_bytes(skb, job.link_bytes + offsetof(struct ipv6hdr, saddr), source, 16);
  } else {
    bpf_skb_load_bytes(skb, job.link_bytes + offsetof(struct iphdr, saddr), source, 4);
  }
  const __u8 owners = owners_of(source, is_ipv6);
  if (!owners || has_uplink(owners, slot)) return TC_ACT_UNSPEC;

  const struct uplink* owner = entry(&uplinks, first_uplink(owners & choice->usable));
  if (!(owners & choice->usable) || !owner) {
    return leave_egress(job, REASON_wrong_source, TC_ACT_SHOT);
  }
  struct bpf_redir_neigh next = {.nh_family = is_ipv6 ? FAMILY_IPV6 : FAMILY_IPV4};
  const __u32* gateway = is_ipv6 ? owner->gateway[1] : owner->gateway[0];
  __builtin_memcpy(next.ipv6_nh, gateway, sizeof next.ipv6_nh);
  if (!gateway[0]) {
    sight_at(skb, job.link_bytes, is_ipv6, &seen);
    __builtin_memcpy(next.ipv6_nh, seen.flow.outside, sizeof next.ipv6_nh);
  }
  with_ethernet(job);
  return leave_egress(job, REASON_to_own_uplink,
                      (int)bpf_redirect_neigh(owner->ifindex, &next, sizeof next, 0));
}
