// Packets that leave. This hook sees a lost carrier first, writes the marks of what Linux
// forwarded, and gives the host's own traffic its class and its repair.
#pragma once

#include "depart.h"
#include "forgery.h"
#include "uplink.h"
#include "visit.h"

// Beyond the verdicts of tc: the packet keeps its port, and tc_egress() has the last word.
enum { STAYS = 0x100, IS_OURS = 0x200, WAS_TRACED = 0x400 };
// Or it is decided afresh: by its address, or with the marks that it was handed.
enum { MAY_MOVE = 0x800, MUST_MOVE, MUST_MOVE_MARKED };

static __always_inline int send_on(enum reason reason) { return STAYS | reason; }

static __always_inline int redirect(struct job job, __u32 ifindex, __u32 adjacency,
                                    struct marks carried, enum reason reason) {
  if (!hand_over_marked(job, adjacency, carried)) {
    return leave_egress(job, REASON_marks_lost, TC_ACT_SHOT);
  }
  return leave_egress(job, reason, (int)bpf_redirect(ifindex, 0));
}

static __always_inline int to_relay(struct job job, __u32 adjacency, struct marks carried,
                                    enum reason reason) {
  address_to_relay(with_ethernet(job));
  return redirect(job, job.config->helper_ifindex, adjacency, carried, reason);
}

// The other port's egress hook sees the packet next, as one that is already decided.
static __always_inline int divert(struct job job, const struct packet* packet,
                                  struct decision decision, bool can_stay) {
  if (is_refusal(decision.reason)) return leave_egress(job, decision.reason, TC_ACT_SHOT);
  const struct adjacency* adjacency = entry(&adjacencies, decision.adjacency);
  if (decision.anycast_group) {
    if (decision.reason == REASON_no_member && can_stay) return send_on(decision.reason);
    can_stay = false;  // Linux's way may lead to another member
    if (decision.adjacency && adjacency && !adjacency->resolved) {
      return to_relay(job, decision.adjacency, decision.marks, REASON_unresolved);
    }
  }
  if (!adjacency || !adjacency->resolved || decision.reason == REASON_dead_next_hop) {
    if (can_stay) return send_on(adjacency && adjacency->resolved ? decision.reason : REASON_sent);
    return leave_egress(job, REASON_no_way_out, TC_ACT_SHOT);
  }
  if (!fits(job, packet, adjacency)) {
    if (can_stay && !decision.marks.repaired) return send_on(REASON_too_big);
    return to_relay(job, decision.adjacency, decision.marks, REASON_too_big);
  }
  write_macs(frame_of(with_ethernet(job)), adjacency, decision.marks);
  return redirect(job, adjacency->ifindex, decision.adjacency, decision.marks, decision.reason);
}

static __always_inline int reroute(struct job job, struct marks carried, bool can_stay) {
  struct visit visit = {};
  if (parse_skb(job, &visit.packet) != REASON_forwarded) {
    return leave_egress(job, REASON_no_way_out, TC_ACT_SHOT);
  }
  visit.decision.marks = (struct marks){.steering = carried.steering, .repaired = carried.repaired};
  decide_skb(job, &visit, (struct frame){});
  return divert(job, &visit.packet, visit.decision, can_stay);
}

static __always_inline int send_decided(struct job job, __u32 index,
                                        const struct adjacency* adjacency) {
  struct __sk_buff* skb = job.skb;
  const bool carrier = has_carrier(skb);
  if (is_errand(skb)) {
    set_carrier(index, carrier);
    if (!carrier || skb->tc_index == ERRAND_CARRIER_CHECK) return TC_ACT_STOLEN;
    return WAS_TRACED | (skb->tc_index == ERRAND_PROBE ? send_on(REASON_echo_sent) | IS_OURS
                                                       : send_on(REASON_wrapped));
  }
  struct marks carried = handed_marks(skb);
  if (carried.for_all) {
    struct packet packet = {};
    if (parse_skb(job, &packet) == REASON_forwarded && copy_to_members(job, &packet)) {
      return leave_egress(job, REASON_copied, TC_ACT_STOLEN);
    }
    carried.for_all = false;
  }
  if (!carrier) {
    set_carrier(index, false);
    return MUST_MOVE_MARKED;
  }
  if (needs_tunnel(adjacency, carried)) return to_relay(job, index, carried, REASON_needs_tunnel);
  if (is_marked(carried) && adjacency->resolved) write_macs(frame_of(job), adjacency, carried);
  return send_on(REASON_sent) | WAS_TRACED;
}

// Which of the group's next hops Linux took, or -1. On its own for the verifier's sake.
__noinline int hop_taken(const struct next_hop_group* group, const struct way_out* way) {
  for (int i = 0; group && way && i < MAX_NEXT_HOPS && i < group->count; i++) {
    const struct adjacency* adjacency = entry(&adjacencies, group->hops[i].adjacency);
    if (adjacency && adjacency->ifindex == way->ifindex &&
        same_mac(adjacency->neighbor_mac, way->neighbor_mac)) {
      return i;
    }
  }
  return -1;
}

// For what Linux routed by itself: the host's own packets, and those that no decision covers.
static __always_inline int send_undecided(struct job job) {
  struct __sk_buff* skb = job.skb;
  const struct settings* config = job.config;
  if (config->classifies) classify_leaving(skb, job.link_bytes);
  struct packet packet = {};
  if (parse_skb(job, &packet) != REASON_forwarded) return send_on(REASON_not_ip);
  if (is_forged_at_egress(job, &packet)) return leave_egress(job, REASON_forged, TC_ACT_SHOT);
  if (config->flow_buckets && is_icmp(&packet) && redirects_group(skb, job.link_bytes)) {
    return leave_egress(job, REASON_group_redirect, TC_ACT_SHOT);
  }
  // Such a packet never falls back to the main table's way.
  const bool strict = is_strict(config, packet.dscp);
  if (strict && leaves_classless(skb, job.link_bytes)) return send_on(REASON_pinned_to_link);
  const struct route route =
      route_of(find_leaf(packet.destination, packet.is_ipv6).index, &packet, config);
  if (anycast_group_at(route.leaf)) return MAY_MOVE;
  const struct next_hop_group* mirrored = entry(&next_hops, route.default_group);
  if (route.class_group == GROUP_NO_PATH) {
    return leave_egress(job, REASON_no_strict_path, TC_ACT_SHOT);
  }
  if (!route.group || !mirrored) return send_on(REASON_linux_route);
  // ND and single-hop protocols are for the link itself. So is an echo's answer, even where the
  // neighbour's address has an ordinary route.
  if ((route.group->kind == GROUP_ON_LINK && (packet.ttl == 1 || packet.ttl == 255)) ||
      (packet.ttl == 255 && packet.ports == port_pair(ECHO_PORT, ECHO_ANSWER_PORT))) {
    return send_on(REASON_pinned_to_link);
  }
  struct way_out way = {.ifindex = skb->ifindex};
  const struct ethhdr* ethernet = ethernet_header(frame_of(job));
  if (ethernet) copy_mac(way.neighbor_mac, ethernet->h_dest);
  const int taken = hop_taken(mirrored, &way);
  if (taken < 0) {
    if (config->mirror_lags && route.group->kind >= GROUP_EXITS && !has_carrier(skb))
      return MUST_MOVE;
    if (config->mirror_lags && (strict ? route.group->kind != GROUP_ON_LINK
                                       : bpf_map_lookup_elem(&withdrawn, &way) != NULL)) {
      return strict ? MUST_MOVE : MAY_MOVE;
    }
    return send_on(REASON_linux_route);  // by a policy rule, or a socket that is bound to the port
  }

  __u64 position = taken;
  barrier_var(position);
  const struct next_hop* linux_hop = &mirrored->hops[position & (MAX_NEXT_HOPS - 1)];
  const bool carrier = has_carrier(skb);
  if (!carrier) set_carrier(linux_hop->adjacency, false);
  const struct next_hop* hop =
      is_default(route) ? linux_hop : hop_of_flow(route.group, &packet, config);
  const struct decision decision = take(route.group, hop, false);
  const bool needs_exit = route.group->kind == GROUP_HELD_EXITS ||
                          (route.group->kind == GROUP_EXITS && decision.reason != REASON_forwarded);
  if (decision.adjacency == linux_hop->adjacency && !decision.marks.repaired && !needs_exit) {
    return send_on(decision.reason == REASON_forwarded ? REASON_sent : decision.reason);
  }
  // The other way might lead into the very tunnel.
  if (skb->ingress_ifindex == 0 && is_tunnelled(skb)) return send_on(REASON_pinned_to_link);
  if (needs_exit) return carrier && !strict ? MAY_MOVE : MUST_MOVE;
  return divert(job, &packet, decision, carrier && !strict);
}

static __always_inline int choose_port(struct job job) {
  const __u32 mask = job.config->fwmark_mask;
  const bool all_ones = (job.skb->mark & mask) == mask;
  const __u32 index = take_adjacency(job);
  if (all_ones) {
    // The daemon's sockets set that; so does ingress, on a shortcut or where it has no route.
    if (job.skb->ingress_ifindex == 0) return send_on(REASON_pinned_to_link) | IS_OURS;
    if (job.skb->tc_index == ERRAND_SHORTCUT) {
      job.skb->tc_index = 0;
      return send_on(REASON_linux_route);
    }
  } else if (index) {
    const struct adjacency* adjacency = entry(&adjacencies, index);
    if (adjacency && adjacency->ifindex == job.skb->ifindex)
      return send_decided(job, index, adjacency);
    note_arrival(job.skb, job.link_bytes, number_of_uplink(job.config, index));
  }
  return send_undecided(job);
}

// A packet that only goes on as an earlier hook decided is no news to a trace.
static __always_inline bool is_news(struct job job, int verdict) {
  if (verdict & WAS_TRACED) return false;
  const struct port_policy* port = policy_of(job.skb->ingress_ifindex);
  return !port || !port->has_ingress;
}

static __always_inline int tc_egress(struct job job) {
  int verdict = choose_port(job);
  if (verdict >= MAY_MOVE) {
    verdict = reroute(job, verdict == MUST_MOVE_MARKED ? handed_marks(job.skb) : (struct marks){},
                      verdict == MAY_MOVE);
  }
  if (verdict < STAYS) return verdict;
  if (job.config->watches_departures && !depart(job.skb, job.link_bytes, verdict & IS_OURS)) {
    return leave_egress(job, REASON_barred, TC_ACT_SHOT);
  }
  const enum reason reason = verdict & (STAYS - 1);
  if (is_traced(job.config) && is_news(job, verdict)) {
    trace_departure(job.skb, job.link_bytes, reason, TC_ACT_UNSPEC);
  }
  return leave(HOOK_TC_EGRESS, reason, TC_ACT_UNSPEC);
}

// Linux deletes the routes of a port that is switched off, and then finds the helper device.
static __always_inline int helper_egress(struct job job) {
  if (is_for_relay(job)) return TC_ACT_UNSPEC;
  if (job.config->classifies) classify_leaving(job.skb, job.link_bytes);
  return reroute(job, take_adjacency(job) ? handed_marks(job.skb) : (struct marks){}, false);
}
