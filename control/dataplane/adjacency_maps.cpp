#include "control/dataplane/adjacency_maps.h"

#include <arpa/inet.h>
#include <netinet/ip.h>
#include <sys/random.h>

#include <algorithm>
#include <bit>
#include <system_error>

#include "control/dataplane/encapsulation.h"
#include "control/dataplane/udp_frame.h"
#include "netlink/connection.h"

namespace byway::dataplane {
namespace {

// At the first tick after an answer, no later probe has been sent yet.
constexpr std::uint16_t least_multiplier = 2;

// However lossy the link, a cut is found within this time, or four times the configured one.
constexpr Duration longest_detection = 1s;

std::uint16_t longest_multiplier(const rib::EchoTimers& timers) {
  const auto by_time = std::min<Duration::rep>(longest_detection / timers.interval, 1000);
  return static_cast<std::uint16_t>(std::max<Duration::rep>(by_time, 4L * timers.multiplier));
}

Time clock_time() { return std::chrono::floor<Duration>(std::chrono::steady_clock::now()); }

bool is_resolved(const PlacedAdjacency& placed) { return placed.neighbor_mac && placed.own_mac; }

bool is_judged(const PlacedAdjacency& placed) { return placed.wanted.echo && is_resolved(placed); }

bool is_probed(const PlacedAdjacency& placed) {
  return is_judged(placed) || (placed.tries_mac_marks && is_resolved(placed));
}

Duration probe_interval(const PlacedAdjacency& placed) {
  if (!placed.own_mac) return {};
  if (!is_judged(placed)) return AdjacencyMaps::slowest_tick;
  return std::min<Duration>(placed.wanted.echo->interval, Duration{INT32_MAX});
}

// In whole words, so that a packet sees all of a MAC address or none of it.
void publish_words(bpf::adjacency& entry, const bpf::adjacency& value) {
  using Words = std::array<std::uint64_t, sizeof value / 8>;
  const auto words = std::bit_cast<Words>(value);
  // The first word says whether the rest may be used.
  for (std::size_t i = words.size(); i-- > 0;)
    publish(reinterpret_cast<Words&>(entry)[i], words[i]);
}

}  // namespace

AdjacencyMaps::AdjacencyMaps(Program& program, std::uint32_t limit)
    : program_{program},
      pool_{1, std::min<std::uint32_t>(limit + 1, bpf::MAX_ADJACENCIES)},
      byway_neighbors_{program.byway_neighbors_fd()},
      withdrawn_{program.withdrawn_fd()} {}

void AdjacencyMaps::set_limit(std::uint32_t limit) {
  pool_.set_end(std::min<std::uint32_t>(limit + 1, bpf::MAX_ADJACENCIES));
  for (auto& [key, held] : held_) {
    if (held.slot <= limit) continue;
    withdraw(key, held);
    orphans_.push_back(held.slot);
  }
  std::erase_if(held_, [limit](const auto& entry) { return entry.second.slot > limit; });
}

void AdjacencyMaps::adopt(const std::map<rib::AdjacencyKey, std::uint16_t>& numbers) {
  std::map<std::uint32_t, rib::AdjacencyKey> keys;
  for (const auto& [key, number] : numbers) keys.emplace(number, key);
  const std::uint32_t end =
      std::max(keys.empty() ? 0 : keys.rbegin()->first + 1, program_.clock().adjacency_limit);
  for (const std::uint32_t slot : pool_.take_up_to(end)) {
    if (const auto found = keys.find(slot); found != keys.end()) {
      held_[found->second] = {.slot = static_cast<std::uint16_t>(slot),
                              .inherited = program_.adopted(),
                              .withdrawn = true};
    } else {
      publish(program_.echoes[slot].interval_us, 0);
      orphans_.push_back(slot);
    }
  }
  byway_neighbors_.read_back();
  withdrawn_.read_back();
}

void AdjacencyMaps::audit() {
  byway_neighbors_.read_back();
  withdrawn_.read_back();
  write_hashes();
}

bool AdjacencyMaps::write(const PlacedAdjacencies& wanted) {
  bool all_fit = true;
  for (auto& [key, held] : held_) {
    if (!wanted.contains(key)) withdraw(key, held);
  }
  for (const auto& [key, placed] : wanted) {
    if (!held_.contains(key)) {
      const auto slot = pool_.take();
      all_fit = all_fit && slot;
      if (!slot) continue;
      held_[key] = {.slot = static_cast<std::uint16_t>(*slot), .withdrawn = true};
    }
    Held& held = held_[key];
    if (!held.withdrawn && held.placed == placed) continue;
    bpf::alive& alive = program_.alive[held.slot];
    // The programs see a lost carrier before we do, so only news may overwrite their word.
    if (held.withdrawn || held.placed.carrier != placed.carrier) {
      publish(alive.carrier, placed.carrier);
    }
    publish(alive.bfd, placed.wanted.bfd_alive);
    if (held.withdrawn && !held.inherited) start(key, held.slot);
    held = {.slot = held.slot, .placed = placed};
    write_adjacency(key, held);
    write_echo(key, held);
  }
  publish(program_.clock().adjacency_limit, pool_.high_water());
  write_hashes();
  return all_fit;
}

void AdjacencyMaps::withdraw(const rib::AdjacencyKey& key, Held& held) {
  bpf::echo& echo = program_.echoes[held.slot];
  publish(echo.interval_us, 0);
  held.inherited = false;
  if (std::exchange(held.withdrawn, true) || !is_judged(held.placed)) return;
  memory_.on_withdrawal(clock_time(), key, echo);
}

void AdjacencyMaps::start(const rib::AdjacencyKey& key, std::uint16_t slot) {
  bpf::echo& echo = program_.echoes[slot];
  echo = {};
  memory_.on_return(clock_time(), key, echo);
  if (getrandom(echo.nonce, sizeof echo.nonce, 0) != sizeof echo.nonce) {
    throw std::system_error{errno, std::generic_category(), "getrandom"};
  }
  publish(program_.alive[slot].echo, 1);
}

void AdjacencyMaps::write_adjacency(const rib::AdjacencyKey& key, const Held& held) {
  const PlacedAdjacency& placed = held.placed;
  bpf::adjacency entry{.resolved = is_resolved(placed),
                       .carriage = static_cast<std::uint8_t>(placed.carriage),
                       .takes_xdp = placed.takes_xdp,
                       .ifindex = raw(key.port),
                       .mtu = placed.mtu};
  std::ranges::copy(placed.neighbor_mac.value_or(Mac{}).bytes, entry.neighbor_mac);
  std::ranges::copy(placed.own_mac.value_or(Mac{}).bytes, entry.own_mac);
  entry.sender_tag = bpf::sender_tag_of(entry.own_mac);
  if (placed.wanted.is_byway) {
    program_.tunnels[held.slot] =
        tunnel_entry({placed.wanted.local, key.gateway, placed.wanted.tunnel_key}, rib::Mark::none);
  }
  publish_words(program_.adjacencies[held.slot], entry);
}

void AdjacencyMaps::write_echo(const rib::AdjacencyKey& key, const Held& held) {
  const PlacedAdjacency& placed = held.placed;
  bpf::echo& echo = program_.echoes[held.slot];

  if (is_probed(placed)) {
    const bpf::probe_payload payload{
        htonl(bpf::ECHO_MAGIC), held.slot, 0, {echo.nonce[0], echo.nonce[1]}};
    echo.payload_offset = payload_offset(key.gateway.family());
    std::ranges::copy(encode({.to_mac = *placed.neighbor_mac,
                              .from_mac = *placed.own_mac,
                              .from = placed.wanted.local,
                              .to = key.gateway,
                              .from_port = bpf::ECHO_ANSWER_PORT,
                              .to_port = bpf::ECHO_PORT,
                              .traffic_class = IPTOS_CLASS_CS6,
                              .ttl = 255,
                              .payload = netlink::bytes_of(payload),
                              .size = bpf::PROBE_BYTES}),
                      echo.probe);
  }
  if (is_judged(placed)) publish(echo.longest_multiplier, longest_multiplier(*placed.wanted.echo));
  publish(echo.multiplier, is_judged(placed) ? std::max<std::uint16_t>(
                                                   placed.wanted.echo->multiplier, least_multiplier)
                                             : 0);
  const bpf::probing probing =
      placed.tries_mac_marks ? bpf::SEND_MARKED_PROBES_TOO : bpf::SEND_PROBES;
  publish(echo.probing, is_probed(placed) ? probing : bpf::CHECK_CARRIER);
  if (!is_probed(placed)) publish(echo.sent_at_last_answer, 0);
  const Duration interval = probe_interval(placed);
  if (echo.interval_us == interval.count()) return;
  publish(echo.due_in_us, 0);
  publish(echo.interval_us, static_cast<std::uint32_t>(interval.count()));
}

void AdjacencyMaps::write_hashes() {
  decltype(byway_neighbors_)::Content neighbors;
  decltype(withdrawn_)::Content withdrawn;
  for (const auto& [key, held] : held_) {
    const bpf::adjacency& entry = program_.adjacencies[held.slot];
    if (entry.resolved == 0) continue;
    if (entry.carriage != bpf::MARKS_NOT_READ) {
      std::ranges::copy(entry.neighbor_mac,
                        neighbors[{entry.ifindex, bpf::sender_tag_of(entry.neighbor_mac)}].mac);
    }
    if (held.withdrawn) {
      bpf::way_out way{.ifindex = entry.ifindex};
      std::ranges::copy(entry.neighbor_mac, way.neighbor_mac);
      withdrawn[way] = held.slot;
    }
  }
  byway_neighbors_.assign(std::move(neighbors));
  withdrawn_.assign(std::move(withdrawn));
}

bool AdjacencyMaps::release_withdrawn() {
  for (const std::uint32_t slot : std::exchange(orphans_, {})) pool_.retire(slot);
  const auto released = std::erase_if(held_, [&](const auto& entry) {
    if (entry.second.withdrawn) pool_.retire(entry.second.slot);
    return entry.second.withdrawn;
  });
  if (released > 0) write_hashes();
  return released > 0;
}

void AdjacencyMaps::recycle() {
  pool_.recycle([&](std::uint32_t slot) {
    program_.alive[slot] = {};
    program_.adjacencies[slot] = {};
    program_.echoes[slot] = {};
    program_.tunnels[slot] = {};
  });
}

LivenessList AdjacencyMaps::liveness() {
  using Echo = rib::Liveness::Echo;
  LivenessList all;
  for (auto& [key, held] : held_) {
    if (held.withdrawn) continue;
    bpf::alive& alive = program_.alive[held.slot];
    rib::Liveness now{.carrier = observe(alive.carrier) != 0};
    if (is_judged(held.placed) && observe(program_.echoes[held.slot].sent_at_last_answer) != 0) {
      now.echo = observe(alive.echo) != 0 ? Echo::up : Echo::down;
    } else {
      publish(alive.echo, 1);  // here, because the last tick of a stopped echo may still write
    }
    all.emplace_back(key, now);
  }
  return all;
}

MacMarks AdjacencyMaps::mac_marks(const rib::AdjacencyKey& key) const {
  const auto found = held_.find(key);
  if (found == held_.end()) return MacMarks::untried;
  const Held& held = found->second;
  if (held.withdrawn && !held.inherited) return MacMarks::untried;
  if (!held.inherited && !held.placed.tries_mac_marks) return MacMarks::not_asked;
  bpf::echo& echo = program_.echoes[held.slot];
  if (observe(echo.marked_unanswered) >= bpf::MARKED_PROBES_TO_DOUBT) return MacMarks::lost;
  return observe(echo.marked_answered) != 0 ? MacMarks::pass : MacMarks::untried;
}

std::uint16_t AdjacencyMaps::slot_of(const rib::AdjacencyKey& key) const {
  const auto found = held_.find(key);
  return found == held_.end() ? 0 : found->second.slot;
}

std::optional<rib::AdjacencyKey> AdjacencyMaps::key_of(std::uint16_t slot) const {
  for (const auto& [key, held] : held_) {
    if (held.slot == slot) return key;
  }
  return std::nullopt;
}

Duration AdjacencyMaps::tick() const {
  Duration tick = slowest_tick;
  for (const auto& [key, held] : held_) {
    if (!held.withdrawn && is_judged(held.placed))
      tick = std::min(tick, probe_interval(held.placed));
  }
  return tick;
}

}  // namespace byway::dataplane
