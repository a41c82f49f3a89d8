// What BGP's neighbours and an RPKI cache send, into an engine that has sessions with them. All
// that the engine passes on must be well formed.
#include "control/bgp/engine.h"
#include "control/bgp/packing.h"
#include "control/bgp/qos_attributes.h"
#include "tools/fuzz/bgp_samples.h"
#include "tools/fuzz/target.h"

namespace byway::bgp {
namespace {

using fuzz::require;

constexpr std::string_view fuzzed_speaker = R"(
router-id = "10.255.0.5"
class = [{ name = "voice", dscp = [46], prefer = "delay" }, { name = "bulk", dscp = [8], prefer = "bandwidth" }]
filter = [{ name = "f", rules = [{ deny = "any", rpki = "invalid" }, { deny = "any", as-path = "666" }, { permit = "any" }] }]
[bgp]
as = 65001
rpki = [{ address = "192.0.2.1" }]
neighbor = [
  { address = "10.0.1.2", as = 65002, passive = true, import = "all", export = "all", qos = true, families = ["ipv4", "ipv6"] },
  { address = "10.0.2.2", as = 65001, passive = true, families = ["ipv4", "ipv6"], reflector-client = true, add-path = "both" },
  { address = "10.0.3.2", as = 65003, passive = true, import = "f", export = "all", families = ["ipv4", "ipv6"] },
]
)";

// A verb's two lowest bits name the sender: one of the three neighbours, or the cache.
constexpr unsigned the_cache = 3;
enum class BgpVerb : std::uint8_t { message, raw, accept, establish, wait, close, drain, block };

constexpr std::uint8_t verb_of(BgpVerb verb, unsigned sender) {
  return static_cast<std::uint8_t>(raw(verb) << 2 | sender);
}

Address end_of_link(unsigned sender, unsigned end) {
  return Address::ipv4(0x0a000100 + (sender << 8) + end);
}

// Each bit of `quirks` takes a capability away.
Open open_from(unsigned sender, unsigned quirks) {
  constexpr std::array<Asn, 3> numbers{65002, 65001, 65003};
  Open open{numbers.at(sender), 90s, RouterId{0x0aff0001 + sender}, {true, (quirks & 1) == 0}};
  open.four_byte_as = (quirks & 2) == 0;
  if ((quirks & 4) == 0) open.restart = {false, 120s, {true, true}, {true, true}};
  if ((quirks & 8) == 0 && sender < 2) open.receives_paths = open.sends_paths = {true, true};
  if ((quirks & 16) == 0 && sender == 0) open.qos.emplace();
  return open;
}

void check_round_trips(MessageType type, ByteView body, const Dialect& dialect) {
  if (type == MessageType::open) {
    const auto open = decode_open(body);
    if (!open) return;
    const Bytes again = encode(*open);
    const auto same = decode_open(ByteView{again}.subspan(header_size));
    require(same && (encode(*same) == again || open->carries == PerFamily{}), "an OPEN comes back");
  } else if (type == MessageType::update) {
    const auto update = decode_update(body, dialect);
    if (!update || update->announced.empty()) return;
    const Bytes bytes = encode(update->attributes);
    const auto stored = decode_recorded(bytes);
    require(stored && encode(stored->attributes) == bytes, "attributes come back");
  }
}

class FuzzedSpeaker {
 public:
  FuzzedSpeaker() {
    static const config::Config config = config::parse(fuzzed_speaker, "fuzz");
    std::vector<router::Port> ports;
    for (unsigned sender = 0; sender < the_cache; ++sender) {
      const Address own = end_of_link(sender, 1);
      ports.push_back(
          {.index = IfIndex{sender + 1},
           .up = true,
           .addresses = {{own, {own, 24}}, InterfaceAddress::parse("fd00::1/64").value()}});
    }
    engine_.set_ports(now_, ports, out_);
    engine_.set_surveyor([](const Stretch&, const config::Class&) { return no_stretch(); });
    engine_.configure(now_, config.router_id, config.bgp, out_);
    engine_.set_classes(config.classes, config.bgp);
    engine_.on_interior(now_, true, out_);
    for (unsigned sender = 0; sender < the_cache; ++sender) establish(sender, 0);
    wait(1s);
  }

  void take(const fuzz::Step& step) {
    const unsigned sender = step.verb & 3;
    Reader in{step.bytes};
    switch (static_cast<BgpVerb>(step.verb >> 2 & 7)) {
      case BgpVerb::message: send_framed(sender, in); break;
      case BgpVerb::raw: send(sender, step.bytes); break;
      case BgpVerb::accept: accept(sender); break;
      case BgpVerb::establish: establish(sender, in.u8()); break;
      case BgpVerb::wait: wait(fuzz::span_of(step.bytes)); break;
      case BgpVerb::close: close(sender); break;
      case BgpVerb::drain: engine_.set_drain({in.u8() != 0}); break;
      case BgpVerb::block:
        if (const auto id = ends_.at(sender).id) engine_.on_blocked(now_, *id, in.u8() != 0, out_);
    }
    settle();
  }

  void report() const {
    fuzz::report_routes(engine_.table());
    require(engine_.neighbors(now_).size() == 3 && engine_.caches().size() == 1, "none is lost");
  }

 private:
  struct End {
    std::optional<ConnectionId> id;
    // Known only if we wrote the neighbour's OPEN.
    std::optional<Dialect> dialect;
  };

  void accept(unsigned sender) {
    if (sender == the_cache) return;
    close(sender);
    const auto connection =
        engine_.on_accept(now_, end_of_link(sender, 2), {}, end_of_link(sender, 1), out_);
    if (connection) ends_.at(sender).id = connection->id;
    settle();
  }

  void establish(unsigned sender, unsigned quirks) {
    if (sender == the_cache) return;
    accept(sender);
    const Open open = open_from(sender, quirks);
    const bool names_paths = sender == 1 || open.qos;
    ends_.at(sender).dialect = {sender == 1 ? Dialect::Sender::internal : Dialect::Sender::external,
                                open.four_byte_as, names_paths ? open.receives_paths : PerFamily{}};
    send(sender, encode(open));
    send(sender, frame(MessageType::keepalive));
  }

  void close(unsigned sender) {
    if (const auto id = std::exchange(ends_.at(sender), {}).id) {
      engine_.on_closed(now_, *id, "closed", out_);
    }
  }

  // The lengths are mended, so that mutations get past the framing.
  void send_framed(unsigned sender, Reader in) {
    if (sender == the_cache) {
      Writer pdu;
      pdu.u32(in.u32());
      pdu.u32(static_cast<std::uint32_t>(in.remaining() + 8));
      pdu.append(in.take(in.remaining()));
      return send(sender, pdu.view());
    }
    const MessageType type{in.u8()};
    const ByteView body = in.take(std::min(in.remaining(), longest_message - header_size));
    check_round_trips(type, body, ends_.at(sender).dialect.value_or(Dialect{}));
    send(sender, frame(type, body));
  }

  void send(unsigned sender, ByteView bytes) {
    if (const auto id = ends_.at(sender).id) engine_.on_bytes(now_, *id, bytes, out_);
    settle();
  }

  void wait(Duration span) {
    fuzz::pass_time(
        now_, span, [&] { return engine_.next_deadline(); },
        [&] {
          engine_.on_deadline(now_, out_);
          settle();
        });
  }

  void settle() {
    while (engine_.has_work()) engine_.work(now_, out_);
    engine_.take_changes();
    engine_.forget_unused_choices();
    const Effects effects = std::exchange(out_, {});
    for (End& end : ends_) {
      for (const auto& [id, bytes] : effects.sends) {
        if (end.id == id && end.dialect) check_sent(bytes, *end.dialect);
      }
      if (end.id && std::ranges::count(effects.closes, *end.id) > 0) end = {};
    }
    for (const Connection& dial : effects.dials) {
      if (dial.transport.port == tcp_port) continue;
      ends_.at(the_cache).id = dial.id;
      engine_.on_connected(now_, dial.id, {}, out_);
    }
  }

  static void check_sent(ByteView bytes, const Dialect& dialect) {
    for (Reader in{bytes}; in.remaining() > 0;) {
      const auto header = decode_header(in.take(header_size));
      require(bool{header}, "we send good headers");
      const ByteView body = in.take(header->length - header_size);
      require(!in.overrun(), "we send whole messages");
      if (header->type != MessageType::update) continue;
      const auto update = decode_update(body, dialect);
      require(bool{update}, "we send no UPDATE that would reset the session");
      if (update->fault)
        require(false, std::string{"we send no UPDATE with: "} + update->fault->what);
    }
  }

  Time now_{1h};
  Engine engine_{now_, 1, [](const Gateway&) { return Distance{0}; }};
  Effects out_;
  std::array<End, 4> ends_;
};

// Without the marker and the length, which send_framed() supplies.
fuzz::Step message_step(unsigned sender, ByteView message) {
  return {verb_of(BgpVerb::message, sender), {message.begin() + header_size - 1, message.end()}};
}

fuzz::Script session_seed(unsigned sender, unsigned quirks) {
  const Open open = open_from(sender, quirks);
  fuzz::Script script{{verb_of(BgpVerb::establish, sender), {static_cast<std::uint8_t>(quirks)}}};
  const Dialect dialect{{}, open.four_byte_as, open.sends_paths};
  for (const Bytes& update : fuzz::sample_updates(open.as, end_of_link(sender, 2), dialect)) {
    script.push_back(message_step(sender, update));
  }
  return script;
}

fuzz::Script cache_seed(std::uint8_t version) {
  const auto pdu = [&](std::uint8_t type, std::initializer_list<std::uint32_t> words) {
    Writer out;
    out.append(Bytes{version, type, 0, 5});
    for (const std::uint32_t word : words) out.u32(word);
    return fuzz::Step{verb_of(BgpVerb::message, the_cache), out.finish()};
  };
  const fuzz::Step end_of_data = version == 0 ? pdu(7, {2}) : pdu(7, {2, 3600, 600, 7200});
  fuzz::Script script = session_seed(2, 0);
  script.insert(script.end(), {pdu(3, {}),
                               pdu(4, {0x010f1800, 0xc6120000, 7}),
                               pdu(6, {0x01203000, 0x20010db8, 0, 0, 0, 7}),
                               end_of_data,
                               pdu(0, {3}),
                               pdu(3, {}),
                               pdu(4, {0x000f1800, 0xc6120000, 7}),
                               end_of_data,
                               {verb_of(BgpVerb::wait, 0), fuzz::bytes_of(1h)},
                               pdu(8, {}),
                               pdu(10, {0, 4, 0x74657874})});
  return script;
}

std::vector<Bytes> speaker_seeds() {
  std::vector<Bytes> seeds{input_of(cache_seed(0)), input_of(cache_seed(1))};
  for (unsigned sender = 0; sender < the_cache; ++sender) {
    for (const unsigned quirks : {0, 30}) {
      const fuzz::Script whole = session_seed(sender, quirks);
      seeds.push_back(input_of(whole));
      for (const fuzz::Step& step : whole) seeds.push_back(fuzz::input_of({whole[0], step}));
    }
    seeds.push_back(fuzz::input_of(
        {{verb_of(BgpVerb::accept, sender), {}},
         message_step(sender, encode(open_from(sender, 0))),
         {verb_of(BgpVerb::raw, sender), frame(MessageType::keepalive)},
         message_step(sender, frame(MessageType::route_refresh, Bytes{0, 1, 0, 1})),
         message_step(sender, encode(Notification{Error::administrative_reset, {2, 'h', 'i'}}))}));
  }
  return seeds;
}

void run_speaker(ByteView input) {
  FuzzedSpeaker speaker;
  for (const fuzz::Step& step : fuzz::script_of(input)) speaker.take(step);
  speaker.report();
}

}  // namespace
}  // namespace byway::bgp

byway::fuzz::Target byway::fuzz::bgp_target() {
  return {"bgp", bgp::run_speaker, bgp::speaker_seeds};
}
