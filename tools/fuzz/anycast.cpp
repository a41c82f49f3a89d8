// Anycast's datagrams: the letters between a server and its router, into both; and the trees'
// packets and statements, into a router that has two tree peers.
#include "control/anycast/agent.h"
#include "control/anycast/registry.h"
#include "control/anycast/tree/statement.h"
#include "control/anycast/trees.h"
#include "tools/fuzz/ospf_neighbor.h"
#include "tools/fuzz/target.h"

namespace byway::anycast {
namespace {

using fuzz::require;
using fuzz::router_number;

// A verb's lowest bit names the tree peer, 2 or 3. The next three are these, and the highest three
// a statement's kind.
enum class AnycastVerb : std::uint8_t {
  statement,
  packet,
  to_router,
  to_server,
  converse,
  wait,
  demand,
  hear
};

constexpr std::uint8_t verb_of(AnycastVerb verb, unsigned peer = 2, tree::Kind kind = {}) {
  return static_cast<std::uint8_t>(raw(kind) << 5 | raw(verb) << 1 | (peer - 2));
}

// The first step's verb: the family, the group's mode, whether it has a key, and who we are.
config::Anycast group_of(unsigned setup) {
  const Family family = families.at(setup & 1);
  return {.address = Address::parse(family == Family::ipv4 ? "192.0.2.1" : "2001:db8::1").value(),
          .mode = static_cast<tree::Mode>(setup >> 1 & 1),
          .members = {{Address::any(family), 0}},
          .keys = std::vector<std::string>(setup >> 2 & 1, "key")};
}

class FuzzedAnycast {
 public:
  explicit FuzzedAnycast(unsigned setup)
      : group_{group_of(setup)},
        self_{router_number((setup & 8) != 0 ? 9 : 1)},
        agent_{{group_.address, group_.keys.empty() ? "" : group_.keys[0]}, 2} {
    const Address own = Address::parse(family_ == Family::ipv4 ? "10.0.7.1" : "fd00::1").value();
    const Address server = Address::parse(family_ == Family::ipv4 ? "10.0.7.2" : "fd00::2").value();
    channel_ = {IfIndex{7}, server, own};
    registry_.configure(now_, {group_}, {{IfIndex{7}, "lan", false, {{own, {own, 24}}}, 100ms, 3}},
                        registry_out_);
    agent_.set_channels(now_, {channel_}, agent_out_);
    agent_.set_healthy(true, agent_out_);
    view_ = {true, rib::RouterNumber{1}, rib::TunnelKey{1}};
    for (const unsigned n : {2, 3, 4}) {
      view_.routers[router_number(n)] = {
          router_number(n == 4 ? 2 : n), {n / 2, 1ms}, static_cast<rib::RouterNumber>(n), true};
      if (n == 4) break;
      view_.peers[router_number(n)] = {IfIndex{n}, fuzz::host_on(family_, n, n),
                                       fuzz::host_on(family_, n, 1), rib::TunnelKey{n}};
    }
    trees_.configure(now_, std::span{&group_, 1}, trees_out_);
    trees_.set_view(now_, view_, trees_out_);
    wait(1ms);
    for (const unsigned peer : {2, 3}) say(peer, {Address::any(family_)}, {2});
  }

  void take(const fuzz::Step& step) {
    const unsigned peer = 2 + (step.verb & 1);
    switch (static_cast<AnycastVerb>(step.verb >> 1 & 7)) {
      case AnycastVerb::statement:
        state(peer, static_cast<tree::Kind>((step.verb >> 5) % 7), step.bytes);
        break;
      case AnycastVerb::packet: send_packet(peer, step.bytes); break;
      case AnycastVerb::to_router:
        registry_.on_letter(now_, {letter(channel_, step), 9}, registry_out_);
        break;
      case AnycastVerb::to_server:
        agent_.on_datagram(now_, letter({channel_.port, channel_.peer, channel_.local}, step),
                           agent_out_);
        break;
      case AnycastVerb::converse: converse(); break;
      case AnycastVerb::wait: wait(fuzz::span_of(step.bytes)); break;
      case AnycastVerb::demand: trees_.on_demand(now_, group_.address, trees_out_); break;
      case AnycastVerb::hear:
        view_.peers[router_number(peer)].is_heard = step.bytes.empty();
        trees_.set_view(now_, view_, trees_out_);
    }
    if (!std::exchange(registry_out_.changed, {}).empty()) {
      trees_.set_members(now_, group_.address, registry_.members(group_.address), trees_out_);
    }
  }

  void finish() {
    wait(100ms);
    hear_trees();
    std::ignore = trees_.report(now_);
    std::ignore = trees_.resolve(group_.address);
  }

  // The letters of a join, and a packet of the trees.
  fuzz::Script transcript() {
    for (int round = 0; round < 4; ++round) {
      converse();
      wait(100ms);
    }
    return transcript_;
  }

 private:
  // The real letters, so that a session can begin.
  void converse() {
    for (int round = 0; round < 3; ++round) {
      for (const Datagram& datagram : std::exchange(agent_out_.datagrams, {})) {
        transcript_.push_back({verb_of(AnycastVerb::to_router), datagram.payload});
        registry_.on_letter(now_, {datagram, 9}, registry_out_);
      }
      for (const Letter& sent : std::exchange(registry_out_.letters, {})) {
        require(membership::decode(sent.datagram).has_value(), "we send good letters");
        transcript_.push_back({verb_of(AnycastVerb::to_server), sent.datagram.payload});
        agent_.on_datagram(now_, sent.datagram, agent_out_);
      }
    }
  }

  // The signature is mended, unless the verb has its highest bit.
  [[nodiscard]] Datagram letter(const membership::Channel& channel, const fuzz::Step& step) const {
    Datagram datagram{channel.port, channel.local, channel.peer, 255, step.bytes};
    const auto message = membership::decode(datagram);
    if (!message || step.verb >= 128) return datagram;
    datagram = seal(channel, *message, group_.keys.empty() ? "" : group_.keys[0]);
    require(membership::decode(datagram).has_value(), "a letter comes back");
    return datagram;
  }

  // The first byte names the apex.
  void state(unsigned peer, tree::Kind kind, ByteView bytes) {
    if (bytes.empty() || bytes.size() > tree::piece_size) return;
    const ByteView value = bytes.subspan(1);
    if (const auto statement = decode(kind, value, family_)) {
      require(decode(kind, encode(kind, *statement), family_) == statement,
              "a statement comes back");
    }
    say(peer, {group_.address, kind, router_number(bytes[0])}, {value.begin(), value.end()});
  }

  // In a packet that the channel believes.
  void say(unsigned peer, const tree::Topic& topic, Bytes value) {
    hear_trees();
    const tree::Packet& last = last_packets_[peer];
    tree::Packet packet{router_number(peer), view_.key, tree::Life{1}, last.life, 1, last.ticket};
    for (const tree::Piece& piece : last.pieces) packet.acks.push_back(piece.version);
    const std::uint8_t count = value.empty() ? 0 : 1;
    packet.pieces = {{topic, ++version_, 0, count, std::move(value)}};
    for (const Bytes& bytes : encode(packet)) {
      transcript_.push_back({verb_of(AnycastVerb::packet, peer), bytes});
      send_packet(peer, bytes);
    }
  }

  void send_packet(unsigned peer, const Bytes& bytes) {
    const Peer& ends = view_.peers.at(router_number(peer));
    trees_.on_datagram(now_, {ends.port, ends.address, ends.local, 255, bytes}, trees_out_);
  }

  void hear_trees() {
    for (const Datagram& datagram : std::exchange(trees_out_.datagrams, {})) {
      const auto packet = tree::decode(datagram.payload, family_);
      require(bool{packet}, "we send good packets");
      for (const tree::Piece& piece : packet->pieces) {
        if (piece.count != 1 || piece.topic.kind == tree::Kind::progress) continue;
        require(decode(piece.topic.kind, piece.bytes, family_).has_value(),
                "we send good statements");
      }
      last_packets_[raw(datagram.port)] = *packet;
    }
  }

  void wait(Duration span) {
    const auto next = [&] {
      return earliest(earliest(registry_.next_deadline(), agent_.next_deadline()),
                      trees_.next_deadline());
    };
    fuzz::pass_time(now_, span, next, [&] {
      registry_.on_deadline(now_, registry_out_);
      agent_.on_deadline(now_, agent_out_);
      trees_.on_deadline(now_, trees_out_);
    });
  }

  Time now_{1h};
  config::Anycast group_;
  Family family_ = group_.address.family();
  RouterId self_;
  membership::Channel channel_;  // the server's
  Agent agent_;
  Agent::Effects agent_out_;
  Trees trees_{self_, family_, Random{1}};
  Trees::Effects trees_out_;
  Registry registry_{self_, 1, [this](const Address& group) { return trees_.resolve(group); }};
  Registry::Effects registry_out_;
  View view_;
  std::map<unsigned, tree::Packet> last_packets_;  // that we sent to each peer
  tree::Version version_ = 0;
  fuzz::Script transcript_;
};

void run_anycast(ByteView input) {
  const fuzz::Script script = fuzz::script_of(input);
  if (script.empty()) return;
  FuzzedAnycast router{script[0].verb};
  for (const fuzz::Step& step : std::span{script}.subspan(1)) router.take(step);
  router.finish();
}

fuzz::Script sample_statements(const config::Anycast& group, unsigned apex) {
  const Address address =
      Address::parse(group.address.family() == Family::ipv4 ? "10.0.8.2" : "fd00:8::2").value();
  const Member member{
      address, router_number(4), 1, State::up, false, {Load{100}, 1, 9, false, {router_number(3)}}};
  const tree::Statement statement{
      tree::policy_of(group), {{member, -1.0}}, true, {router_number(3)}, 1, router_number(apex), 1,
      {{address, 20}}};
  fuzz::Script script{{verb_of(AnycastVerb::wait), fuzz::bytes_of(4s)},
                      {verb_of(AnycastVerb::demand), {}}};
  for (unsigned number = raw(tree::Kind::join); number <= raw(tree::Kind::bearings); ++number) {
    const auto kind = static_cast<tree::Kind>(number);
    Bytes bytes = encode(kind, statement);
    bytes.insert(bytes.begin(), static_cast<std::uint8_t>(apex));
    script.push_back({verb_of(AnycastVerb::statement, 2, kind), bytes});
  }
  return script;
}

std::vector<Bytes> anycast_seeds() {
  std::vector<Bytes> seeds;
  for (const std::uint8_t setup : Bytes{0, 3, 4, 9, 10}) {
    std::vector<fuzz::Script> scripts{FuzzedAnycast{setup}.transcript()};
    for (const unsigned apex : {1, 2, 3, 4, 9})
      scripts.push_back(sample_statements(group_of(setup), apex));
    scripts.back().insert(scripts.back().begin(), 3, {verb_of(AnycastVerb::converse), {}});
    for (fuzz::Script& script : scripts) {
      script.insert(script.begin(), {setup, {}});
      seeds.push_back(input_of(script));
    }
  }
  return seeds;
}

}  // namespace
}  // namespace byway::anycast

byway::fuzz::Target byway::fuzz::anycast_target() {
  return {"anycast", anycast::run_anycast, anycast::anycast_seeds};
}
