// The layout of the map by which the daemon limits each protocol's rate. It is never pinned.
#pragma once

#include <linux/types.h>

#ifdef __cplusplus
namespace byway::bpf {
#endif

enum { MAX_GATES = 16 };

struct gate {
  __u64 interval_ns;  // between datagrams by one port, on average
  __u64 burst_ns;     // so long a time's worth may come at once
  __u64 dropped;
};

#ifdef __cplusplus
}  // namespace byway::bpf
#endif
