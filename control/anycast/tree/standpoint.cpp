#include "control/anycast/tree/standpoint.h"

#include <algorithm>

#include "control/net/random.h"

namespace byway::anycast::tree {
namespace {

constexpr double gigabit = 1e9;
constexpr std::uint64_t least_bandwidth = 1000;

std::uint64_t mix(std::uint64_t bits) { return Random{bits}.next(); }

}  // namespace

bool Standpoint::reaches(RouterId router) const {
  return router == self || view.routers.contains(router);
}

std::optional<RouterId> Standpoint::parent_toward(RouterId apex) const {
  const auto found = view.routers.find(apex);
  if (apex == self || found == view.routers.end()) return std::nullopt;
  if (!view.peers.contains(found->second.next)) return std::nullopt;
  return found->second.next;
}

bool Standpoint::is_unheard(RouterId router) const {
  const auto found = view.peers.find(router);
  return found != view.peers.end() && !found->second.is_heard;
}

// By rendezvous hash, so that a router's death moves only its own groups.
RouterId Standpoint::root_of(const config::Anycast& group) const {
  if (group.root && reaches(*group.root)) return *group.root;
  std::uint64_t seed = 0;
  for (const std::uint8_t byte : group.address.bytes()) seed = mix(seed ^ byte);
  std::pair best{mix(seed ^ raw(self)), self};
  for (const auto& [id, remote] : view.routers) {
    if (remote.has_groups) best = std::max(best, std::pair{mix(seed ^ raw(id)), id});
  }
  return best.second;
}

rib::RouterNumber Standpoint::number_of(RouterId router) const {
  if (router == self) return view.number;
  const auto found = view.routers.find(router);
  return found == view.routers.end() ? rib::RouterNumber::none : found->second.number;
}

bool Standpoint::can_steer_to(const Member& member) const {
  return member.router == self || number_of(member.router) != rib::RouterNumber::none;
}

Path Standpoint::path_to(const Member& member) const {
  const auto found = view.routers.find(member.router);
  Path path = found == view.routers.end() ? Path{} : found->second.path;
  path.hops = std::max(1U, path.hops + (member.is_on_router ? 0U : 1U));
  return path;
}

double Standpoint::path_term(const Member& member, const Policy& policy) const {
  const Path path = path_to(member);
  const double narrowness =
      path.available == Path{}.available
          ? 0
          : gigabit / static_cast<double>(std::max(raw(path.available), least_bandwidth));
  const config::Anycast::Metric& weights = policy.metric;
  return weights.hops * path.hops + weights.delay * in_ms(path.delay) +
         weights.bandwidth * narrowness;
}

}  // namespace byway::anycast::tree
