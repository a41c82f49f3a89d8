// The UDP encapsulation, which carries marks where a source MAC address cannot.
#pragma once

#include <linux/if_packet.h>

#include "forgery.h"
#include "trace.h"
#include "visit.h"

enum { TUNNEL_TTL = 64, IPV4_DONT_FRAGMENT = 0x4000, FIRST_DYNAMIC_PORT = 49152 };

struct tunnel_transport {
  struct udphdr udp;
  struct tunnel_header header;
};

// The key alone says that a packet is for us: only routers can read the LSA that holds it.
static __always_inline bool unwrap(struct job job, const struct packet* packet,
                                   struct marks* carried) {
  if (!is_to_tunnel_port(packet) || !has_tunnel_shape(job.skb, job.link_bytes, packet))
    return false;
  struct tunnel_header header;
  const __u32 offset = job.link_bytes + tunnel_bytes(packet) - sizeof header;
  if (bpf_skb_load_bytes(job.skb, offset, &header, sizeof header) != 0) return false;
  const __u32 key = job.config->tunnel_key;
  const __u32 flags = bpf_ntohl(header.seal) ^ key ^ TUNNEL_VERSION << 8;
  if (key == 0 || (flags & ~TUNNEL_REPAIRED) ||
      bpf_skb_adjust_room(job.skb, -(int)tunnel_bytes(packet), BPF_ADJ_ROOM_MAC, 0) != 0) {
    return false;
  }
  *carried = marks_in(bpf_ntohl(header.marks), flags);
  return true;
}

static __always_inline long insert(struct job job, __u32 offset, const void* bytes, __u32 size) {
  return bpf_skb_store_bytes(job.skb, ETH_HLEN + offset, bytes, size, BPF_F_RECOMPUTE_CSUM);
}

// The outer header has the packet's DSCP, and no ECN: nothing would carry a congestion mark inward.
static __always_inline long insert_ip(struct job job, const struct packet* packet,
                                      const struct tunnel* tunnel, __u16 udp_length) {
  if (packet->is_ipv6) {
    struct ipv6hdr ip = {
        .payload_len = bpf_htons(udp_length), .nexthdr = IPPROTO_UDP, .hop_limit = TUNNEL_TTL};
    *(__be16*)&ip = bpf_htons(6 << 12 | packet->dscp << 6);
    __builtin_memcpy(&ip.saddr, tunnel->source, sizeof ip.saddr);
    __builtin_memcpy(&ip.daddr, tunnel->destination, sizeof ip.daddr);
    return insert(job, 0, &ip, sizeof ip);
  }
  struct iphdr ip = {.version = 4,
                     .ihl = 5,
                     .tos = packet->dscp << 2,
                     .tot_len = bpf_htons(sizeof ip + udp_length),
                     .frag_off = bpf_htons(IPV4_DONT_FRAGMENT),
                     .ttl = TUNNEL_TTL,
                     .protocol = IPPROTO_UDP};
  __builtin_memcpy(&ip.saddr, tunnel->source, sizeof ip.saddr);
  __builtin_memcpy(&ip.daddr, tunnel->destination, sizeof ip.daddr);
  ip.check = ~header_sum(&ip);
  return insert(job, 0, &ip, sizeof ip);
}

static __always_inline bool wrap(struct job job, const struct packet* packet,
                                 const struct tunnel* tunnel, struct marks carried) {
  const __u16 udp_length = job.skb->len - ETH_HLEN + sizeof(struct tunnel_transport);
  // The source port lets routers on the way share the flows among their paths.
  const __u16 flow_port = FIRST_DYNAMIC_PORT | flow_hash(packet, job.config->hash_seed);
  const struct tunnel_transport transport = {
      {bpf_htons(flow_port), bpf_htons(TUNNEL_PORT), bpf_htons(udp_length), 0},
      {bpf_htonl(mark_word(carried.steering, carried.repair)),
       bpf_htonl(tunnel->key ^ TUNNEL_VERSION << 8 ^ (carried.repaired ? TUNNEL_REPAIRED : 0))}};
  return bpf_skb_adjust_room(job.skb, (int)tunnel_bytes(packet), BPF_ADJ_ROOM_MAC, 0) == 0 &&
         insert_ip(job, packet, tunnel, udp_length) == 0 &&
         insert(job, ip_header_bytes(packet), &transport, sizeof transport) == 0;
}

// Runs on what has crossed the helper device, and so is a plain packet whatever offloads made it.
static __always_inline int relay(struct job job) {
  const __u32 index = take_adjacency(job);
  const struct adjacency* adjacency = entry(&adjacencies, index);
  if (!index || !adjacency) return TC_ACT_SHOT;
  if (is_errand(job.skb)) {
    hand_over(job, index, job.skb->tc_index);
    return (int)bpf_redirect(adjacency->ifindex, 0);
  }
  struct marks carried = handed_marks(job.skb);
  const __u16 mark = carried.repair;
  const bool crosses_routers = mark & MARK_IS_TUNNEL;
  const struct tunnel* tunnel = entry(&tunnels, crosses_routers ? mark & ~MARK_IS_TUNNEL : index);
  struct packet packet = {};
  if (!tunnel || parse_skb(job, &packet) != REASON_forwarded) {
    return leave_egress(job, REASON_no_way_out, TC_ACT_SHOT);
  }
  if (packet.length > adjacency->mtu || !needs_tunnel(adjacency, carried)) {
    // Linux forwards it by the adjacency's table, and so fragments it or answers "too big".
    if (is_local_group(&packet)) return leave_egress(job, REASON_not_for_us, TC_ACT_SHOT);
    hand_over(job, index, job.skb->tc_index);
    bpf_skb_change_type(job.skb, PACKET_HOST);
    return keeping_marks(job.skb, carried);
  }
  if (crosses_routers) carried.repair = tunnel->repair_mark;
  __u32 length = packet.length + tunnel_bytes(&packet);
  if (bpf_check_mtu(job.skb, adjacency->ifindex, &length, 0, 0) != 0) {
    // Where no room could be kept, a packet can do without its repaired bit, but not its marks.
    if (mark || carried.steering) return leave_egress(job, REASON_too_big, TC_ACT_SHOT);
  } else if (!wrap(job, &packet, tunnel, carried)) {
    return leave_egress(job, REASON_no_way_out, TC_ACT_SHOT);
  }
  write_macs(frame_of(job), adjacency, (struct marks){});
  hand_over(job, index, ERRAND_WRAPPED);
  return (int)bpf_redirect(adjacency->ifindex, 0);
}
