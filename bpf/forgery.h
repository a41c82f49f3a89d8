// What only a router of the domain may send. It is stopped where it would enter: one hop on, it
// could not be told from the real thing.
#pragma once

#include <linux/udp.h>

#include "classify.h"

static __always_inline __u32 tunnel_bytes(const struct packet* packet) {
  return packet->is_ipv6 ? IPV6_TUNNEL_BYTES : IPV4_TUNNEL_BYTES;
}

static __always_inline bool is_to_tunnel_port(const struct packet* packet) {
  return (packet->ports & port_pair(0, 0xffff)) == port_pair(0, TUNNEL_PORT) &&
         packet->protocol == IPPROTO_UDP;
}

// All that the encapsulation must have but the key. Other traffic to its port has a checksum, or
// holds no IP packet.
__noinline int has_tunnel_shape(struct __sk_buff* skb, __u32 link_bytes,
                                const struct packet* packet) {
  if (!packet || packet->length < tunnel_bytes(packet)) return false;
  struct {
    struct udphdr udp;
    struct tunnel_header header;
    __be16 inner[3];
  } found;
  if (bpf_skb_load_bytes(skb, link_bytes + ip_header_bytes(packet), &found, sizeof found) != 0 ||
      found.udp.check != 0 || bpf_ntohs(found.inner[0]) >> 12 != (packet->is_ipv6 ? 6 : 4)) {
    return false;
  }
  const __u32 length = packet->is_ipv6 ? sizeof(struct ipv6hdr) + bpf_ntohs(found.inner[2])
                                       : bpf_ntohs(found.inner[1]);
  return length <= packet->length - tunnel_bytes(packet);
}

// A quick test, which nearly every packet fails.
static __always_inline bool may_be_forged(const struct packet* packet) {
  return __builtin_expect(packet->protocol == IPPROTO_OSPF || is_to_tunnel_port(packet), 0);
}

static __always_inline bool is_edge(__u32 ifindex) {
  const struct port_policy* port = policy_of(ifindex);
  return port && port->is_edge;
}

// OSPF that can be routed could pose as a neighbour of the next router.
static __always_inline bool is_forged_at_ingress(struct job job, const struct packet* packet) {
  if (!may_be_forged(packet) || !is_edge(job.skb->ifindex)) return false;
  if (packet->protocol == IPPROTO_OSPF) return packet->ttl > 1;
  return has_tunnel_shape(job.skb, job.link_bytes, packet);
}

// For what met no ingress program. The host's own OSPF may be another daemon's.
static __always_inline bool is_forged_at_egress(struct job job, const struct packet* packet) {
  if (!may_be_forged(packet)) return false;
  const struct port_policy* port = policy_of(job.skb->ingress_ifindex);
  if (port && port->has_ingress) return false;
  if (packet->protocol == IPPROTO_OSPF) return job.skb->ingress_ifindex != 0;
  // Our own may pass a second port of ours, such as a bridge's member.
  return job.skb->tc_index != ERRAND_WRAPPED && has_tunnel_shape(job.skb, job.link_bytes, packet);
}
