// A port's carrier, read from the kernel's own device: its events can be a second late.
#pragma once

#include "kernel.h"
#include "tables.h"

enum { LOOK_INTERVAL_US = 100, MOST_BETWEEN_LOOKS = 255, LONGEST_DEVICE_CHAIN = 16 };

static __always_inline bool is_running(const struct net_device* device) {
  const unsigned long state = BPF_CORE_READ(device, state);
  return (state & 1UL << __LINK_STATE_START) && !(state & 1UL << __LINK_STATE_NOCARRIER);
}

static __always_inline bool has_carrier(struct __sk_buff* skb) {
  const struct sk_buff* kernel_skb = (const struct sk_buff*)skb;
  return is_running(BPF_CORE_READ(kernel_skb, dev));
}

static __always_inline void set_carrier(__u32 adjacency, bool carrier) {
  struct alive* state = entry(&alive, adjacency);
  if (!state || state->carrier == carrier) return;
  state->carrier = carrier;
  ring_doorbell(adjacency);
}

// XDP is given only the device that the packet came by. The others are in its namespace's hash
// table, where dev_get_by_index() looks. One that is not found is left to the clock and the daemon.
__noinline int port_has_carrier(struct xdp_md* context, __u32 ifindex) {
  const struct xdp_buff* buffer = (const struct xdp_buff*)context;
  const struct hlist_head* chains = BPF_CORE_READ(buffer, rxq, dev, nd_net.net, dev_index_head);
  const struct hlist_head* chain = chains + ifindex % NETDEV_HASHENTRIES;
  const struct hlist_node* node = BPF_CORE_READ(chain, first);
  for (int i = 0; node && i < LONGEST_DEVICE_CHAIN; i++) {
    const struct net_device* device = device_of(node);
    if (BPF_CORE_READ(device, ifindex) == (int)ifindex) return is_running(device);
    node = BPF_CORE_READ(node, next);
  }
  return true;
}

// A look costs more than the rest of a packet's way. So XDP looks for every packet of a trickle,
// and lets as many of a flood pass between two looks as come in LOOK_INTERVAL_US.
static __always_inline bool seems_to_have_carrier(struct xdp_md* context, __u32 index,
                                                  const struct adjacency* adjacency) {
  struct carrier_watch* watch = entry(&carrier_watches, index);
  if (!watch) return true;
  if (watch->left != 0) {
    watch->left--;
    return true;
  }
  const __u32 now_us = bpf_ktime_get_ns() / 1000;
  const __u32 elapsed_us = now_us - watch->looked_at_us;
  const __u32 packets = watch->between_looks + 1;
  const __u32 allowed =
      elapsed_us < LOOK_INTERVAL_US / 2 ? 2 * packets : packets * LOOK_INTERVAL_US / elapsed_us;
  watch->looked_at_us = now_us;
  watch->between_looks = allowed < MOST_BETWEEN_LOOKS ? allowed : MOST_BETWEEN_LOOKS;
  if (!port_has_carrier(context, adjacency->ifindex)) {
    set_carrier(index, false);
    return false;
  }
  watch->left = watch->between_looks;
  return true;
}
