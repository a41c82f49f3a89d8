// The distance-vector protocol's JSON, into an engine and a relay; and the console's orders.
#include "control/dv/engine.h"
#include "control/dv/relay.h"
#include "control/dv/seal.h"
#include "tools/dv/order.h"
#include "tools/fuzz/ospf_neighbor.h"
#include "tools/fuzz/target.h"

namespace byway::dv {
namespace {

using fuzz::require;

// A verb's lowest bit names the sender: 2, which is named in the settings, or 3, which is found.
enum class DvVerb : std::uint8_t { message, wait, order, set_alive };

Address dv_host(unsigned port, unsigned host) { return fuzz::host_on(Family::ipv4, port, host); }

Settings dv_settings(unsigned self, const std::string& key) {
  Settings settings{.own = {{Prefix::host(Address::ipv4(raw(fuzz::router_number(self)))), 0}},
                    .segments = {{IfIndex{3}, {dv_host(3, self), 5}, {{dv_host(3, 0), 24}}}},
                    .key = key};
  settings.rules.has_repairs = true;
  settings.links[{IfIndex{2}, dv_host(2, 2)}] = {dv_host(2, 1), 5};
  return settings;
}

class FuzzedDv {
 public:
  explicit FuzzedDv(unsigned self, std::string key = {})
      : key_{std::move(key)}, engine_{{fuzz::router_number(self), 1}, 0s} {
    engine_.configure(now_, dv_settings(self, key_), out_);
  }

  void take(const fuzz::Step& step) {
    const unsigned sender = 2 + (step.verb & 1);
    switch (static_cast<DvVerb>(step.verb >> 1 & 3)) {
      case DvVerb::message: {
        const bool seals = !key_.empty() && !step.bytes.empty() && (step.verb & 8) == 0;
        return receive({IfIndex{sender}, dv_host(sender, sender), dv_host(sender, 1), 255,
                        seals ? seal(step.bytes, key_) : step.bytes});
      }
      case DvVerb::wait: return wait(fuzz::span_of(step.bytes));
      case DvVerb::order:
        fuzz::accepts([&] {
          const auto order = parse_order(fuzz::text_of(step.bytes), {dv_host(2, 1), 4s, 1000});
          if (!order || order->verb != Order::Verb::data) return;
          relay_.send(now_, Parcel::Kind::data, order->address, order->text, relayed_);
        });
        return;
      case DvVerb::set_alive:
        const NeighborKey key{IfIndex{sender}, dv_host(sender, sender)};
        if (engine_.neighbors().contains(key)) engine_.set_alive(now_, key, step.bytes.empty());
    }
  }

  void receive(const Datagram& datagram) {
    engine_.on_datagram(now_, datagram, out_);
    for (Parcel& parcel : std::exchange(out_.parcels, {}))
      relay_.on_parcel(now_, std::move(parcel), relayed_);
  }

  void wait(Duration span) {
    const auto next = [&] { return earliest(engine_.next_deadline(), relay_.next_deadline()); };
    fuzz::pass_time(now_, span, next, [&] {
      engine_.expire(now_, out_);
      engine_.announce(now_, out_);
      relay_.retry(now_, relayed_);
    });
  }

  std::vector<Datagram> take_sent() {
    for (const Datagram& sent : out_.datagrams)
      require(bool{decode(sent.payload)}, "we send good updates");
    return std::exchange(out_.datagrams, {});
  }

 private:
  std::string key_;
  Time now_{1h};
  Engine engine_;
  Effects out_;
  Relay relay_{dv_host(2, 1), engine_.table(), 1};
  Relay::Effects relayed_;
};

// The first verb's highest bit gives the router a key.
void run_dv(ByteView input) {
  const fuzz::Script script = fuzz::script_of(input);
  FuzzedDv router{1, !script.empty() && script[0].verb >= 128 ? "key" : ""};
  for (const fuzz::Step& step : script) router.take(step);
  router.wait(100ms);
  router.take_sent();
}

std::vector<Bytes> dv_seeds() {
  const Address us = dv_host(2, 1);
  const Address other = dv_host(2, 2);
  const Prefix far = Prefix::host(dv_host(9, 9));
  const Origin origin{fuzz::router_number(9), 1};
  fuzz::Script script{{0, encode(Update{other, us, {{far, 3}, {Prefix::host(other), 0}}})}};
  std::uint64_t serial = 0;
  for (const auto kind : {Extension::Kind::hello, Extension::Kind::ask, Extension::Kind::table,
                          Extension::Kind::additions, Extension::Kind::farewell}) {
    const Extension extension{
        kind,         {fuzz::router_number(3), 1}, ++serial,
        16s,          rib::TunnelKey{1},           {Prefix{dv_host(0, 0), 8}, far},
        {{origin, 2}}};
    const Entry entry{far, 3, Path{origin, 1, {origin.router}}};
    script.push_back({1, encode(Update{dv_host(3, 3), dv_host(3, 1), {entry}, extension})});
  }
  for (const auto kind : {Parcel::Kind::data, Parcel::Kind::trace, Parcel::Kind::table}) {
    for (const Address& to : {us, far.address()})
      script.push_back({0, encode(make_parcel(kind, other, to, "hi"))});
  }
  script.push_back({raw(DvVerb::wait) << 1, fuzz::bytes_of(4s)});
  std::vector<Bytes> seeds = whole_and_each(script);
  script[0].verb |= 128;
  seeds.push_back(input_of(script));
  for (const char* order : {"add 10.0.2.2 5", "del 10.0.2.2 # x", "data 10.0.2.2 hello there",
                            "trace 10.0.2.2", "table 10.0.2.2", "plot f.dot", "time 4", "quit"}) {
    seeds.push_back(fuzz::input_of({{raw(DvVerb::order) << 1, fuzz::bytes_of(order)}}));
  }
  return seeds;
}

}  // namespace
}  // namespace byway::dv

byway::fuzz::Target byway::fuzz::dv_target() { return {"dv", dv::run_dv, dv::dv_seeds}; }
