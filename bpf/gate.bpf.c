// The filter of the daemon's datagram sockets. It drops a flood before it is queued, and so before
// it takes the room or the time of what other ports bring.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "gate_maps.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, MAX_GATES);
  __type(key, __u32);  // a UDP port, or 0 for OSPF
  __type(value, struct gate);
} gates SEC(".maps");

struct inlet {
  __u32 ifindex;
  __u16 udp_port;
  // Its TTL is not 255. So a flood from afar leaves the neighbour on that port its own allowance.
  __u16 may_be_routed;
};

struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 1024);
  __type(key, struct inlet);
  __type(value, __u64);  // the time up to which its allowance is spent
} gate_inlets SEC(".maps");

enum { DROP = 0, KEEP = -1 };

static __always_inline __u8 header_byte(const struct __sk_buff* skb, __u32 offset) {
  __u8 byte = 0;
  bpf_skb_load_bytes_relative(skb, offset, &byte, sizeof byte, BPF_HDR_START_NET);
  return byte;
}

static __always_inline int admit(const struct __sk_buff* skb, __u32 udp_port) {
  struct gate* gate = bpf_map_lookup_elem(&gates, &udp_port);
  if (!gate) return KEEP;
  const __u8 ttl = header_byte(skb, skb->protocol == bpf_htons(ETH_P_IPV6)
                                        ? __builtin_offsetof(struct ipv6hdr, hop_limit)
                                        : __builtin_offsetof(struct iphdr, ttl));
  const struct inlet inlet = {skb->ingress_ifindex, udp_port, ttl != 255};
  const __u64 now = bpf_ktime_get_ns();
  __u64* spent = bpf_map_lookup_elem(&gate_inlets, &inlet);
  if (!spent) {
    bpf_map_update_elem(&gate_inlets, &inlet, &now, BPF_NOEXIST);
    return KEEP;
  }
  const __u64 next = (*spent > now ? *spent : now) + gate->interval_ns;
  if (next > now + gate->burst_ns) {
    __sync_fetch_and_add(&gate->dropped, 1);
    return DROP;
  }
  *spent = next;
  return KEEP;
}

SEC("socket")
int byway_ospf_gate(struct __sk_buff* skb) { return admit(skb, 0); }

// Here the packet begins with its UDP header.
SEC("socket")
int byway_udp_gate(struct __sk_buff* skb) {
  __be16 ports[2] = {};
  bpf_skb_load_bytes(skb, 0, ports, sizeof ports);
  return admit(skb, bpf_ntohs(ports[1]));
}
