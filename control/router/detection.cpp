#include "control/router/detection.h"

#include <algorithm>

namespace byway::router {
namespace {

using Kind = config::Detection::Kind;
using Echo = rib::Liveness::Echo;

// RFC 5880, section 6.8.3.
constexpr Duration interval_beside_echo = 1s;

bool wants_echo(const rib::Peer& peer) {
  return peer.reads_marks && peer.detection.kind != Kind::none;
}

bool wants_bfd(const rib::Peer& peer) { return peer.detection.kind == Kind::echo_and_bfd; }

Echo echo_of(const rib::Peer& peer, const Health& health) {
  return wants_echo(peer) ? health.liveness.echo : Echo::off;
}

bool bfd_alive(const rib::Peer& peer, const Health& health) {
  return !wants_bfd(peer) || echo_of(peer, health) != Echo::off || !health.bfd_failed;
}

}  // namespace

void Health::learn(const bfd::Status& status) {
  bfd_failed = status.failed;
  if (status.peer_min_echo_rx != 0s) peer_min_echo_rx = status.peer_min_echo_rx;
}

rib::Adjacency adjacency_for(const rib::Peer& peer, const Health& health) {
  rib::Adjacency adjacency{.local = peer.local,
                           .neighbor = peer.id(),
                           .is_byway = peer.reads_marks,
                           .tunnel_key = peer.tunnel_key,
                           .bfd_alive = bfd_alive(peer, health)};
  if (wants_echo(peer)) {
    adjacency.echo = {std::max(peer.detection.interval, health.peer_min_echo_rx),
                      peer.detection.multiplier};
  }
  return adjacency;
}

std::optional<bfd::Settings> bfd_session_for(const rib::Peer& peer, const Health& health) {
  if (!wants_bfd(peer)) return std::nullopt;
  const Duration interval = peer.detection.interval;
  const bool echo_runs = echo_of(peer, health) != Echo::off;
  return bfd::Settings{
      .local = peer.local,
      .interval = echo_runs ? std::max(interval, interval_beside_echo) : interval,
      .multiplier = peer.detection.multiplier,
      .min_echo_rx = wants_echo(peer) ? interval : 0s,
      .echo_returns = health.liveness.carrier && echo_of(peer, health) == Echo::up};
}

std::optional<std::string_view> failure_of(const rib::Peer& peer, const Health& health) {
  if (!health.liveness.carrier) return "no carrier";
  if (echo_of(peer, health) == Echo::down) return "echoes do not return";
  if (!bfd_alive(peer, health)) return "BFD is down";
  return std::nullopt;
}

}  // namespace byway::router
