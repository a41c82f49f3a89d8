// Warnings about the rest of the host, each with its remedy.
#pragma once

#include <string>
#include <vector>

#include "netlink/packet_filters.h"

namespace byway::dataplane {

// What in a firewall can stop a repaired packet, and was not there before.
std::vector<std::string> firewall_advice(const netlink::PacketFilters::Findings& before,
                                         const netlink::PacketFilters::Findings& now);

// For when the process behind this netlink socket has deleted a route or a rule of ours.
std::string meddler_advice(std::uint32_t origin);

// What comes of it, for a name that Reconciler::full_maps() gives.
std::string full_map_advice(const std::string& map);

}  // namespace byway::dataplane
