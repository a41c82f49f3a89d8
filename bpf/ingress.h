// Packets that arrive, at XDP and at tc. What XDP passes on, tc decides again.
#pragma once

#include <linux/if_packet.h>

#include "depart.h"
#include "echo.h"
#include "shortcut.h"
#include "speakers.h"
#include "too_big.h"
#include "tunnel.h"
#include "uplink.h"

// Re-marks the packet. False if tc must.
static __always_inline bool classify_frame(struct frame frame, __u32 ifindex,
                                           struct packet* packet) {
  const struct port_policy* port = policy_of(ifindex);
  if (!port || !port->classifies) return true;
  if (hides_ports(packet)) return false;
  const struct flow flow = flow_of(packet);
  const __u8 dscp = dscp_by_rules(&flow, port->trusted);
  if (dscp != packet->dscp) remark_frame(frame, packet->is_ipv6, dscp);
  packet->dscp = dscp;
  return true;
}

static __always_inline int xdp_ingress(struct xdp_md* context) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the context holds pointers as numbers
  const struct frame frame = {(void*)(long)context->data, (void*)(long)context->data_end, ETH_HLEN};
  const __u32 ifindex = context->ingress_ifindex;
  const struct settings* config = entry(&settings, 0);
  const struct xdp_port* port = entry(&xdp_ports, ifindex % XDP_PORT_SLOTS);
  if (!config || config->linux_forwards == LINUX_ON_ALL_PORTS) {
    return leave(HOOK_XDP, REASON_kernel_mode, XDP_PASS);
  }
  const struct ethhdr* ethernet = ethernet_header(frame);
  if (!port || !ethernet || !same_mac(ethernet->h_dest, port->mac)) {
    return leave(HOOK_XDP, REASON_not_our_mac, XDP_PASS);
  }
  struct visit visit = {};
  struct packet* packet = &visit.packet;
  const enum reason parsed = parse(frame, ethernet->h_proto, frame.end - frame.start, packet);
  if (parsed != REASON_forwarded) {
    return leave(HOOK_XDP, parsed, parsed == REASON_malformed ? XDP_DROP : XDP_PASS);
  }
  if ((may_be_forged(packet) && is_edge(ifindex)) ||
      (config->classifies && !classify_frame(frame, ifindex, packet))) {
    return leave(HOOK_XDP, REASON_hidden_ports, XDP_PASS);
  }
  visit.decision.marks = read_marks(frame, ifindex);
  if (is_traced(config)) begin_trace(&visit, HOOK_XDP, ifindex);
  decide(&visit, config);
  if (visit.decision.anycast_group) {
    if (!packet->ports) return leave(HOOK_XDP, REASON_hidden_ports, XDP_PASS);
    take_flow_from_packet(&visit);
    visit.tcp_flags = tcp_flags_in(frame, packet);
    serve(&visit);
  } else if (visit.decision.exits) {
    note_sender(&visit, ifindex, frame);
    choose_exit(&visit);
  }
  const struct decision* decision = &visit.decision;
  const struct adjacency* adjacency = entry(&adjacencies, decision->adjacency);
  if (!decision->adjacency || !adjacency) {
    if (!is_refusal(decision->reason)) return leave(HOOK_XDP, decision->reason, XDP_PASS);
    return conclude(config, &visit, HOOK_XDP, decision->reason, XDP_DROP);
  }

  const enum reason blocked = obstacle(packet, adjacency);
  if (blocked != REASON_forwarded) return leave(HOOK_XDP, blocked, XDP_PASS);
  if (packet->length > adjacency->mtu) return leave(HOOK_XDP, REASON_too_big, XDP_PASS);
  if (!adjacency->takes_xdp || !seems_to_have_carrier(context, decision->adjacency, adjacency)) {
    return leave(HOOK_XDP, REASON_port_lacks_xdp, XDP_PASS);
  }
  if (needs_tunnel(adjacency, decision->marks))
    return leave(HOOK_XDP, REASON_needs_tunnel, XDP_PASS);
  if (config->watches_departures) {
    if (is_barred(config, adjacency->ifindex, packet->dscp)) {
      return conclude(config, &visit, HOOK_XDP, REASON_barred, XDP_DROP);
    }
    count_sent(adjacency->ifindex, config->class_of_dscp[packet->dscp & 63],
               frame.end - frame.start);
  }
  decrement_ttl(frame, packet);
  write_macs(frame, adjacency, decision->marks);
  if (is_traced(config)) trace_arrival(&visit, HOOK_XDP, decision->reason, XDP_REDIRECT);
  return leave(HOOK_XDP, decision->reason, (int)bpf_redirect(adjacency->ifindex, 0));
}

// TC_ACT_UNSPEC lets other programs' filters run after ours.
static __always_inline int to_linux(enum reason reason) {
  return leave(HOOK_TC_INGRESS, reason, TC_ACT_UNSPEC);
}

struct outcome {
  enum reason reason;
  int verdict;
};

static __always_inline struct outcome passed(enum reason reason) {
  return (struct outcome){reason, TC_ACT_UNSPEC};
}

static __always_inline struct outcome dropped(enum reason reason) {
  return (struct outcome){reason, TC_ACT_SHOT};
}

// For a packet that the decision gives no adjacency.
static __always_inline struct outcome keep(struct job job, const struct packet* packet,
                                           enum reason reason) {
  if (is_refusal(reason)) return dropped(reason);
  if (reason == REASON_uplink && !to_uplink(job, packet)) return dropped(REASON_no_fit_uplink);
  // All ones skips the fallback table, so that Linux answers "unreachable".
  if (reason == REASON_no_route) job.skb->mark |= job.config->fwmark_mask;
  return passed(reason);
}

static __always_inline struct outcome through_linux(struct job job, const struct packet* packet,
                                                    struct decision decision,
                                                    const struct adjacency* adjacency,
                                                    enum reason blocked) {
  // That port may have no program to stop it.
  if (!adjacency->resolved && is_barred(job.config, adjacency->ifindex, packet->dscp)) {
    return dropped(REASON_barred);
  }
  // Where the main table agrees, it gets the last word: NAT may yet change the destination.
  if (!decision.as_linux && !hand_over_marked(job, decision.adjacency, decision.marks)) {
    return dropped(REASON_marks_lost);
  }
  if (blocked == REASON_forwarded) {
    blocked = decision.reason == REASON_forwarded ? REASON_kernel_mode : decision.reason;
  }
  return (struct outcome){blocked, keeping_marks(job.skb, decision.marks)};
}

static __always_inline bool is_kernel_mode(struct job job) {
  if (job.config->linux_forwards == LINUX_ON_NO_PORT) return false;
  if (job.config->linux_forwards == LINUX_ON_ALL_PORTS) return true;
  const struct port_policy* port = policy_of(job.skb->ifindex);
  return !port || port->linux_forwards;
}

static __always_inline struct outcome forward(struct job job, struct visit* visit) {
  const struct packet* packet = &visit->packet;
  struct __sk_buff* skb = job.skb;
  decide_skb(job, visit, frame_of(job));
  const struct decision* decision = &visit->decision;
  if (decision->marks.for_all && is_local_group(packet)) {
    // Our own member's copy is the packet itself, which can take no Ethernet header.
    if (job.link_bytes != 0) copy_to_members(job, packet);
    hand_over(job, 0, 0);
    return passed(REASON_copied);
  }
  if (decision->reason == REASON_linux_route && decision->as_linux && job.link_bytes != 0 &&
      job.config->takes_shortcuts && !is_kernel_mode(job) && try_shortcut(skb, packet)) {
    return (struct outcome){REASON_linux_route, TC_ACT_REDIRECT};
  }
  const struct adjacency* adjacency = entry(&adjacencies, decision->adjacency);
  if (!decision->adjacency || !adjacency) return keep(job, packet, decision->reason);
  enum reason blocked = obstacle(packet, adjacency);
  if (blocked == REASON_forwarded && !fits(job, packet, adjacency)) blocked = REASON_too_big;
  if (blocked != REASON_forwarded || job.link_bytes == 0 || is_kernel_mode(job)) {
    if (!(decision->anycast_group || decision->marks.steering) || !is_local_group(packet)) {
      return through_linux(job, packet, *decision, adjacency, blocked);
    }
    if (blocked == REASON_too_big && answer_too_big(skb, job.link_bytes, adjacency->mtu)) {
      return (struct outcome){REASON_too_big, TC_ACT_REDIRECT};
    }
    if (blocked != REASON_forwarded) return dropped(REASON_not_for_us);
  }
  age(job, packet);
  write_macs(frame_of(with_ethernet(job)), adjacency, decision->marks);
  if (!hand_over_marked(job, decision->adjacency, decision->marks)) {
    return dropped(REASON_marks_lost);
  }
  return (struct outcome){decision->reason, (int)bpf_redirect(adjacency->ifindex, 0)};
}

static __always_inline int tc_ingress(struct job job) {
  struct __sk_buff* skb = job.skb;
  if (skb->pkt_type == PACKET_OTHERHOST) return to_linux(REASON_not_our_mac);
  struct visit visit = {};
  struct packet* packet = &visit.packet;
  const enum reason parsed = parse_skb(job, packet);
  if (parsed == REASON_malformed) return leave(HOOK_TC_INGRESS, parsed, TC_ACT_SHOT);
  if (parsed != REASON_forwarded) {
    note_arp(job);
    return to_linux(parsed);
  }
  note_speaker(job, packet);
  if (skb->pkt_type != PACKET_HOST) return to_linux(REASON_linux_route);
  const int echo_verdict = receive_echo(job, packet);
  if (echo_verdict != NOT_AN_ECHO) return echo_verdict;

  if (is_forged_at_ingress(job, packet)) {
    if (is_traced(job.config)) begin_trace(&visit, HOOK_TC_INGRESS, skb->ifindex);
    return conclude(job.config, &visit, HOOK_TC_INGRESS, REASON_forged, TC_ACT_SHOT);
  }
  visit.decision.marks = read_marks(frame_of(job), skb->ifindex);
  if (unwrap(job, packet, &visit.decision.marks)) {
    *packet = (struct packet){};
    if (parse_skb(job, packet) != REASON_forwarded) {
      return leave(HOOK_TC_INGRESS, REASON_malformed, TC_ACT_SHOT);
    }
  }
  if (job.config->classifies) packet->dscp = classify_arriving(skb, job.link_bytes, packet->dscp);
  if (is_traced(job.config)) begin_trace(&visit, HOOK_TC_INGRESS, skb->ifindex);
  const struct outcome outcome = forward(job, &visit);
  return conclude(job.config, &visit, HOOK_TC_INGRESS, outcome.reason, outcome.verdict);
}
