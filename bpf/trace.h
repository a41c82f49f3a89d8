// Reports decisions to `byway trace`. While nobody traces, a packet pays only for testing a flag.
#pragma once

#include "flow.h"
#include "trace_maps.h"

SHARED_ARRAY(traces, struct trace, MAX_TRACES);

struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
  __uint(max_entries, TRACE_RING_BYTES);
} trace_ring SEC(".maps");

// By hook: the record in the making, for which the stack has no room.
struct {
  __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
  __uint(max_entries, HOOK_COUNT);
  __type(key, __u32);
  __type(value, struct trace_record);
} trace_drafts SEC(".maps");

enum { NANOSECONDS_PER_SECOND = 1000000000 };

static __always_inline bool is_traced(const struct settings* config) {
  return __builtin_expect(config->traces, 0);
}

static __always_inline struct traced_marks traced(struct marks carried) {
  return (struct traced_marks){carried.steering, carried.repair, carried.repaired};
}

static __always_inline void describe(struct trace_record* record, const struct packet* packet) {
  __builtin_memcpy(record->source, packet->source, sizeof record->source);
  __builtin_memcpy(record->destination, packet->destination, sizeof record->destination);
  record->ports = packet->ports;
  record->length = packet->length;
  record->is_ipv6 = packet->is_ipv6;
  record->protocol = packet->protocol;
  record->dscp = packet->dscp;
}

// False if the trace has ended.
__noinline int offer_to(struct trace* trace, struct trace_record* record) {
  if (!trace || !record || bpf_ktime_get_coarse_ns() >= trace->until_ns) return false;
  if (trace->is_ipv6 != record->is_ipv6 || !(trace->dscps >> (record->dscp & 63) & 1) ||
      !is_within(record->destination, &trace->destination)) {
    return true;
  }
  const __u64 now = record->time_ns = bpf_ktime_get_ns();
  const __u64 paid_until = trace->paid_until_ns;
  const __u64 next = (paid_until > now ? paid_until : now) + trace->interval_ns;
  record->id = trace->id;
  if (next > now + NANOSECONDS_PER_SECOND ||
      bpf_ringbuf_output(&trace_ring, record, sizeof *record, BPF_RB_NO_WAKEUP) != 0) {
    __sync_fetch_and_add(&trace->left_out, 1);
  } else {
    trace->paid_until_ns = next;
  }
  return true;
}

// The first packet to find that all traces have ended turns tracing off, daemon or none.
static __always_inline void submit(struct trace_record* record) {
  struct settings* config = entry(&settings, 0);
  if (!config) return;
  record->class_id = config->class_of_dscp[record->dscp & 63];
  int running = 0;
  for (int i = 0; i < MAX_TRACES; i++) running |= offer_to(entry(&traces, i), record);
  if (!running) config->traces = false;
}

// Before the decision, which overwrites the marks that the packet came with.
__noinline int begin_trace(const struct visit* visit, enum hook hook, __u32 ifindex) {
  struct trace_record* record = entry(&trace_drafts, hook);
  if (!visit || !record) return 0;
  *record = (struct trace_record){.port_in = ifindex, .marks_in = traced(visit->decision.marks)};
  return 0;
}

// At tc ingress, for a packet that leaves by no adjacency.
static __always_inline void trace_port_out(const struct settings* config, __u32 ifindex) {
  if (!is_traced(config)) return;
  struct trace_record* record = entry(&trace_drafts, HOOK_TC_INGRESS);
  if (record) record->port_out = ifindex;
}

__noinline int trace_arrival(const struct visit* visit, enum hook hook, enum reason reason,
                             int verdict) {
  struct trace_record* record = entry(&trace_drafts, hook);
  // Without a port, tracing began while this packet was being decided.
  if (!visit || !record || !record->port_in) return 0;
  describe(record, &visit->packet);
  record->adjacency = visit->decision.adjacency;
  record->marks_out = traced(visit->decision.marks);
  record->hook = hook;
  record->reason = reason;
  if (verdict == (hook == HOOK_XDP ? XDP_REDIRECT : TC_ACT_REDIRECT)) {
    record->action = TRACE_SENT;
  } else {
    record->action = hook == HOOK_XDP || verdict == TC_ACT_SHOT ? TRACE_DROPPED : TRACE_TO_LINUX;
  }
  submit(record);
  record->port_in = 0;
  return 0;
}

// The way out of ingress for a packet that has had begin_trace(). Not for XDP_PASS: tc follows.
static __always_inline int conclude(const struct settings* config, const struct visit* visit,
                                    enum hook hook, enum reason reason, int verdict) {
  if (is_traced(config)) trace_arrival(visit, hook, reason, verdict);
  return leave(hook, reason, verdict);
}

// By its network header, since the packet may have gained an Ethernet header on the way.
static __always_inline bool describe_skb(struct trace_record* record, struct __sk_buff* skb) {
  const bool is_ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);
  if (skb->vlan_present || (!is_ipv6 && skb->protocol != bpf_htons(ETH_P_IP))) return false;
  union {
    struct iphdr ipv4;
    struct ipv6hdr ipv6;
  } ip = {.ipv6 = {}};
  const __u32 bytes = is_ipv6 ? sizeof ip.ipv6 : sizeof ip.ipv4;
  if (bpf_skb_load_bytes_relative(skb, 0, &ip, bytes, BPF_HDR_START_NET) != 0) return false;
  record->is_ipv6 = is_ipv6;
  record->dscp = dscp_in(*(const __be16*)&ip, is_ipv6);
  if (is_ipv6) {
    __builtin_memcpy(record->source, &ip.ipv6.saddr, sizeof record->source);
    __builtin_memcpy(record->destination, &ip.ipv6.daddr, sizeof record->destination);
    record->length = bytes + bpf_ntohs(ip.ipv6.payload_len);
    record->protocol = ip.ipv6.nexthdr;
  } else {
    record->source[0] = ip.ipv4.saddr;
    record->destination[0] = ip.ipv4.daddr;
    record->length = bpf_ntohs(ip.ipv4.tot_len);
    record->protocol = ip.ipv4.protocol;
    if (ip.ipv4.ihl != 5 || ip.ipv4.frag_off & bpf_htons(IPV4_FRAGMENT_BITS)) return true;
  }
  if (has_ports(record->protocol)) {
    bpf_skb_load_bytes_relative(skb, bytes, &record->ports, sizeof record->ports,
                                BPF_HDR_START_NET);
  }
  return true;
}

// A packet that egress redirects bears the decision, for the next hook.
__noinline int trace_departure(struct __sk_buff* skb, __u32 link_bytes, enum reason reason,
                               int verdict) {
  struct trace_record* record = entry(&trace_drafts, HOOK_TC_EGRESS);
  const struct settings* config = entry(&settings, 0);
  if (!record || !config) return 0;
  *record = (struct trace_record){
      .port_in = skb->ingress_ifindex, .hook = HOOK_TC_EGRESS, .reason = reason};
  if (!describe_skb(record, skb)) return 0;
  if (verdict == TC_ACT_SHOT) {
    record->action = TRACE_DROPPED;
  } else if (verdict == TC_ACT_REDIRECT) {
    record->adjacency = (skb->mark & config->fwmark_mask) >> (config->fwmark_shift & 31);
    if (record->adjacency) record->marks_out = traced(handed_marks(skb));
  } else if (verdict == TC_ACT_UNSPEC) {
    record->port_out = skb->ifindex;
    if (link_bytes) bpf_skb_load_bytes(skb, 0, record->next_mac, sizeof record->next_mac);
  }
  submit(record);
  return 0;
}

static __always_inline int leave_egress(struct job job, enum reason reason, int verdict) {
  if (is_traced(job.config)) trace_departure(job.skb, job.link_bytes, reason, verdict);
  return leave(HOOK_TC_EGRESS, reason, verdict);
}
