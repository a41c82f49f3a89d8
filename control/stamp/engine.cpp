#include "control/stamp/engine.h"

#include <algorithm>
#include <utility>

#include "control/net/tick.h"

namespace byway::stamp {
namespace {

constexpr int hurry = 10;
constexpr double extra_probes_a_second = 2;
// A new link gets its figure soon, and a neighbour without a reflector is not pestered.
constexpr std::uint32_t opening_probes = 16;
constexpr Duration longest_opening_interval = 10ms;
constexpr std::uint32_t probes_before_giving_up = 100;
constexpr Duration interval_when_unanswered = 10s;
constexpr std::size_t senders_for_each_neighbor = 8;
constexpr std::uint8_t link_local_ttl = 255;

}  // namespace

void Engine::set_neighbors(Time now, const Neighbors& neighbors) {
  std::erase_if(neighbors_, [&](const auto& entry) { return !neighbors.contains(entry.first); });
  for (const auto& [key, settings] : neighbors) {
    Neighbor& neighbor = neighbors_[key];
    if (std::exchange(neighbor.settings, settings) == settings) continue;
    neighbor.due = settings.interval ? Deadline{now} : std::nullopt;
  }
}

std::optional<Sample> Engine::on_packet(Time now, const Packet& packet, std::vector<Packet>& out) {
  const auto found = neighbors_.find({packet.datagram.port, packet.datagram.source});
  if (found == neighbors_.end() || packet.datagram.destination.is_multicast()) {
    ++counters_["stamp_not_a_neighbor"];
    return std::nullopt;
  }
  Neighbor& neighbor = found->second;
  if (packet.role == Role::reflector) return on_probe(now, packet, neighbor, out);

  const auto reflection = decode_reflection(packet.datagram.payload);
  if (!reflection || packet.peer_port != reflector_port) {
    ++counters_["stamp_malformed"];
    return std::nullopt;
  }
  if (packet.datagram.ttl != link_local_ttl) {
    ++counters_["stamp_wrong_ttl"];
    return std::nullopt;
  }
  if (!neighbor.settings.interval) return std::nullopt;
  ++counters_["stamp_answers"];
  neighbor.due = earliest(neighbor.due, now + *neighbor.settings.interval);
  return neighbor.session.on_reflection(now, *reflection, packet.at);
}

std::optional<Sample> Engine::on_probe(Time now, const Packet& packet, Neighbor& neighbor,
                                       std::vector<Packet>& out) {
  const Datagram& datagram = packet.datagram;
  const auto probe = decode_probe(datagram.payload);
  // Two reflectors would answer each other for ever.
  if (!probe || packet.peer_port == reflector_port) {
    ++counters_["stamp_malformed"];
    return std::nullopt;
  }
  // Anyone can send this with the neighbour's address, and numbering it would tell of losses.
  if (packet.peer_port == sender_port && datagram.ttl != link_local_ttl) {
    ++counters_["stamp_wrong_ttl"];
    return std::nullopt;
  }
  auto& sequences = neighbor.next_sequences;
  if (sequences.size() >= senders_for_each_neighbor && !sequences.contains(packet.peer_port)) {
    std::erase_if(sequences, [](const auto& entry) { return entry.first != sender_port; });
  }
  const Bytes payload =
      reflect(datagram.payload, sequences[packet.peer_port]++, packet.at, datagram.ttl);
  out.push_back({Role::reflector,
                 packet.peer_port,
                 {datagram.port, datagram.destination, datagram.source, link_local_ttl, payload}});
  ++counters_["stamp_reflected"];

  if (packet.peer_port != sender_port) return std::nullopt;
  // Who probes us will answer, too.
  if (neighbor.due) neighbor.due = std::min(*neighbor.due, now + *neighbor.settings.interval);
  return neighbor.session.on_neighbors_probe(now, *probe);
}

void Engine::on_departure(const Packet& probe) {
  const auto found = neighbors_.find({probe.datagram.port, probe.datagram.destination});
  const auto decoded = decode_probe(probe.datagram.payload);
  if (found != neighbors_.end() && decoded) found->second.session.on_departure(*decoded, probe.at);
}

void Engine::on_deadline(Time now, std::vector<Packet>& out) {
  for (auto& [key, neighbor] : neighbors_) {
    if (!neighbor.due || *neighbor.due > now) continue;
    out.push_back({Role::sender,
                   reflector_port,
                   {key.port, neighbor.settings.local, key.gateway, link_local_ttl,
                    encode(neighbor.session.next_probe())}});
    ++counters_["stamp_probes"];
    neighbor.due = next_turn(now, neighbor);
  }
}

Time Engine::next_turn(Time now, Neighbor& neighbor) {
  const Duration interval = *neighbor.settings.interval;
  const std::uint32_t sent = neighbor.session.sent();
  const auto unanswered = neighbor.session.unanswered();
  if (sent < opening_probes) return now + std::min(interval, longest_opening_interval);
  if (!unanswered && sent > probes_before_giving_up) {
    return now + std::max(interval, interval_when_unanswered);
  }
  if (neighbor.in_doubt && neighbor.allowance >= 1) {
    --neighbor.allowance;
    return now + interval / hurry;
  }
  neighbor.allowance =
      std::min(neighbor.allowance + extra_probes_a_second * interval / 1s, full_allowance);
  return next_tick(now, interval);
}

Deadline Engine::next_deadline() const {
  Deadline next;
  for (const auto& [key, neighbor] : neighbors_) next = earliest(next, neighbor.due);
  return next;
}

void Engine::set_doubt(Time now, const rib::AdjacencyKey& key, bool in_doubt) {
  Neighbor& neighbor = neighbors_.at(key);
  if (!std::exchange(neighbor.in_doubt, in_doubt) && in_doubt && neighbor.allowance >= 1) {
    neighbor.due = now;
  }
}

void Engine::restore_allowance(const rib::AdjacencyKey& key) {
  neighbors_.at(key).allowance = full_allowance;
}

bool Engine::is_answered(const rib::AdjacencyKey& key) const {
  const auto found = neighbors_.find(key);
  const auto unanswered =
      found == neighbors_.end() ? std::nullopt : found->second.session.unanswered();
  return unanswered && *unanswered < probes_before_giving_up;
}

}  // namespace byway::stamp
