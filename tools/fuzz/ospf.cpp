// OSPF packets of either version, into an engine that has two full adjacencies. All that the
// engine floods on must be well formed.
#include "control/ospf/engine.h"
#include "control/ospf/seal.h"
#include "control/qos/extension.h"
#include "tools/fuzz/ospf_neighbor.h"
#include "tools/fuzz/target.h"

namespace byway::ospf {
namespace {

using fuzz::require;

// A verb's lowest bit names the sender: neighbour 2 or 3.
enum class OspfVerb : std::uint8_t { lsa, packet, raw, extension, greet, wait, kill, restart };

constexpr std::uint8_t verb_of(OspfVerb verb, unsigned sender = 2) {
  return static_cast<std::uint8_t>(raw(verb) << 1 | (sender - 2));
}

// The first step's verb: the family, two bits for the kind of network, and three for the key.
struct Setup {
  explicit Setup(unsigned verb)
      : family{families.at(verb & 1)}, network{static_cast<NetworkType>((verb >> 1 & 3) % 3)} {
    const unsigned algorithm = verb >> 3 & 7;
    if (algorithm > (family == Family::ipv6 ? 1 : 0) && algorithm <= 5) {
      keys = {{1, static_cast<Algorithm>(algorithm - 1), "a secret that is longer than SHA-1"}};
    }
  }

  Family family;
  NetworkType network;
  std::vector<Key> keys;
};

void check_extension(ByteView bytes) {
  const auto extension = qos::decode(bytes);
  if (!extension) return;
  const Bytes again = encode(*extension);
  const auto same = qos::decode(again);
  require(same && encode(*same) == again, "an extension comes back");
}

class FuzzedOspf {
 public:
  explicit FuzzedOspf(Setup setup) : setup_{std::move(setup)}, engine_{setup_.family} {
    for (const unsigned port : {2, 3}) {
      settings_.interfaces.push_back({.index = IfIndex{port},
                                      .addresses = fuzz::own_addresses_on(port),
                                      .network = setup_.network,
                                      .keys = setup_.keys});
    }
    engine_.configure(now_, settings_, out_);
    greet(2);
    greet(3);
    const auto is_full = [](const auto& one) { return one.state == NeighborState::full; };
    require(std::ranges::count_if(engine_.neighbors(), is_full) == 2, "the greetings work");
  }

  void take(const fuzz::Step& step) {
    const unsigned sender = 2 + (step.verb & 1);
    const Family family = setup_.family;
    Datagram datagram = fuzz::ospf_from(family, sender, Update{});
    switch (static_cast<OspfVerb>(step.verb >> 1 & 7)) {
      case OspfVerb::lsa: send(sender, Update{{fuzz::mended_lsa(family, step.bytes)}}); break;
      case OspfVerb::packet: send_mended(std::move(datagram), step.bytes); break;
      case OspfVerb::raw:
        datagram.payload = step.bytes;
        engine_.on_datagram(now_, datagram, out_);
        break;
      case OspfVerb::extension:
        check_extension(step.bytes);
        send(sender, Update{fuzz::extension_lsas(family, sender, ++sequence_, step.bytes)});
        break;
      case OspfVerb::greet: greet(sender); break;
      case OspfVerb::wait: wait(fuzz::span_of(step.bytes)); break;
      case OspfVerb::kill:
        engine_.kill_neighbor(now_, IfIndex{sender}, fuzz::router_number(sender), out_);
        break;
      case OspfVerb::restart:
        engine_ = Engine{family};
        engine_.begin_restart(120s);
        engine_.configure(now_, settings_, out_);
    }
    check_effects();
  }

  void finish() {
    wait(10ms);
    std::ignore = engine_.graph();
    std::ignore = engine_.prefixes();
    for (const auto& [router, bytes] : engine_.extensions()) check_extension(bytes);
    for (const NeighborReport& neighbor : engine_.neighbors())
      fuzz::require_printable(neighbor.detail);
  }

 private:
  void greet(unsigned sender) {
    const bool is_broadcast = setup_.network == NetworkType::broadcast;
    for (Message& message : fuzz::greetings(setup_.family, sender, is_broadcast)) {
      send(sender, std::move(message));
    }
  }

  void send(unsigned sender, Message message) {
    send_sealed(fuzz::ospf_from(setup_.family, sender, std::move(message)));
  }

  void send_sealed(Datagram datagram) {
    seal(datagram, setup_.keys, ++sequence_);
    engine_.on_datagram(now_, datagram, out_);
  }

  // With the right length and seal, so that mutations get past them.
  void send_mended(Datagram datagram, ByteView bytes) {
    if (bytes.size() < packet_header_size(setup_.family) || bytes.size() > 60'000) return;
    Writer packet;
    packet.append(bytes);
    packet.patch_u16(2, static_cast<std::uint16_t>(bytes.size()));
    packet.patch_u16(12, 0);
    datagram.payload = packet.finish();
    if (const auto read = decode(datagram)) {
      Datagram again = datagram;
      again.payload = encode(setup_.family, *read);
      const auto same = decode(again);
      require(same && *same == *read, "a packet comes back");
    }
    send_sealed(std::move(datagram));
  }

  void wait(Duration span) {
    fuzz::pass_time(
        now_, span, [&] { return engine_.next_deadline(); },
        [&] { engine_.on_deadline(now_, out_); });
    check_effects();
  }

  void check_effects() {
    const Effects effects = std::exchange(out_, {});
    for (const Datagram& datagram : effects.datagrams) {
      const auto packet = decode(datagram);
      require(packet && verify(datagram, setup_.keys), "we send good packets");
      if (const auto* update = std::get_if<Update>(&packet->message)) {
        require(std::ranges::all_of(update->lsas, has_valid_checksum), "we flood good LSAs");
      }
    }
  }

  Setup setup_;
  Settings settings_{.router_id = fuzz::router_number(1)};
  Time now_{1h};
  Engine engine_;
  Effects out_;
  std::int32_t sequence_ = 0;
};

void run_ospf(ByteView input) {
  const fuzz::Script script = fuzz::script_of(input);
  if (script.empty()) return;
  FuzzedOspf router{Setup{script[0].verb}};
  for (const fuzz::Step& step : std::span{script}.subspan(1)) router.take(step);
  router.finish();
}

std::vector<fuzz::Step> ospf_steps(const Setup& setup) {
  const Family family = setup.family;
  std::vector<Lsa> lsas = fuzz::ring_database(family, 2, 3);
  const GraceBody grace{120s, true, fuzz::host_on(Family::ipv4, 2, 2)};
  lsas.push_back(
      make_lsa({make_key(family, Kind::grace, fuzz::router_number(2), 0)}, encode(grace)));
  const std::uint32_t own_id = family == Family::ipv4 ? raw(fuzz::router_number(1)) : 0;
  lsas.push_back(make_lsa(
      {.key = make_key(family, Kind::router, fuzz::router_number(1), own_id), .sequence = 5},
      encode(family, RouterBody{})));
  lsas.push_back(fuzz::extension_lsas(family, 4, 1, fuzz::sample_extension(family, 4)).front());

  std::vector<fuzz::Step> steps{{verb_of(OspfVerb::extension), fuzz::sample_extension(family, 2)},
                                {verb_of(OspfVerb::wait), fuzz::bytes_of(5s)}};
  for (const Lsa& lsa : lsas) steps.push_back({verb_of(OspfVerb::lsa), fuzz::bytes_of(lsa)});
  std::vector<Message> messages{Update{{lsas[0], lsas[1]}}, Request{{lsas[0].header.key}},
                                Acknowledgment{{lsas[0].header}}};
  for (Message& message : fuzz::greetings(family, 3, setup.network == NetworkType::broadcast)) {
    messages.push_back(std::move(message));
  }
  std::get<Description>(messages.back()).headers = {lsas[2].header};
  for (const Message& message : messages) {
    Datagram datagram = fuzz::ospf_from(family, 3, message);
    steps.push_back({verb_of(OspfVerb::packet, 3), datagram.payload});
  }
  Datagram sealed = fuzz::ospf_from(family, 2, messages[0]);
  seal(sealed, setup.keys, 1000);
  steps.push_back({verb_of(OspfVerb::raw), sealed.payload});
  return steps;
}

std::vector<Bytes> ospf_seeds() {
  std::vector<Bytes> seeds;
  for (const std::uint8_t setup : Bytes{0, 1, 2, 3, 4, 5, 10, 19, 26, 43}) {
    fuzz::Script script = ospf_steps(Setup{setup});
    for (const fuzz::Step& step : std::span{script}.last(setup < 2 ? script.size() : 1)) {
      seeds.push_back(fuzz::input_of({{setup, {}}, step}));
    }
    script.insert(script.begin(), {setup, {}});
    seeds.push_back(input_of(script));
  }
  return seeds;
}

}  // namespace
}  // namespace byway::ospf

byway::fuzz::Target byway::fuzz::ospf_target() {
  return {"ospf", ospf::run_ospf, ospf::ospf_seeds};
}
