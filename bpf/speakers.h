// Learns neighbours' MAC addresses. The kernel's entries for them are permanent, so it does not.
#pragma once

#include "forgery.h"

enum { DV_PORT = 55151 };

static __always_inline void note_mac(const struct speaker* speaker, const __u8* source,
                                     bool if_new) {
  // VRRP speaks from a router's own IP address and a virtual MAC address, 00:00:5e:00:xx:xx.
  if (source[0] == 0 && source[1] == 0 && source[2] == 0x5e && source[3] == 0) return;
  const struct station* known = bpf_map_lookup_elem(&heard, speaker);
  if (known ? same_mac(known->mac, source) : !if_new) return;
  __u16 mac[3];
  copy_mac(mac, source);
  bpf_map_update_elem(&heard, speaker, mac, BPF_ANY);
  if (known) ring_doorbell(0);
}

// OSPF or dv makes a speaker known. Whatever else cannot have crossed a router keeps it up to date.
static __always_inline void note_speaker(struct job job, const struct packet* packet) {
  const bool is_ospf = packet->protocol == IPPROTO_OSPF;
  const struct ethhdr* ethernet = ethernet_header(frame_of(job));
  if (!ethernet || (!is_ospf && packet->ttl != 255)) return;
  if (!is_ospf && (ethernet->h_source[0] & ~MARK_REPAIRED_BIT) == MARK_FIRST_BYTE) return;
  struct speaker speaker = {.ifindex = job.skb->ifindex};
  __builtin_memcpy(speaker.address, packet->source, sizeof speaker.address);
  const bool is_dv =
      packet->protocol == IPPROTO_UDP && packet->ports == port_pair(DV_PORT, DV_PORT);
  // Hosts could crowd the neighbours out of the map.
  note_mac(&speaker, ethernet->h_source, (is_ospf || is_dv) && !is_edge(speaker.ifindex));
}

static __always_inline void note_arp(struct job job) {
  enum { SENDER_MAC = 8, SENDER_ADDRESS = 14 };  // RFC 826
  const struct frame frame = frame_of(job);
  const __u8* arp = ip_header(frame);
  if (job.skb->protocol != bpf_htons(ETH_P_ARP) || job.skb->vlan_present ||
      (void*)(arp + SENDER_ADDRESS + 4) > frame.end) {
    return;
  }
  struct speaker speaker = {.ifindex = job.skb->ifindex};
  __builtin_memcpy(speaker.address, arp + SENDER_ADDRESS, 4);
  note_mac(&speaker, arp + SENDER_MAC, false);
}
