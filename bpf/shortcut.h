// Forwards to a host on a connected subnet without Linux's stack, but by its route and neighbour.
#pragma once

#include "trace.h"

enum { AF_INET = 2, AF_INET6 = 10 };

// Linux verifies a neighbour only while packets pass through its entry. TCP repeats itself, and so
// need do that only for one second in this many.
enum { SECONDS_PER_VERIFYING = 4 };

// False leaves the packet to Linux, which then resolves, delivers or objects.
__noinline int try_shortcut(struct __sk_buff* skb, const struct packet* packet) {
  const struct job job = {skb, entry(&settings, 0), ETH_HLEN};
  if (!packet || !job.config || packet->obstacle != REASON_forwarded || packet->ttl <= 1)
    return false;
  if (skb->mark & job.config->fwmark_mask) return false;  // egress must learn its uplink
  struct bpf_fib_lookup query = {.family = packet->is_ipv6 ? AF_INET6 : AF_INET,
                                 .tot_len = longest_segment(job, packet),
                                 .ifindex = skb->ifindex};
  if (!packet->is_ipv6) query.tos = packet->dscp << 2;
  __builtin_memcpy(query.ipv6_src, packet->source, sizeof query.ipv6_src);
  __builtin_memcpy(query.ipv6_dst, packet->destination, sizeof query.ipv6_dst);
  // A gateway's address replaces the host's. A packet that turns back may call for an ICMP
  // redirect.
  if (bpf_fib_lookup(skb, &query, sizeof query, BPF_FIB_LOOKUP_DIRECT) !=
          BPF_FIB_LKUP_RET_SUCCESS ||
      !same_address(query.ipv6_dst, packet->destination) || query.ifindex == skb->ifindex ||
      !fits_port(skb, packet, query.ifindex)) {
    return false;
  }
  trace_port_out(job.config, query.ifindex);
  age(job, packet);
  skb->mark |= job.config->fwmark_mask;
  skb->tc_index = ERRAND_SHORTCUT;
  struct ethhdr* ethernet = ethernet_header(frame_of(job));
  if (ethernet && packet->protocol == IPPROTO_TCP && job.config->seconds % SECONDS_PER_VERIFYING) {
    copy_mac(ethernet->h_dest, query.dmac);
    copy_mac(ethernet->h_source, query.smac);
    bpf_redirect(query.ifindex, 0);
  } else {
    struct bpf_redir_neigh next = {.nh_family = query.family};
    __builtin_memcpy(next.ipv6_nh, packet->destination, sizeof next.ipv6_nh);
    bpf_redirect_neigh(query.ifindex, &next, sizeof next, 0);
  }
  return true;
}
