// Plays OSPF neighbours of the router 10.255.0.1. Neighbour N has the id 10.255.0.N, and is host N
// of 10.0.N.0/24 and of fe80::/64 on port N.
#pragma once

#include "control/ospf/body.h"
#include "control/ospf/wire.h"

namespace byway::fuzz {

constexpr RouterId router_number(unsigned number) { return RouterId{0x0aff0000 + number}; }
Address host_on(Family family, unsigned port, unsigned host);
std::vector<InterfaceAddress> own_addresses_on(unsigned port);

Datagram ospf_from(Family family, unsigned neighbor, ospf::Message message);
// They bring the adjacency to Full, if sent in this order.
std::vector<ospf::Message> greetings(Family family, unsigned neighbor, bool is_broadcast);

// An LSA as a step holds it: as on the wire, but its length and checksum do not count.
Bytes bytes_of(const ospf::Lsa& lsa);
ospf::Lsa mended_lsa(Family family, ByteView bytes);

// The others' LSAs in the ring 1-2-4-3-1, where 4 is an AS boundary and on a LAN with 5.
std::vector<ospf::Lsa> ring_database(Family family, std::uint32_t our_id_on_port_2,
                                     std::uint32_t our_id_on_port_3);
// The parts of a router's extension.
std::vector<ospf::Lsa> extension_lsas(Family family, unsigned router, std::int32_t sequence,
                                      ByteView extension);
// It has every field.
Bytes sample_extension(Family family, unsigned router);

}  // namespace byway::fuzz
