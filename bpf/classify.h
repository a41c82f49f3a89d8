// At the edge, rules give a packet its class. The DSCP then carries it through the domain.
#pragma once

#include "flow.h"

static __always_inline const struct port_policy* policy_of(__u32 ifindex) {
  return bpf_map_lookup_elem(&port_policies, &ifindex);
}

static __always_inline bool is_in_range(__u16 port, struct port_range range) {
  return port >= range.first && port <= range.last;
}

// What cannot be seen is taken to match a strict class, and no other.
static __always_inline bool matches(const struct class_rule* rule, const struct flow* flow) {
  const __u8 protocol = flow->transport.protocol;
  if (!(rule->families & (flow->datagram.is_ipv6 ? RULE_IPV6 : RULE_IPV4)) ||
      !is_within(flow->datagram.source, &rule->source) ||
      !is_within(flow->datagram.destination, &rule->destination)) {
    return false;
  }
  if (!rule->names_protocol && !rule->names_ports) return true;
  if (flow->hidden && is_extension_header(protocol)) return rule->strict;
  if (rule->names_protocol ? protocol != rule->protocol : !has_ports(protocol)) return false;
  if (!rule->names_ports) return true;
  if (flow->hidden) return rule->strict;
  const __u32 ports = bpf_ntohl(flow->transport.first_word);
  return is_in_range(ports >> 16, rule->source_ports) &&
         is_in_range(ports, rule->destination_ports);
}

struct search {
  struct flow flow;
  __u32 first_rule;
  __u32 dscp;
};

static long try_rule(__u32 index, struct search* search) {
  const struct class_rule* rule = entry(&class_rules, search->first_rule + index);
  if (!rule || !matches(rule, &search->flow)) return 0;
  if (!(rule->kept_dscps >> (search->dscp & 63) & 1)) search->dscp = rule->dscp;
  return 1;
}

// The DSCP that the packet is to have.
__noinline int dscp_by_rules(const struct flow* flow, int trusted) {
  const struct settings* config = entry(&settings, 0);
  if (!flow || !config) return 0;
  const __u32 span = READ_ONCE(config->rule_span);
  struct search search = {*flow, span >> 16, trusted ? flow->dscp : 0};
  bpf_loop(span & 0xffff, try_rule, &search, 0);
  return (int)(search.dscp & 63);
}

// The first two bytes of the IP header with another DSCP, and the same ECN.
static __always_inline __be16 with_dscp(__be16 start, bool is_ipv6, __u8 dscp) {
  const int shift = is_ipv6 ? 6 : 2;
  return bpf_htons((bpf_ntohs(start) & ~(63 << shift)) | dscp << shift);
}

// RFC 1624, equation 3.
static __always_inline __u16 checksum_after(__u16 check, __be16 before, __be16 after) {
  __u32 sum = (__u32)(__u16)~check + (__u16)~before + after;
  sum = (sum & 0xffff) + (sum >> 16);
  return ~(sum + (sum >> 16));
}

static __always_inline void remark_frame(struct frame frame, bool is_ipv6, __u8 dscp) {
  struct iphdr* ip = ip_header(frame);
  if ((void*)(ip + 1) > frame.end) return;
  const __be16 before = *(__be16*)ip;
  const __be16 after = with_dscp(before, is_ipv6, dscp);
  *(__be16*)ip = after;
  if (!is_ipv6) ip->check = checksum_after(ip->check, before, after);
}

// IPv4's header checksum makes up for the change; a sum of the whole packet must follow IPv6's.
static __always_inline void remark_skb(struct __sk_buff* skb, __u32 link_bytes, bool is_ipv6,
                                       __u8 dscp) {
  __be16 before = 0;
  bpf_skb_load_bytes(skb, link_bytes, &before, sizeof before);
  const __be16 after = with_dscp(before, is_ipv6, dscp);
  if (bpf_skb_store_bytes(skb, link_bytes, &after, sizeof after,
                          is_ipv6 ? BPF_F_RECOMPUTE_CSUM : 0) == 0 &&
      !is_ipv6) {
    bpf_l3_csum_replace(skb, link_bytes + __builtin_offsetof(struct iphdr, check), before, after,
                        sizeof after);
  }
}

// Re-marks a packet that has arrived at tc, and gives its DSCP.
__noinline int classify_arriving(struct __sk_buff* skb, __u32 link_bytes, int dscp) {
  const struct port_policy* port = policy_of(skb->ifindex);
  struct flow flow = {};
  if (!port || !port->classifies || !read_flow(skb, link_bytes, &flow)) return dscp;
  const int wanted = dscp_by_rules(&flow, port->trusted);
  if (wanted != flow.dscp) remark_skb(skb, link_bytes, flow.datagram.is_ipv6, wanted);
  return wanted;
}

// For what met no ingress program: the host's own packets, and those from interfaces that are not
// configured.
__noinline int classify_leaving(struct __sk_buff* skb, __u32 link_bytes) {
  if (skb->ingress_ifindex != 0) {
    const struct port_policy* port = policy_of(skb->ingress_ifindex);
    if (port && port->has_ingress) return 0;
  }
  struct flow flow = {};
  if (!read_flow(skb, link_bytes, &flow) || is_classless(skb, &flow)) return 0;
  const int wanted = dscp_by_rules(&flow, true);
  if (wanted != flow.dscp) remark_skb(skb, link_bytes, flow.datagram.is_ipv6, wanted);
  return 0;
}
