#include "control/bfd/engine.h"

#include <algorithm>

namespace byway::bfd {

void Engine::set_sessions(Time now, const Sessions& wanted, Effects& out) {
  for (auto& [key, session] : sessions_) {
    if (!wanted.contains(key)) session.retire(now);
  }
  for (const auto& [key, settings] : wanted) {
    if (const auto found = sessions_.find(key); found != sessions_.end()) {
      found->second.configure(now, settings);
    } else {
      const std::uint32_t kept = settings.resume.ours;
      sessions_.emplace(key, Session{now, kept != 0 ? kept : new_discriminator(), settings});
    }
  }
  on_deadline(now, out);
}

void Engine::on_datagram(Time now, const Datagram& datagram, Effects& out) {
  // RFC 5881, section 5: only a neighbour can make a packet arrive with this TTL.
  if (datagram.ttl != 255) {
    ++counters_["bfd_bad_ttl"];
    return;
  }
  const auto packet = decode(datagram.payload);
  if (!packet) {
    ++counters_[std::string{counter_name(packet.error())}];
    return;
  }
  const auto found = find_session(datagram, packet->your_discriminator);
  if (found == sessions_.end()) {
    ++counters_["bfd_no_session"];
    return;
  }
  ++counters_["bfd_received"];
  found->second.receive(now, *packet);
  run(now, found->first, found->second, draw(), out);
}

// A wake-up costs more than a packet, so the sessions gather and then send together.
void Engine::on_deadline(Time now, Effects& out) {
  const bool any_sends =
      std::ranges::any_of(sessions_, [&](const auto& entry) { return entry.second.sends(now); });
  const std::uint32_t chance = draw();
  for (auto& [key, session] : sessions_) {
    if (any_sends) session.join_others(now);
    run(now, key, session, chance, out);
  }
  std::erase_if(sessions_, [](const auto& entry) { return entry.second.finished(); });
}

Deadline Engine::next_deadline() const {
  Deadline next;
  for (const auto& [key, session] : sessions_) next = earliest(next, session.next_deadline());
  return next;
}

std::vector<SessionReport> Engine::sessions() const {
  std::vector<SessionReport> reports;
  for (const auto& [key, session] : sessions_) {
    if (!session.retired()) reports.push_back(session.report(key));
  }
  return reports;
}

// RFC 5881, section 3: the addresses select the session only until the peer knows our name for it.
Engine::SessionMap::iterator Engine::find_session(const Datagram& datagram,
                                                  std::uint32_t discriminator) {
  if (discriminator == 0) return sessions_.find({datagram.port, datagram.source});
  return std::ranges::find_if(sessions_, [&](const auto& entry) {
    return entry.second.discriminator() == discriminator && entry.first.port == datagram.port;
  });
}

std::uint32_t Engine::new_discriminator() {
  while (true) {
    const auto candidate = random_.between<std::uint32_t>(1, UINT32_MAX);
    const auto has_it = [&](const auto& entry) {
      return entry.second.discriminator() == candidate;
    };
    if (std::ranges::none_of(sessions_, has_it)) return candidate;
  }
}

void Engine::run(Time now, const rib::AdjacencyKey& key, Session& session, std::uint32_t chance,
                 Effects& out) {
  while (const auto packet = session.run(now, chance)) {
    ++counters_["bfd_sent"];
    out.datagrams.push_back({.port = key.port,
                             .source = session.local(),
                             .destination = key.gateway,
                             .payload = encode(*packet)});
  }
  if (const auto status = session.take_change()) out.changes.push_back({key, *status});
}

}  // namespace byway::bfd
