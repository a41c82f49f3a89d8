#include "control/rib/tunnel_ends.h"

#include <algorithm>
#include <set>

namespace byway::rib {
namespace {

// The advertisements that decide where packets for one address go.
struct Match {
  unsigned length = 0;
  bool is_internal = false;
  std::set<ospf::NodeId> owners;

  void consider(const ospf::Advertisement& ad) {
    const std::pair rank{ad.prefix.length(), ad.type == ospf::PathType::intra_area};
    if (rank > std::pair{length, is_internal}) *this = {rank.first, rank.second};
    if (rank == std::pair{length, is_internal}) owners.insert(ad.owner);
  }
};

}  // namespace

TunnelEnds find_tunnel_ends(const Area& area, const ospf::Prefixes& prefixes) {
  if (std::ranges::none_of(area.graphs().front().nodes(), &paths::Node::is_foreign)) return {};

  std::map<Address, Match> matches;
  for (const auto& [router, extension] : area.extensions()) {
    for (const Address& address : extension.tunnel_addresses) matches.try_emplace(address);
  }
  for (const ospf::Advertisement& ad : prefixes.advertisements) {
    for (auto entry = matches.lower_bound(ad.prefix.address());
         entry != matches.end() && ad.prefix.contains(entry->first); ++entry) {
      entry->second.consider(ad);
    }
  }

  TunnelEnds ends;
  for (const auto& [router, extension] : area.extensions()) {
    if (extension.tunnel_key == TunnelKey::none) continue;
    for (const Address& address : extension.tunnel_addresses) {
      const Match& match = matches.at(address);
      if (match.is_internal && match.owners == std::set{ospf::NodeId{router}}) {
        ends.try_emplace(router, TunnelEnd{address, extension.tunnel_key});
      }
    }
  }
  return ends;
}

}  // namespace byway::rib
