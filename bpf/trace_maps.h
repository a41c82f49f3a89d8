// The layout of the maps behind `byway trace`. A change here changes LAYOUT_VERSION too.
#pragma once

#include "maps.h"

#ifdef __cplusplus
namespace byway::bpf {
#endif

enum { MAX_TRACES = 4, TRACE_RING_BYTES = 256 << 10 };

struct trace {
  __u64 until_ns;  // of CLOCK_MONOTONIC. Its reader renews this, so it ends with its reader
  __u64 dscps;     // one bit for each
  struct masked_address destination;
  __u32 id;
  __u32 is_ipv6;
  __u64 interval_ns;  // between records on average; a second's worth may come at once
  // The programs write these two.
  __u64 paid_until_ns;
  __u64 left_out;
};

enum trace_action { TRACE_SENT, TRACE_TO_LINUX, TRACE_DROPPED };

struct traced_marks {
  __u32 steering;
  __u16 repair;
  __u16 repaired;
};

// What one hook did with one packet.
struct trace_record {
  __u64 time_ns;
  __u32 id;  // its trace's
  __u32 port_in;
  __u32 port_out;  // where there is no adjacency
  __u32 length;
  __be32 source[4];
  __be32 destination[4];
  __be32 ports;
  struct traced_marks marks_in;
  struct traced_marks marks_out;
  __u16 adjacency;
  __u8 next_mac[6];  // at egress, where Linux has chosen the next hop
  __u8 is_ipv6;
  __u8 protocol;
  __u8 dscp;
  __u8 class_id;
  __u8 hook;
  __u8 reason;
  __u8 action;
};

#ifdef __cplusplus
}  // namespace byway::bpf
#endif
