// The maps themselves, and the one exit through which a packet is counted.
#pragma once

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_helpers.h>

#include "anycast_maps.h"

// The daemon maps these into its memory and writes them with plain stores.
#define SHARED_ARRAY(name, value_type, entries) \
  struct {                                      \
    __uint(type, BPF_MAP_TYPE_ARRAY);           \
    __uint(map_flags, BPF_F_MMAPABLE);          \
    __uint(max_entries, entries);               \
    __type(key, __u32);                         \
    __type(value, value_type);                  \
  } name SEC(".maps")

SHARED_ARRAY(settings, struct settings, 1);
SHARED_ARRAY(ipv4_root, struct trie_root, 256);
SHARED_ARRAY(ipv6_root, struct trie_root, 256);
SHARED_ARRAY(destinations, struct destination, MAX_DESTINATIONS);
SHARED_ARRAY(next_hops, struct next_hop_group, MAX_GROUPS);
SHARED_ARRAY(adjacencies, struct adjacency, MAX_ADJACENCIES);
SHARED_ARRAY(alive, struct alive, MAX_ADJACENCIES);
SHARED_ARRAY(marks, struct mark, MAX_MARKS);
SHARED_ARRAY(steering_targets, struct steering_target, 2 * ROUTER_NUMBERS);
SHARED_ARRAY(group_shortcuts, struct shortcut_row, SHORTCUT_ROWS);
SHARED_ARRAY(tunnels, struct tunnel, MAX_TUNNELS);
SHARED_ARRAY(echoes, struct echo, MAX_ADJACENCIES);
SHARED_ARRAY(echo_clock, struct echo_clock, 1);
SHARED_ARRAY(xdp_ports, struct xdp_port, XDP_PORT_SLOTS);
SHARED_ARRAY(class_rules, struct class_rule, 2 * MAX_RULES);

// An array that the daemon swaps for a larger one.
#define GROWING_ARRAY(name, holder, value_type, entries) \
  struct name {                                          \
    __uint(type, BPF_MAP_TYPE_ARRAY);                    \
    __uint(map_flags, BPF_F_MMAPABLE | BPF_F_INNER_MAP); \
    __uint(max_entries, entries);                        \
    __type(key, __u32);                                  \
    __type(value, value_type);                           \
  } name SEC(".maps");                                   \
  struct {                                               \
    __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);            \
    __uint(max_entries, 1);                              \
    __type(key, __u32);                                  \
    __array(values, struct name);                        \
  } holder SEC(".maps") = {.values = {&(name)}}

GROWING_ARRAY(ipv4_nodes, ipv4_holder, struct ipv4_node, 256);
GROWING_ARRAY(ipv6_nodes, ipv6_holder, struct ipv6_node, 256);
GROWING_ARRAY(anycast_groups, groups_holder, struct anycast_group, 1);

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, MAX_ADJACENCIES);
  __type(key, struct sender);
  __type(value, struct station);
} byway_neighbors SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, MAX_ADJACENCIES);
  __type(key, struct way_out);
  __type(value, __u32);  // the entry of `adjacencies`
} withdrawn SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 4 * MAX_ADJACENCIES);
  __type(key, struct speaker);
  __type(value, struct station);
} heard SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, MAX_PORTS);
  __type(key, __u32);
  __type(value, struct port_policy);
} port_policies SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_PERCPU_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, MAX_PORTS);
  __type(key, __u32);  // an ifindex
  __type(value, struct sent_bytes);
} sent SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 4096);
  __type(key, struct datagram);
  __type(value, struct transport);
} fragments SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
  __uint(max_entries, HOOK_COUNT);
  __type(key, __u32);
  __type(value, struct counters);
} counters SEC(".maps");

struct carrier_watch {
  __u32 looked_at_us;
  __u16 between_looks;  // packets
  __u16 left;
};

// By adjacency. See carrier.h.
struct {
  __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
  __uint(max_entries, MAX_ADJACENCIES);
  __type(key, __u32);
  __type(value, struct carrier_watch);
} carrier_watches SEC(".maps");

// Wakes the daemon when `alive` changes. Nothing is lost if it overflows: the map is the truth.
struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
  __uint(max_entries, 65536);  // a whole number of pages on every architecture
} doorbell SEC(".maps");

static __always_inline void* entry(void* array, __u32 index) {
  return bpf_map_lookup_elem(array, &index);
}

#define READ_ONCE(field) (*(const volatile __typeof__(field)*)&(field))

static __always_inline void ring_doorbell(__u32 adjacency) {
  bpf_ringbuf_output(&doorbell, &adjacency, sizeof adjacency, 0);
}

static __always_inline int leave(enum hook hook, enum reason reason, int verdict) {
  __u64* counts = entry(&counters, hook);
  __u64 field = reason;
  barrier_var(field);  // or the compiler drops the bound that the verifier needs
  if (counts && field < REASON_COUNT) counts[field]++;
  return verdict;
}
