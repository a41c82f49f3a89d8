#include "tools/bench/failover_ring.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "tools/lab/converge.h"
#include "tools/lab/flow.h"
#include "tools/lab/suite.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

using lab::Flow;
using lab::Lab;
using lab::RouterIndex;

constexpr RouterIndex source = 0;
constexpr RouterIndex victim = 1;
constexpr RouterIndex target = 2;
constexpr Duration steady_span = 200ms;
constexpr Duration patience = 20s;

struct Trial {
  std::array<double, families.size()> lost_ms{};  // infinite if delivery did not resume
  bool disturbed = false;
};

// OSPF holds an LSA back until some time after the last. A fault that came sooner after the last
// trial would be charged for that wait.
Duration rest_for(lab::Software software) {
  return software == lab::Software::bird ? 5500ms : 100ms;  // MinLSInterval, which BIRD cannot set
}

lab::Port cut_port(const Lab& ring) { return ring.spec().ports_between(source, victim).front(); }

bool crosses_cut(const Lab& ring, const Flow& flow) {
  const lab::Trail trail = flow.trace();
  return !trail.empty() && trail.front() == cut_port(ring) && trail.back().to == target;
}

// All at once, or the last would see the first fail and route around them.
void pause_all(Lab& ring) {
  const std::size_t size = ring.spec().routers.size();
  for (RouterIndex router = 0; router < size; ++router) ring.signal(router, SIGSTOP);
  for (RouterIndex router = 0; router < size; ++router) ring.pause(router);
}

void strike(Lab& ring, Fault fault) {
  switch (fault) {
    case Fault::carrier: return ring.cut({cut_port(ring)}, lab::Cut::carrier);
    case Fault::one_way: return ring.cut({cut_port(ring)}, lab::Cut::one_way);
    case Fault::silent:
    case Fault::stopped_daemons: return ring.cut({cut_port(ring)}, lab::Cut::silent);
    case Fault::dead_router:
      // To the others this is a death, and the next trial need not wait for a new start.
      ring.isolate(victim);
      return ring.signal(victim, SIGSTOP);
  }
}

void mend(Lab& ring) {
  ring.restore({cut_port(ring)});
  ring.reconnect(victim);
  for (RouterIndex router = 0; router < ring.spec().routers.size(); ++router) ring.resume(router);
}

void await_primary_path(Lab& ring, const std::deque<Flow>& flows) {
  const lab::Software software = ring.spec().routers[source].software;
  // byway changes no route during its hold.
  lab::wait_converged(
      ring, lab::convergence_timeout,
      software == lab::Software::byway ? lab::Scrutiny::all_but_routes : lab::Scrutiny::everything);
  lab::wait_for(rest_for(software));
  for (const Flow& flow : flows) {
    if (lab::wait_until([&] { return crosses_cut(ring, flow); }, 30s)) continue;
    throw std::runtime_error{"the flow does not take the link that is to fail"};
  }
}

std::deque<Flow> make_flows(const Lab& ring) {
  std::deque<Flow> flows;
  for (const Family family : families) {
    flows.emplace_back(ring.spec(),
                       lab::FlowSpec{.ends = between_hosts(ring.spec(), source, target, family),
                                     .rate = failover_rate,
                                     .has_standby = true});
  }
  return flows;
}

// Nothing if the flows had left the link before the fault, as after a false alarm.
std::optional<Trial> run_trial(Lab& ring, Fault fault) {
  std::deque<Flow> flows = make_flows(ring);
  await_primary_path(ring, flows);
  if (fault == Fault::stopped_daemons) pause_all(ring);
  for (Flow& flow : flows) flow.start();
  for (const Flow& flow : flows) {
    if (!flow.wait_delivering(10ms, patience) || !crosses_cut(ring, flow)) return std::nullopt;
  }

  strike(ring, fault);
  const Time deadline = lab::now() + (fault == Fault::stopped_daemons ? 2s : patience);
  Trial trial;
  for (const Family family : families) {
    Flow& flow = flows[index_of(family)];
    const bool resumed = flow.wait_delivering(
        steady_span, std::max<Duration>(deadline - lab::now(), 2 * steady_span));
    const lab::FlowReport report = flow.stop();
    trial.lost_ms[index_of(family)] = resumed ? in_ms(report.lost_time) : INFINITY;
    trial.disturbed |=
        resumed && report.longest_stall > std::max<Duration>(1ms, report.lost_time / 10);
  }
  return trial;
}

}  // namespace

lab::Spec failover_ring() {
  lab::Spec spec{lab::ring(6)};
  spec.name = "bench-" + std::to_string(getpid());
  // The hold outlasts a trial, so byway's figure is that of the repair alone.
  spec.timers = {.bfd_interval = probe_interval, .bfd_multiplier = 3, .hold = 10s};
  spec.prefixes.router = target;
  for (RouterIndex router = 0; router < spec.routers.size(); ++router) {
    spec.routers[router].has_host = router == source || router == target;
  }
  return spec;
}

void use_peer(lab::Spec& spec, const std::string& name) {
  spec.use_everywhere(lab::parse_software(name));
  lab::suite_of(spec, 0)->check_installed();
  // The peers get ordinary veths, not those prepared for XDP.
  spec.mode = config::Mode::automatic;
  // With the kernel's nexthop objects, FRR 8.4 fails to install routes after a carrier returns.
  for (lab::Router& router : spec.routers) {
    router.extra = name == "frr" ? " log-adjacency-changes\nno zebra nexthop kernel enable\n" : "";
  }
}

void carry_flows(Lab& ring, Duration span) {
  std::deque<Flow> flows = make_flows(ring);
  for (Flow& flow : flows) flow.start();
  lab::wait_for(span);
}

Loss measure_loss(Lab& ring, Fault fault, unsigned trials) {
  Loss loss;
  std::array<std::vector<double>, families.size()> samples;
  const auto never_resumed = [&](const std::vector<double>& lost) {
    // Once most trials have failed, the rest cannot change the median.
    return 2 * std::count(lost.begin(), lost.end(), INFINITY) >= trials;
  };
  for (unsigned repeats = 0; samples[0].size() < trials;) {
    const std::optional<Trial> trial = run_trial(ring, fault);
    mend(ring);
    if ((!trial || trial->disturbed) && repeats++ < trials) continue;
    if (!trial) {
      if (repeats <= 2 * trials + 2) continue;
      throw std::runtime_error{"the flow keeps leaving its path: is the machine overloaded?"};
    }
    loss.disturbed += trial->disturbed ? 1 : 0;
    for (std::size_t i = 0; i < samples.size(); ++i) samples[i].push_back(trial->lost_ms[i]);
    if (std::all_of(samples.begin(), samples.end(), never_resumed)) break;
  }
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (!never_resumed(samples[i])) loss.milliseconds[i] = samples[i];
  }
  return loss;
}

}  // namespace byway::bench
