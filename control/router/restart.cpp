// Restart under a kernel that goes on forwarding: how a process leaves, and how the next takes
// over.
//
// Until it is synced, the new process signals no marks and keeps the BFD sessions as it found them,
// so that all it remembers stays true however often it is restarted meanwhile.
#include <algorithm>

#include "control/router/core.h"
#include "control/router/settings.h"

namespace byway::router {
namespace {

// For the acknowledgments of the grace LSAs, and BFD's Final. Allows one retransmission.
constexpr Duration longest_parting = 2s;
// Neighbours may hold a grace LSA of the last process that is a few sequence numbers ahead.
constexpr std::int64_t clock_step = 3;
// After a restart has failed, for the neighbours' LSAs to name us again. OSPF's own wait for a
// silent link is far longer, and all that while the kernel would forward by the old topology.
constexpr Duration longest_wait_after_failure = 2s;
constexpr Duration extra_time = 1s;

std::int64_t whole_seconds(Time time) { return time.time_since_epoch() / 1s; }

std::chrono::seconds grace_period(const config::Config& config) {
  return config.ospf.value_or(config::Ospf{}).grace_period;
}

Duration longest_dead_interval(const config::Config& config, const PortView& view) {
  Duration longest{};
  for (const IfIndex port : ospf_ports(config, view)) {
    longest = std::max<Duration>(longest, config.find_interface(view.shown().at(port).name)->dead);
  }
  return longest;
}

bool is_becoming_adjacent(const ospf::NeighborReport& neighbor) {
  return neighbor.state > ospf::NeighborState::two_way &&
         neighbor.state < ospf::NeighborState::full && !neighbor.mismatch;
}

bool is_exchanging(const ospf::NeighborReport& neighbor) {
  return neighbor.state == ospf::NeighborState::exchange ||
         neighbor.state == ospf::NeighborState::loading;
}

}  // namespace

std::int64_t clock_offset(Time now, std::uint32_t epoch, const std::optional<Takeover>& takeover) {
  const std::int64_t offset = epoch - whole_seconds(now);
  if (!takeover || !takeover->memory) return offset;
  return std::max(offset, takeover->memory->clock_offset + clock_step);
}

void Instance::take_over(Time now, bool had_neighbors) {
  standing_.take_over();
  if (!had_neighbors) {
    sync_at_ = now;
    return;
  }
  restart_ends_ = now + grace_period(shared_.config);
  engine_.begin_restart(grace_period(shared_.config));
}

// Follows a plan, so the engine has the externals that the whole database leads to before it
// compares them with those of the last process.
void Instance::review_restart(Time now, Effects& out) {
  // The limits are for silent neighbours. A large database may take longer to arrive.
  for (Deadline* limit : {&restart_ends_, &sync_at_}) {
    if (*limit && **limit <= now && std::ranges::any_of(engine_.neighbors(), is_exchanging)) {
      *limit = now + extra_time;
    }
  }
  if (sync_at_ && *sync_at_ <= now) synced_ = true;
  if (synced_) sync_at_.reset();
  if (!restart_ends_) return;
  restart_ends_ = std::min(*restart_ends_, now + longest_dead_interval(shared_.config, view_));

  bool is_over = true;
  switch (engine_.restart()) {
    case ospf::Restart::none:
    case ospf::Restart::restored: break;
    case ospf::Restart::pending: is_over = false; break;
    case ospf::Restart::inconsistent:
      is_over = std::ranges::none_of(engine_.neighbors(), is_becoming_adjacent);
      break;
  }
  if (!is_over && now < *restart_ends_) return;
  restart_ends_.reset();
  restored_ = is_over && engine_.restart() == ospf::Restart::restored;
  sync_at_ = now + longest_wait_after_failure;
  ospf::Effects effects;
  engine_.end_restart(now, effects);
  absorb(now, std::move(effects), out);
}

void Instance::prepare_restart(Time now, Effects& out) {
  ospf::Effects effects;
  engine_.prepare_restart(now, grace_period(shared_.config), effects);
  absorb(now, std::move(effects), out);
}

void Router::Core::take_over(Time now, const Takeover& takeover) {
  inherited_ = takeover.memory.value_or(Memory{.tunnel_key = shared.tunnel_key,
                                               .had_neighbors = {true, true},
                                               .marks = shared.marks.memory()});
  shared.drained = inherited_->drained;
  shared.drained_interfaces = inherited_->drained_interfaces;
  shared.tunnel_key = inherited_->tunnel_key;
  anycast.inherit(*inherited_);
  dv.take_over(now);
  for (Instance& instance : instances) {
    instance.take_over(now, inherited_->had_neighbors[index_of(instance.family())]);
  }
}

void Router::Core::finish_takeover(Time now, Effects& out) {
  shared.marks.resume(now, inherited_->marks);
  inherited_.reset();
  for (const auto& [key, status] : bfd_status_) {
    if (Health* health = instances[index_of(key.gateway.family())].health(key)) {
      health->learn(status);
    }
  }
  synced = out.forwarding_changed = true;
  out.notices.push_back({Notice::Level::info, "the routes are complete: taking over"});
}

Memory Router::Core::memory() const {
  Memory memory = inherited_ ? *inherited_ : Memory{.marks = shared.marks.memory()};
  memory.router_id = shared.config.router_id;
  memory.clock_offset = clock_offset_;
  // A drain on the way out must not outlast a process that is killed during it.
  memory.drained = shared.drained && (phase_ <= Phase::running || phase_ == Phase::parting);
  memory.drained_interfaces = shared.drained_interfaces;
  memory.tunnel_key = shared.tunnel_key;
  anycast.remember(memory);
  for (const auto& [key, adjacency] : forwarding.adjacencies) {
    memory.had_neighbors[index_of(key.gateway.family())] |= adjacency.neighbor.has_value();
  }
  for (const auto& [key, settings] : bfd_sessions) {
    const auto found = bfd_status_.find(key);
    if (found == bfd_status_.end() || found->second.state != bfd::State::up) continue;
    bfd::Settings& kept = memory.bfd[key] = settings;
    kept.silence = {};
    kept.echo_returns = false;
    kept.resume = found->second.discriminators;
  }
  return memory;
}

void Router::Core::on_bfd(Time now, const bfd::Change& change, Effects& out) {
  if (bfd_sessions.contains(change.session)) bfd_status_[change.session] = change.status;
  out.memory_changed = true;
  if (inherited_) return;
  const auto update = [&](Health& health) { health.learn(change.status); };
  on_health(now, change.session, update, out);
}

void Router::Core::adapt_to_restart(bfd::Sessions& sessions) {
  if (inherited_ && phase_ != Phase::leaving) {
    for (const auto& [key, settings] : inherited_->bfd) sessions[key] = settings;
  }
  if (phase_ == Phase::parting) {
    for (auto& [key, settings] : sessions) settings.silence = grace_period(shared.config);
  }
  std::erase_if(bfd_status_, [&](const auto& entry) { return !sessions.contains(entry.first); });
}

void Router::Core::prepare_restart(Time now, Effects& out) {
  succession_.reset();
  if (phase_ > Phase::running) return;
  phase_ = Phase::parting;
  out.memory_changed = true;  // for the members' latest figures
  phase_ends_ = now + longest_parting;
  for (Instance& instance : instances) instance.prepare_restart(now, out);
  dv.prepare_restart(now, grace_period(shared.config), out);
  publish_adjacencies(out);
}

bool Router::Core::is_excused() const {
  for (const auto& [key, status] : bfd_status_) {
    const Health health = instances[index_of(key.gateway.family())].health_of(key);
    const bool bfd_decides = health.liveness.echo == rib::Liveness::Echo::off;
    if (bfd_decides && status.state == bfd::State::up && !status.may_fall_silent) return false;
  }
  return std::ranges::all_of(
      instances, [](const Instance& instance) { return instance.engine().acknowledged(); });
}

}  // namespace byway::router
