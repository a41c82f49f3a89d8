// What the parsers accept, into a whole router: it computes paths, repairs and classes from any
// LSAs and extensions, and takes over from any restart.bin.
#include "control/router/router.h"

#include "control/ospf/seal.h"
#include "control/qos/classes.h"
#include "control/qos/extension.h"
#include "tools/fuzz/ospf_neighbor.h"
#include "tools/fuzz/state.h"
#include "tools/fuzz/target.h"

namespace byway::router {
namespace {

// A verb's lowest bit names the family, and the next the sender: neighbour 2 or 3.
enum class RouterVerb : std::uint8_t {
  lsa,
  extension,
  marks,
  wait,
  carrier,
  drain,
  take_over,
  ring
};

constexpr std::uint8_t verb_of(RouterVerb verb, Family family = Family::ipv4) {
  return static_cast<std::uint8_t>(raw(verb) << 2 | index_of(family));
}

const config::Config& fuzzed_config() {
  static const config::Config config = config::parse(R"(
router-id = "10.255.0.1"
ospf = {}
interface = [{ name = "p*", network = "point-to-point", bfd = false, stamp = false }]
class = [{ name = "voice", dscp = [46], prefer = "delay", max-delay = "50ms", min-bandwidth = "1Mbit" }]
anycast = [{ address = "192.0.2.1", members = ["10.0.0.0/8"] }]
)",
                                                     "fuzz");
  return config;
}

Bytes extension_of(Family family, unsigned router) {
  qos::Extension extension = qos::decode(fuzz::sample_extension(family, router)).value();
  extension.classes = {qos::hash(fuzzed_config().classes.at(0))};
  return encode(extension);
}

class FuzzedRouter {
 public:
  FuzzedRouter() { start({}); }

  void take(const fuzz::Step& step) {
    const Family family = families.at(step.verb & 1);
    const unsigned sender = 2 + (step.verb >> 1 & 1);
    const rib::AdjacencyKey adjacency{IfIndex{sender}, fuzz::host_on(family, sender, sender)};
    meet(family);
    Reader in{step.bytes};
    switch (static_cast<RouterVerb>(step.verb >> 2 & 7)) {
      case RouterVerb::lsa:
        return send(family, sender, ospf::Update{{fuzz::mended_lsa(family, step.bytes)}});
      case RouterVerb::extension: {
        const unsigned router = in.u8();
        return flood_extension(family, router, in.take(in.remaining()));
      }
      case RouterVerb::marks:
        return router_->on_datagram(
            now_, Protocol::marks,
            {adjacency.port, adjacency.gateway, fuzz::host_on(family, sender, 1), 255, step.bytes},
            out_);
      case RouterVerb::wait: return wait(fuzz::span_of(step.bytes));
      case RouterVerb::carrier:
        return router_->on_liveness(now_, adjacency, {.carrier = step.bytes.empty()}, out_);
      case RouterVerb::drain: return router_->set_drained(now_, step.bytes.empty(), out_);
      case RouterVerb::take_over:
        if (auto record = fuzz::mended_record(step.bytes)) {
          record->memory.router_id = fuzzed_config().router_id;
          start(Takeover{record->memory});
        }
        return;
      case RouterVerb::ring: return flood_ring(family);
    }
  }

  // As `byway show` does.
  void finish() {
    wait(1s);
    std::ignore = router_->neighbors(now_);
    std::ignore = router_->repairs();
    std::ignore = router_->classes(now_);
    std::ignore = router_->links();
    std::ignore = router_->anycast(now_);
    for (const RouteReport& route : router_->routes()) {
      std::ignore = router_->choice(now_, route.prefix, rib::ClassId{1});
    }
    fuzz::require(bool{decode_record(encode(Record{"", router_->memory()}))},
                  "we store what we can read");
  }

  [[nodiscard]] std::size_t repairs() const { return router_->repairs().size(); }

 private:
  void start(const std::optional<Takeover>& takeover) {
    std::vector<Port> ports;
    for (const unsigned n : {2, 3}) {
      ports.push_back({IfIndex{n}, "p" + std::to_string(n), true, false, 1500,
                       Bandwidth{1'000'000'000}, fuzz::own_addresses_on(n)});
    }
    router_.emplace(now_, fuzzed_config(), 1, 0, takeover);
    router_->set_ports(now_, ports, out_);
    has_met_ = {};
  }

  void meet(Family family) {
    if (std::exchange(has_met_.at(index_of(family)), true)) return;
    for (const unsigned sender : {2, 3}) {
      for (ospf::Message& message : fuzz::greetings(family, sender, false))
        send(family, sender, std::move(message));
    }
  }

  void flood_ring(Family family) {
    send(family, 2, ospf::Update{fuzz::ring_database(family, 2, 3)});
    for (const unsigned router : {2, 3, 4})
      flood_extension(family, router, extension_of(family, router));
  }

  void flood_extension(Family family, unsigned router, ByteView bytes) {
    send(family, 2, ospf::Update{fuzz::extension_lsas(family, router, ++sequence_, bytes)});
  }

  void send(Family family, unsigned sender, ospf::Message message) {
    Datagram datagram = fuzz::ospf_from(family, sender, std::move(message));
    ospf::seal(datagram, {}, 0);
    router_->on_datagram(now_, Protocol::ospf, datagram, out_);
  }

  void wait(Duration span) {
    const auto next = [&] {
      return earliest(router_->next_deadline(), router_->next_anycast_deadline());
    };
    fuzz::pass_time(now_, span, next, [&] {
      router_->on_deadline(now_, out_);
      router_->on_anycast_deadline(now_, out_);
    });
  }

  Time now_{1h};
  std::optional<Router> router_;
  Effects out_;
  std::array<bool, families.size()> has_met_{};
  std::int32_t sequence_ = 0;
};

void run_router(ByteView input) {
  FuzzedRouter router;
  for (const fuzz::Step& step : fuzz::script_of(input)) router.take(step);
  router.finish();
}

std::vector<Bytes> router_seeds() {
  std::vector<Bytes> seeds;
  for (const Family family : families) {
    const fuzz::Step ring{verb_of(RouterVerb::ring, family), {}};
    const fuzz::Step pause{verb_of(RouterVerb::wait, family), fuzz::bytes_of(2s)};
    FuzzedRouter trial;
    for (const fuzz::Step& step : {ring, pause}) trial.take(step);
    fuzz::require(trial.repairs() > 0, "the ring gives the router work");

    fuzz::Script changes{{verb_of(RouterVerb::carrier, family), {0}},
                         {verb_of(RouterVerb::drain, family), {}}};
    for (ospf::Lsa& lsa : fuzz::ring_database(family, 2, 3)) {
      ++lsa.header.sequence;
      changes.push_back({verb_of(RouterVerb::lsa, family), fuzz::bytes_of(lsa)});
    }
    for (const std::uint8_t router : Bytes{2, 4}) {
      Bytes bytes = extension_of(family, router);
      bytes.insert(bytes.begin(), router);
      changes.push_back({verb_of(RouterVerb::extension, family), bytes});
    }
    const marks::Entry request{
        .vector = {{3, fuzz::router_number(3)}, {4, fuzz::router_number(4)}}};
    changes.push_back({verb_of(RouterVerb::marks, family),
                       encode(marks::Message{marks::Life{1}, {request}}).at(0)});
    for (const fuzz::Step& change : changes) seeds.push_back(fuzz::input_of({ring, pause, change}));
    seeds.push_back(fuzz::input_of({{verb_of(RouterVerb::take_over, family), fuzz::sample_record()},
                                    ring,
                                    {pause.verb, fuzz::bytes_of(2min)}}));
  }
  return seeds;
}

}  // namespace
}  // namespace byway::router

byway::fuzz::Target byway::fuzz::router_target() {
  return {"router", router::run_router, router::router_seeds};
}
