// Reads what forwarding needs from a frame, and writes what a hop changes in it.
#pragma once

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>

#include <bpf/bpf_endian.h>

#include "tables.h"

enum { IPPROTO_OSPF = 89, IPV4_FRAGMENT_BITS = 0x3fff };
enum { TCP_FLAGS_OFFSET = 13, TCP_FIN = 1, TCP_SYN = 2, TCP_RST = 4, TCP_ACK = 16 };

struct frame {
  void* start;
  void* end;  // of the bytes that can be read directly
  // ETH_HLEN, or 0 on a port with no Ethernet header. Each program has a constant here.
  __u32 link_bytes;
};

static __always_inline void* ip_header(struct frame frame) {
  return frame.start + frame.link_bytes;
}

// Null if there is none.
static __always_inline struct ethhdr* ethernet_header(struct frame frame) {
  return frame.link_bytes != 0 && frame.start + ETH_HLEN <= frame.end ? frame.start : NULL;
}

struct packet {
  __be32 source[4];  // IPv4 uses only the first word of these two
  __be32 destination[4];
  __be32 ports;  // 0 where there are none
  __u32 length;  // from the IP header on
  bool is_ipv6;
  __u8 protocol;
  __u8 ttl;
  __u8 dscp;
  // REASON_forwarded, or why only Linux can deal with the packet.
  __u8 obstacle;
};

struct ip_address {
  __be32 words[4];
};

static __always_inline bool same_address(const __be32* a, const __be32* b) {
  return ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3])) == 0;
}

static __always_inline bool is_within(const __be32* address, const struct masked_address* prefix) {
  return (((address[0] ^ prefix->address[0]) & prefix->mask[0]) |
          ((address[1] ^ prefix->address[1]) & prefix->mask[1]) |
          ((address[2] ^ prefix->address[2]) & prefix->mask[2]) |
          ((address[3] ^ prefix->address[3]) & prefix->mask[3])) == 0;
}

// The longest run of headers that a program reads.
enum { HEADER_BYTES = PROBE_BYTES };

static __always_inline bool has_ports(__u8 protocol) {
  return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
}

static __always_inline __be32 read_ports(__u8 protocol, const __be32* transport, void* end) {
  if (!has_ports(protocol)) return 0;
  return (void*)(transport + 1) <= end ? *transport : 0;
}

// 0xffff if the header's checksum is right.
static __always_inline __u16 header_sum(const struct iphdr* ip) {
  const __u32* words = (const __u32*)ip;
  // The analyzer cannot read fields as words.
  // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult)
  __u64 sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
  sum = (sum & 0xffffffff) + (sum >> 32);
  sum = (sum & 0xffff) + (sum >> 16);
  sum = (sum & 0xffff) + (sum >> 16);
  return sum + (sum >> 16);
}

// RFC 1812, sections 5.2.2 and 5.3.7.
static __always_inline enum reason parse_ipv4(struct frame frame, __u32 room, struct packet* out) {
  const struct iphdr* ip = ip_header(frame);
  if ((void*)(ip + 1) > frame.end || ip->version != 4 || ip->ihl < 5) return REASON_malformed;
  const __u8 network = *(const __u8*)&ip->saddr;
  if (network == 0 || network == 127 || network >= 224) out->obstacle = REASON_odd_source;
  out->source[0] = ip->saddr;
  out->destination[0] = ip->daddr;
  out->length = bpf_ntohs(ip->tot_len);
  out->protocol = ip->protocol;
  out->ttl = ip->ttl;
  out->dscp = ip->tos >> 2;
  // A merged packet of over 64 KiB has no length in its header.
  if (out->length == 0 && room > 0xffff) out->length = room;
  if (out->length < sizeof *ip || out->length > room) return REASON_malformed;
  if (ip->ihl > 5) {
    out->obstacle = REASON_ip_options;
  } else if (header_sum(ip) != 0xffff) {
    return REASON_malformed;
  } else if (!(ip->frag_off & bpf_htons(IPV4_FRAGMENT_BITS))) {
    out->ports = read_ports(ip->protocol, (const __be32*)(ip + 1), frame.end);
  }
  return REASON_forwarded;
}

// RFC 4291, section 2.5: unspecified, loopback, link-local and multicast sources stay on their
// link.
static __always_inline enum reason parse_ipv6(struct frame frame, __u32 room, struct packet* out) {
  const struct ipv6hdr* ip = ip_header(frame);
  if ((void*)(ip + 1) > frame.end || ip->version != 6) return REASON_malformed;
  __builtin_memcpy(out->source, &ip->saddr, sizeof out->source);
  __builtin_memcpy(out->destination, &ip->daddr, sizeof out->destination);
  if (out->source[0] == 0 || bpf_ntohl(out->source[0]) >= 0xfe800000) {
    out->obstacle = REASON_odd_source;
  }
  if (ip->nexthdr == IPPROTO_HOPOPTS) out->obstacle = REASON_ip_options;
  out->is_ipv6 = true;
  out->length = sizeof *ip + bpf_ntohs(ip->payload_len);
  out->protocol = ip->nexthdr;
  out->ttl = ip->hop_limit;
  out->dscp = bpf_ntohs(*(const __be16*)ip) >> 6 & 63;
  out->ports = read_ports(ip->nexthdr, (const __be32*)(ip + 1), frame.end);
  if (ip->payload_len == 0 && room > 0xffff) out->length = room;
  return out->length > room ? REASON_malformed : REASON_forwarded;
}

// Gives REASON_forwarded for a sound IP packet. `out` must start as zeros.
static __always_inline enum reason parse(struct frame frame, __be16 ethertype, __u32 frame_length,
                                         struct packet* out) {
  const __u32 room = frame_length - frame.link_bytes;
  if (ethertype == bpf_htons(ETH_P_IP)) return parse_ipv4(frame, room, out);
  if (ethertype == bpf_htons(ETH_P_IPV6)) return parse_ipv6(frame, room, out);
  return REASON_not_ip;
}

static __always_inline __u32 ip_header_bytes(const struct packet* packet) {
  return packet->is_ipv6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr);
}

static __always_inline __be32 port_pair(__u16 source, __u16 destination) {
  return bpf_htonl((__u32)source << 16 | destination);
}

static __always_inline __u32 flow_hash(const struct packet* packet, __u32 seed) {
  const __u64 multiplier = 0x9e3779b97f4a7c15;
  __u64 hash = ((__u64)packet->ports << 32 | (seed ^ packet->protocol)) * multiplier;
#pragma unroll
  for (int i = 0; i < 4; i++) {
    hash ^= hash >> 32;
    hash = (hash ^ ((__u64)packet->source[i] << 32 | packet->destination[i])) * multiplier;
  }
  return hash >> 32;
}

static __always_inline void decrement_ttl(struct frame frame, const struct packet* packet) {
  if (packet->is_ipv6) {
    struct ipv6hdr* ip = ip_header(frame);
    if ((void*)(ip + 1) <= frame.end) ip->hop_limit--;
    return;
  }
  struct iphdr* ip = ip_header(frame);
  if ((void*)(ip + 1) > frame.end) return;
  // RFC 1624
  const __u32 check = (__u32)ip->check + bpf_htons(0x0100);
  ip->check = check + (check >= 0xffff);
  ip->ttl--;
}

static __always_inline void copy_mac(void* to, const void* from) {
  __builtin_memcpy(__builtin_assume_aligned(to, 2), __builtin_assume_aligned(from, 2), ETH_ALEN);
}

static __always_inline bool same_mac(const void* a, const void* b) {
  const __u16* x = a;
  const __u16* y = b;
  return ((x[0] ^ y[0]) | (x[1] ^ y[1]) | (x[2] ^ y[2])) == 0;
}
