// Of the kernel's own structures, the fields that we read. The loader finds where they lie.
#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

enum netdev_state_t { __LINK_STATE_START, __LINK_STATE_PRESENT, __LINK_STATE_NOCARRIER };
enum { NETDEV_HASHENTRIES = 256 };

struct hlist_node {
  struct hlist_node* next;
} __attribute__((preserve_access_index));

struct hlist_head {
  struct hlist_node* first;
} __attribute__((preserve_access_index));

struct net {
  struct hlist_head* dev_index_head;
} __attribute__((preserve_access_index));

typedef struct {
  struct net* net;
} __attribute__((preserve_access_index)) possible_net_t;

struct net_device {
  unsigned long state;
  int ifindex;
  possible_net_t nd_net;
  struct hlist_node index_hlist;
} __attribute__((preserve_access_index));

struct sk_buff {
  struct net_device* dev;
  __u16 inner_network_header;
  __u16 network_header;
} __attribute__((preserve_access_index));

struct xdp_rxq_info {
  struct net_device* dev;
} __attribute__((preserve_access_index));

struct xdp_buff {
  struct xdp_rxq_info* rxq;
} __attribute__((preserve_access_index));

static __always_inline const struct net_device* device_of(const struct hlist_node* index_hlist) {
  const struct net_device* none = 0;
  return (const void*)((const char*)index_hlist - bpf_core_field_offset(none->index_hlist));
}
