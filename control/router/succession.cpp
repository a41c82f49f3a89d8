// A new router id. To the network that is another router: the old one drains and leaves as it does
// on its way out, and the new one starts on its ports.
#include "control/router/core.h"

namespace byway::router {

void Router::Core::make_way(Time now, config::Config config, Effects& out) {
  if (succession_) {
    succession_->config = std::move(config);
    return;
  }
  if (phase_ > Phase::running) return;
  out.notices.push_back(
      {Notice::Level::info, "draining, and then becoming router " + to_string(config.router_id)});
  Succession next{std::move(config), shared.drained};
  shut_down(now, out);
  succession_ = std::move(next);
}

std::unique_ptr<Router::Core> Router::Core::successor(Time now, Effects& out) const {
  if (!succession_ || !has_left()) return nullptr;
  auto next =
      std::make_unique<Core>(now, succession_->config, Random{successors_seed_}, clock_offset_ + 1);
  next->shared.drained = succession_->drained;
  next->shared.drained_interfaces = shared.drained_interfaces;
  next->shared.kernel_routes = shared.kernel_routes;
  next->set_ports(now, shared.ports, out);
  out.forwarding_changed = out.groups_changed = out.bfd_sessions_changed = true;
  out.memberships_changed = out.classes_changed = out.memory_changed = true;
  out.notices.push_back(
      {Notice::Level::info, "router " + to_string(succession_->config.router_id) + " is running"});
  return next;
}

}  // namespace byway::router
