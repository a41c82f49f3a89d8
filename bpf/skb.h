// What the tc programs read from a socket buffer, and how one hands a decision to the next.
//
// Our bits of the fwmark name the adjacency, so that a rule can pick its table. The marks would
// not fit beside other programs' bits; they ride in tc_index, which forwarding leaves alone.
#pragma once

#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>

#include "carrier.h"
#include "decide.h"
#include "parking.h"

// A tc_index is a repair mark with INDEX_REPAIRED; or a place of parked marks with INDEX_PARKED; or
// else one of the errands, which must leave by their own adjacency or not at all.
enum { INDEX_REPAIRED = MAX_MARKS, INDEX_PARKED = 0xa000, INDEX_KINDS = 0xe000 };
enum errand {
  ERRAND_PROBE = MARK_IS_TUNNEL,
  ERRAND_CARRIER_CHECK,
  ERRAND_WRAPPED,
  ERRAND_SHORTCUT
};

// What every step of a tc program works on.
struct job {
  struct __sk_buff* skb;
  const struct settings* config;
  __u32 link_bytes;  // as in a frame
};

static __always_inline bool is_tunnelled(struct __sk_buff* skb) {
  const struct sk_buff* kernel_skb = (const struct sk_buff*)skb;
  return BPF_CORE_READ(kernel_skb, inner_network_header) >
         BPF_CORE_READ(kernel_skb, network_header);
}

static __always_inline struct frame frame_of(struct job job) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the context holds pointers as numbers
  return (struct frame){(void*)(long)job.skb->data, (void*)(long)job.skb->data_end, job.link_bytes};
}

static __always_inline enum reason parse_skb(struct job job, struct packet* out) {
  struct __sk_buff* skb = job.skb;
  if (skb->vlan_present) return REASON_not_ip;
  struct frame frame = frame_of(job);
  // TCP keeps only its headers in the linear part, and they are all that we read of it.
  if (ip_header(frame) + sizeof(struct ipv6hdr) + 8 > frame.end &&
      frame.end - frame.start < skb->len) {
    bpf_skb_pull_data(skb, skb->len < HEADER_BYTES ? skb->len : HEADER_BYTES);
    frame = frame_of(job);
  }
  return parse(frame, skb->protocol, skb->len, out);
}

// Gives the packet an Ethernet header if it has none. A redirect takes it off where it must.
static __always_inline struct job with_ethernet(struct job job) {
  if (job.link_bytes == 0) {
    const __be16 ethertype = job.skb->protocol;
    bpf_skb_change_head(job.skb, ETH_HLEN, 0);
    bpf_skb_store_bytes(job.skb, 2 * ETH_ALEN, &ethertype, sizeof ethertype, 0);
  }
  return (struct job){job.skb, job.config, ETH_HLEN};
}

// Of the packets that a merged one will become.
static __always_inline __u32 longest_segment(struct job job, const struct packet* packet) {
  const __u32 payload = job.skb->gso_size;
  if (!payload) return packet->length;
  enum { TCP_DATA_OFFSET = 12, UDP_HEADER_WORDS = 2, MOST_TCP_HEADER_WORDS = 15 };
  __u32 words = UDP_HEADER_WORDS;
  if (packet->protocol == IPPROTO_TCP) {
    const struct frame frame = frame_of(job);
    const __u8* offset = ip_header(frame) + ip_header_bytes(packet) + TCP_DATA_OFFSET;
    words = (void*)(offset + 1) <= frame.end ? *offset >> 4 : MOST_TCP_HEADER_WORDS;
  }
  return ip_header_bytes(packet) + 4 * words + payload;
}

// What is merged and is not TCP may be a tunnel's, whose segments' size only the kernel knows.
static __always_inline bool fits_port(struct __sk_buff* skb, const struct packet* packet,
                                      __u32 ifindex) {
  __u32 mtu = 0;
  return packet->protocol == IPPROTO_TCP || !skb->gso_size ||
         bpf_check_mtu(skb, ifindex, &mtu, 0, BPF_MTU_CHK_SEGS) == 0;
}

static __always_inline bool fits(struct job job, const struct packet* packet,
                                 const struct adjacency* adjacency) {
  return packet->length <= adjacency->mtu || (longest_segment(job, packet) <= adjacency->mtu &&
                                              fits_port(job.skb, packet, adjacency->ifindex));
}

// Takes one from the TTL.
static __always_inline void age(struct job job, const struct packet* packet) {
  decrement_ttl(frame_of(job), packet);
  // IPv4's header checksum makes up for its TTL; a sum of the whole packet must follow IPv6's.
  if (packet->is_ipv6) bpf_csum_update(job.skb, ~(__u32)bpf_htons(1));
}

static __always_inline void hand_over(struct job job, __u32 adjacency, __u16 tc_index) {
  const __u32 mask = job.config->fwmark_mask;
  job.skb->mark = (job.skb->mark & ~mask) | (adjacency << (job.config->fwmark_shift & 31) & mask);
  job.skb->tc_index = tc_index;
}

// False if there is no room for the marks, and the packet must be dropped.
static __always_inline bool hand_over_marked(struct job job, __u32 adjacency,
                                             struct marks carried) {
  int index = carried.repaired ? carried.repair | INDEX_REPAIRED : 0;
  if (carried.steering || carried.for_all)
    index = park(packed(carried), job.config->seconds) | INDEX_PARKED;
  hand_over(job, adjacency, index);
  return index >= 0;
}

// The verdict that passes a decided packet to Linux. A later filter that accepted it would
// overwrite tc_index, so a marked packet skips those; for ours, the class id becomes the index.
static __always_inline int keeping_marks(struct __sk_buff* skb, struct marks carried) {
  if (!is_marked(carried) && !carried.for_all) return TC_ACT_UNSPEC;
  skb->tc_classid = skb->tc_index;
  return TC_ACT_OK;
}

// Clears our bits, or a tunnel would route its outer packet by them.
static __always_inline __u32 take_adjacency(struct job job) {
  const __u32 bits = job.skb->mark & job.config->fwmark_mask;
  if (bits) job.skb->mark ^= bits;
  return bits >> (job.config->fwmark_shift & 31);
}

static __always_inline bool is_errand(const struct __sk_buff* skb) {
  return (skb->tc_index & INDEX_KINDS) == MARK_IS_TUNNEL;
}

static __always_inline struct marks handed_marks(const struct __sk_buff* skb) {
  const __u16 index = skb->tc_index;
  if ((index & INDEX_KINDS) == INDEX_PARKED) return parked_at(index & ~INDEX_KINDS);
  if (!(index & INDEX_REPAIRED)) return (struct marks){};
  return (struct marks){.repair = index & ~INDEX_REPAIRED, .repaired = true};
}

// A frame with no destination address crosses the helper device, and comes to the relay program:
// in segments, with its checksums filled in, and with the protocol that its header names.
static __always_inline void address_to_relay(struct job job) {
  const __u8 nobody[ETH_ALEN] = {};
  bpf_skb_store_bytes(job.skb, 0, nobody, sizeof nobody, 0);
}

static __always_inline bool is_for_relay(struct job job) {
  const __u16 nobody[3] = {};
  const struct ethhdr* ethernet = ethernet_header(frame_of(job));
  return ethernet && same_mac(ethernet->h_dest, nobody);
}
