// Reads the [[event]] entries, and checks that each can happen when its time comes.
#include <fmt/core.h>

#include <algorithm>

#include "tools/sim/reader.h"
#include "tools/topology/encoding.h"

namespace byway::scenario {
namespace {

constexpr std::size_t most_events = 20'000;  // with flaps, lists and `for` written out

struct Draft {
  Event event;
  Value table;
};

void allow_keys(const Value& table, Action action) {
  switch (action) {
    case Action::cut: return table.allow({"at", "action", "link", "number", "how", "for"});
    case Action::flap:
      return table.allow({"at", "action", "link", "number", "how", "down", "up", "times"});
    case Action::shape:
      return table.allow(
          {"at", "action", "link", "number", "one-way", "delay", "jitter", "loss", "rate", "for"});
    case Action::restore:
      return table.allow({"at", "action", "link", "number", "router", "server"});
    case Action::kill: return table.allow({"at", "action", "router", "server", "how", "for"});
    case Action::stop: return table.allow({"at", "action", "router", "server", "for"});
    case Action::start: return table.allow({"at", "action", "router", "server"});
    case Action::crash:
    case Action::restart:
    case Action::pause: return table.allow({"at", "action", "router", "for"});
    case Action::resume: return table.allow({"at", "action", "router"});
    case Action::drain: return table.allow({"at", "action", "router", "link", "number", "for"});
    case Action::undrain: return table.allow({"at", "action", "router", "link", "number"});
    case Action::reload:
      return table.allow({"at", "action", "router", "link", "number", "repair", "ospf", "dv",
                          "interface", "static", "filter", "class", "anycast"});
    case Action::fail: return table.allow({"at", "action", "server", "for"});
    case Action::load: return table.allow({"at", "action", "server", "load"});
    default: return table.allow({"at", "action", "server"});
  }
}

std::string_view subjects_of(Action action) {
  if (action <= Action::shape) return "link";
  if (action >= Action::fail) return "server";
  if (action == Action::restore) return "link, router or server";
  if (action == Action::kill || action == Action::stop || action == Action::start)
    return "router or server";
  return action >= Action::drain ? "router or link" : "router";
}

Action undoing_of(Action action) {
  switch (action) {
    case Action::cut: return Action::mend;
    case Action::shape: return Action::unshape;
    case Action::pause: return Action::resume;
    case Action::drain: return Action::undrain;
    case Action::fail: return Action::recover;
    default: return Action::start;
  }
}

class EventReader {
 public:
  explicit EventReader(const Scenario& scenario) : scenario_{scenario} {}

  void read(const Value& table) {
    if (!table.is_table()) table.expected("a table");
    Event event{.action = table.require("action").choice<Action>(
                    {"cut", "flap", "shape", "restore", "kill", "crash", "restart", "stop", "start",
                     "pause", "resume", "drain", "undrain", "reload", "fail", "recover", "load"})};
    allow_keys(table, event.action);
    event.at = read_moment(table.require("at"), scenario_);
    read_details(table, event);

    const auto link = table.find("link");
    const auto routers = table.find("router");
    const auto server = table.find("server");
    const int subjects = (link ? 1 : 0) + (routers ? 1 : 0) + (server ? 1 : 0);
    if (subjects > 1 || (subjects == 0 && event.action != Action::reload)) {
      table.fail(
          fmt::format("{} needs one {}", to_string(event.action), subjects_of(event.action)));
    }
    if (const auto number = table.find("number"); number && !link) number->fail("it needs a link");
    if (link) return add_at_link(table, event);
    if (event.action == Action::restore) event.action = Action::start;
    if (server) {
      if (const auto how = table.find("how")) how->fail("it is not for a server");
      event.server = find_server(*server);
      return add_with_undoing(table, event);
    }
    for (const RouterIndex router :
         routers ? read_routers(*routers, scenario_) : scenario_.all_routers()) {
      event.router = router;
      add_with_undoing(table, event);
    }
  }

  std::vector<Draft> finish() {
    std::ranges::stable_sort(drafts_, {}, [](const Draft& draft) { return draft.event.at; });
    return std::move(drafts_);
  }

 private:
  static void read_details(const Value& table, Event& event) {
    const auto how = table.find("how");
    if (event.action == Action::kill) {
      event.how = how ? how->choice<sim::Cut>({"carrier", "silent"}) : sim::Cut::silent;
    } else if (how) {
      event.how = how->choice<sim::Cut>({"carrier", "silent", "one-way"});
    }
    if (const auto value = table.find("one-way")) event.one_way = value->boolean();
    if (event.action == Action::load) event.load = table.require("load").number(0, highest_load);
    if (event.action != Action::shape) return;
    const ShapeChange& change = event.shape = read_shape(table);
    if (!change.delay && !change.jitter && !change.loss && !change.rate) {
      table.fail("shape needs a delay, jitter, loss or rate");
    }
  }

  [[nodiscard]] std::size_t find_server(const Value& name) const {
    const auto found =
        std::ranges::find(scenario_.servers, topology::composed(name.text()), &Server::name);
    if (found == scenario_.servers.end()) {
      name.fail("no [[server]] is called " + config::in_quotes(name.text()));
    }
    return found - scenario_.servers.begin();
  }

  void add_at_link(const Value& table, Event event) {
    event.ports = read_ports(table, "link", scenario_);
    if (event.action == Action::flap) return add_flaps(table, event);
    if (event.action != Action::reload) return add_with_undoing(table, event);
    table.allow({"at", "action", "link", "number", "interface"});
    for (int end = 0; end < 2; ++end) {
      event.router = event.ports.front().from;
      add(table, event);
      for (lab::Port& port : event.ports) port = scenario_.spec.port(port.opposite());
    }
  }

  void add_flaps(const Value& table, Event event) {
    const Duration down = table.require("down").duration(1us, longest_run);
    const Duration up = table.require("up").duration(1us, longest_run);
    for (auto left = table.require("times").integer<std::size_t>(1, most_events / 2); left > 0;
         --left) {
      for (const auto& [action, span] :
           {std::pair{Action::cut, down}, std::pair{Action::mend, up}}) {
        event.action = action;
        add(table, event);
        event.at += span;
      }
    }
  }

  void add_with_undoing(const Value& table, Event event) {
    add(table, event);
    const auto span = table.find("for");
    if (!span && event.action != Action::restart) return;
    event.at += span ? span->duration(1us, longest_run) : 1s;
    event.action = undoing_of(event.action);
    add(table, event);
  }

  void add(const Value& table, const Event& event) {
    if (drafts_.size() == most_events) {
      table.fail(fmt::format("this makes more than {} events", most_events));
    }
    if (const Duration end = scenario_.duration.value_or(longest_run); event.at > end) {
      table.fail(fmt::format("it lasts past the scenario's end, at {}", byway::to_string(end)));
    }
    drafts_.push_back({event, table});
  }

  const Scenario& scenario_;
  std::vector<Draft> drafts_;
};

// Goes through the events before the run, so that none can fail in the middle of it.
class Rehearsal {
 public:
  explicit Rehearsal(const Scenario& scenario)
      : scenario_{scenario}, configs_{scenario.configs}, routers_(configs_.size()) {
    for (const Server& server : scenario.servers) {
      servers_.push_back(server.starts ? State::running : State::down);
    }
  }

  void take(Draft& draft) {
    const Event& event = draft.event;
    if (event.server) {
      return advance(draft, "server", scenario_.servers[*event.server].name,
                     servers_[*event.server]);
    }
    const bool is_drain = event.action == Action::drain || event.action == Action::undrain;
    if (!event.router && !is_drain) return;
    const RouterIndex router = event.router ? *event.router : event.ports.front().from;
    advance(draft, "router", scenario_.names[router], routers_[router]);
    if (is_drain && !event.router && !configs_[router].ospf) {
      draft.table.fail("only OSPF can drain a link");
    }
    if (event.action != Action::reload) return;
    if (event.ports.empty()) configure(draft.table, {router}, scenario_, configs_);
    for (const lab::Port& port : event.ports) {
      configure_port(draft.table.require("interface"), port, scenario_, configs_);
    }
    draft.event.config = std::make_shared<config::Config>(configs_[router]);
  }

 private:
  enum class State : std::uint8_t { running, paused, without_daemon, down };

  // Nothing if the action cannot be taken in that state.
  static std::optional<State> after(Action action, State state) {
    const auto provided = [](bool is_possible, State next) {
      return is_possible ? std::optional{next} : std::nullopt;
    };
    switch (action) {
      case Action::kill: return provided(state != State::down, State::down);
      case Action::crash: return provided(state <= State::paused, State::without_daemon);
      case Action::start: return provided(state > State::paused, State::running);
      case Action::resume: return provided(state == State::paused, State::running);
      case Action::restart: return provided(state == State::running, State::without_daemon);
      case Action::stop: return provided(state == State::running, State::down);
      case Action::pause: return provided(state == State::running, State::paused);
      default: return provided(state == State::running, state);
    }
  }

  static void advance(const Draft& draft, std::string_view kind, const std::string& name,
                      State& state) {
    constexpr std::array words{"is running", "is paused", "has no daemon", "is down"};
    const auto next = after(draft.event.action, state);
    if (!next) {
      draft.table.fail(fmt::format("cannot {} at {}: {} {} {} then", to_string(draft.event.action),
                                   byway::to_string(draft.event.at), kind, config::in_quotes(name),
                                   words.at(raw(state))));
    }
    state = *next;
  }

  const Scenario& scenario_;
  std::vector<config::Config> configs_;
  std::vector<State> routers_;
  std::vector<State> servers_;
};

}  // namespace

void read_events(const Value& root, Scenario& scenario) {
  EventReader reader{scenario};
  for (const Value& table : entries_of(root, "event", most_events)) reader.read(table);
  Rehearsal rehearsal{scenario};
  for (Draft& draft : reader.finish()) {
    rehearsal.take(draft);
    scenario.events.push_back(std::move(draft.event));
  }
}

}  // namespace byway::scenario
