// Where an anycast address is the router's own, Linux forwards nothing to it, and so cannot say
// that a packet for another member is too big. This says so in its place, from the group's address.
#pragma once

#include "flow.h"

enum { ANSWER_TTL = 64, QUOTED_BYTES = 64 };

// RFC 1191, section 4, and RFC 4443, section 3.2.
struct too_big {
  __u8 type;
  __u8 code;
  __u16 checksum;
  __be32 mtu;
  __be32 quoted[QUOTED_BYTES / 4];
};

static __always_inline __u16 folded(__u32 sum) {
  sum = (sum & 0xffff) + (sum >> 16);
  return ~(sum + (sum >> 16));
}

// Both turn the packet's own header into the answer's. False if no answer is due.
static __always_inline bool address_ipv4_answer(struct iphdr* ip, struct too_big* answer) {
  enum { UNREACHABLE = 3, FRAGMENTATION_NEEDED = 4 };
  // Even if it may be fragmented: nothing here can do that, and the sender then will.
  if (ip->frag_off & bpf_htons(IPV4_FRAGMENT_OFFSET)) return false;
  *ip = (struct iphdr){.version = 4,
                       .ihl = 5,
                       .tot_len = bpf_htons(sizeof *ip + sizeof *answer),
                       .ttl = ANSWER_TTL,
                       .protocol = IPPROTO_ICMP,
                       .saddr = ip->daddr,
                       .daddr = ip->saddr};
  ip->check = ~header_sum(ip);
  answer->type = UNREACHABLE;
  answer->code = FRAGMENTATION_NEEDED;
  answer->checksum = folded(bpf_csum_diff(NULL, 0, (__be32*)answer, sizeof *answer, 0));
  return true;
}

static __always_inline bool address_ipv6_answer(struct ipv6hdr* ip, struct too_big* answer) {
  enum { PACKET_TOO_BIG = 2 };
  const struct ipv6hdr* quoted = (const struct ipv6hdr*)answer->quoted;
  *ip = (struct ipv6hdr){.version = 6,
                         .payload_len = bpf_htons(sizeof *answer),
                         .nexthdr = IPPROTO_ICMPV6,
                         .hop_limit = ANSWER_TTL,
                         .saddr = quoted->daddr,
                         .daddr = quoted->saddr};
  answer->type = PACKET_TOO_BIG;
  __u32 sum = bpf_htonl(sizeof *answer + IPPROTO_ICMPV6);
  sum = bpf_csum_diff(NULL, 0, (__be32*)&ip->saddr, 2 * sizeof ip->saddr, sum);
  answer->checksum = folded(bpf_csum_diff(NULL, 0, (__be32*)answer, sizeof *answer, sum));
  return true;
}

// At ingress; false if the packet must be dropped instead. The answer is the packet itself, cut
// short and redirected, so it amplifies nothing.
__noinline int answer_too_big(struct __sk_buff* skb, __u32 link_bytes, __u32 mtu) {
  const struct job job = {skb, NULL, link_bytes ? ETH_HLEN : 0};
  const bool is_ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);
  const __u32 header_bytes = is_ipv6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr);
  struct too_big answer = {.mtu = bpf_htonl(mtu)};
  if (bpf_skb_load_bytes(skb, job.link_bytes, answer.quoted, sizeof answer.quoted) != 0 ||
      bpf_skb_change_tail(skb, job.link_bytes + header_bytes + sizeof answer, 0) != 0) {
    return false;
  }
  const struct frame frame = frame_of(with_ethernet(job));
  struct ethhdr* ethernet = ethernet_header(frame);
  if (!ethernet || ip_header(frame) + sizeof(struct ipv6hdr) > frame.end ||
      !(is_ipv6 ? address_ipv6_answer(ip_header(frame), &answer)
                : address_ipv4_answer(ip_header(frame), &answer))) {
    return false;
  }
  const struct station* neighbor = is_marked(read_marks(frame, skb->ifindex))
                                       ? byway_neighbor(skb->ifindex, ethernet->h_source[1])
                                       : NULL;
  __u16 sender[3];
  copy_mac(sender, neighbor ? neighbor->mac : ethernet->h_source);
  copy_mac(ethernet->h_source, ethernet->h_dest);
  copy_mac(ethernet->h_dest, sender);
  bpf_skb_store_bytes(skb, ETH_HLEN + header_bytes, &answer, sizeof answer, 0);
  return bpf_redirect(skb->ifindex, 0) == TC_ACT_REDIRECT;
}
