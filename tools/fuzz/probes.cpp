// The small datagrams, each into its engine: BFD, STAMP, mark signalling and the uplinks' pings.
#include "control/bfd/engine.h"
#include "control/marks/engine.h"
#include "control/net/checksum.h"
#include "control/stamp/engine.h"
#include "control/uplink/engine.h"
#include "control/uplink/wire.h"
#include "tools/fuzz/ospf_neighbor.h"
#include "tools/fuzz/target.h"

namespace byway::fuzz {
namespace {

enum class ProbeVerb : std::uint8_t {
  bfd,
  probe,
  reflection,
  marks,
  marks_onward,
  ping,
  wait,
  want
};

Datagram datagram_from(unsigned neighbor, Bytes payload) {
  return {IfIndex{neighbor}, host_on(Family::ipv4, neighbor, neighbor),
          host_on(Family::ipv4, neighbor, 1), 255, std::move(payload)};
}

rib::AdjacencyKey adjacency_to(unsigned neighbor) {
  return {IfIndex{neighbor}, host_on(Family::ipv4, neighbor, neighbor)};
}

void check_marks_message(ByteView bytes) {
  const auto message = marks::decode(bytes);
  if (!message) return;
  std::vector<marks::Entry> entries;
  for (const Bytes& part : encode(*message)) {
    const auto same = marks::decode(part);
    require(same && same->life == message->life && same->key == message->key, "marks come back");
    entries.insert(entries.end(), same->entries.begin(), same->entries.end());
  }
  require(entries == message->entries, "the marks' entries come back");
}

const marks::Vector wanted_vector{{4, router_number(4)}, {5, router_number(5)}};

class FuzzedProbes {
 public:
  FuzzedProbes() {
    static const config::Config config = config::parse(
        "router-id = '10.255.0.1'\nuplink = [{ interface = 'a', targets = ['10.0.2.2'] }]", "fuzz");
    const Address local = host_on(Family::ipv4, 2, 1);
    bfd_.set_sessions(now_, {{adjacency_to(2), {local, 50ms}}}, bfd_out_);
    stamp_.set_neighbors(now_, {{adjacency_to(2), {local, 100ms}}});
    configure_marks(true);
    uplink_.configure(
        now_, config,
        {{IfIndex{2}, "a", true, {local}, {uplink::DefaultRoute{adjacency_to(2).gateway}}}},
        uplink_out_);
    wait(100ms);
  }

  void take(const Step& step) {
    const Datagram datagram = datagram_from(2, step.bytes);
    const stamp::Timestamp clock = stamp::timestamp_of(now_.time_since_epoch());
    switch (static_cast<ProbeVerb>(step.verb & 7)) {
      case ProbeVerb::bfd:
        if (const auto packet = bfd::decode(step.bytes)) {
          const auto same = bfd::decode(encode(*packet));
          require(same && *same == *packet, "a BFD packet comes back");
        }
        return bfd_.on_datagram(now_, datagram, bfd_out_);
      case ProbeVerb::probe:
        stamp_.on_packet(now_, {stamp::Role::reflector, step.verb, datagram, clock}, stamp_out_);
        return;
      case ProbeVerb::reflection:
        stamp_.on_packet(now_, {stamp::Role::sender, stamp::reflector_port, datagram, clock},
                         stamp_out_);
        return;
      case ProbeVerb::marks:
        check_marks_message(step.bytes);
        return marks_.on_datagram(now_, datagram, marks_out_);
      case ProbeVerb::marks_onward:
        return marks_.on_datagram(now_, datagram_from(3, step.bytes), marks_out_);
      case ProbeVerb::ping: return answer_ping(step);
      case ProbeVerb::wait: return wait(span_of(step.bytes));
      case ProbeVerb::want: return configure_marks(step.bytes.empty());
    }
  }

  void check_sent() const {
    for (const Datagram& sent : bfd_out_.datagrams)
      require(bool{bfd::decode(sent.payload)}, "we send good BFD");
    for (const Datagram& sent : marks_out_.datagrams)
      require(bool{marks::decode(sent.payload)}, "we send good marks");
    for (const bfd::SessionReport& session : bfd_.sessions()) {
      require_printable(to_string(session.diagnostic) + to_string(session.peer_state));
    }
  }

  // Answers to what a new FuzzedProbes has sent.
  [[nodiscard]] Script answers() const {
    const auto step = [](ProbeVerb verb, Bytes bytes) { return Step{raw(verb), std::move(bytes)}; };
    bfd::Packet control = *bfd::decode(bfd_out_.datagrams.at(0).payload);
    control.your_discriminator = std::exchange(control.my_discriminator, 9);
    control.state = bfd::State::init;
    const Bytes& probe = stamp_out_.at(0).datagram.payload;
    Bytes pong = uplink_out_.pings.at(0).payload;
    pong[0] = 0;
    const marks::Vector through{{3, router_number(3)}, wanted_vector[0], wanted_vector[1]};
    const auto say = [](marks::Verb verb, unsigned mark, const marks::Vector& vector) {
      return encode(marks::Message{marks::Life{1}, {{verb, static_cast<rib::Mark>(mark), vector}}})
          .at(0);
    };
    return {step(ProbeVerb::bfd, encode(control)),
            step(ProbeVerb::probe, probe),
            step(ProbeVerb::reflection, stamp::reflect(probe, 0, {}, 255)),
            step(ProbeVerb::ping, pong),
            step(ProbeVerb::marks, say(marks::Verb::request, 0, through)),
            step(ProbeVerb::marks_onward, say(marks::Verb::grant, 7, wanted_vector)),
            step(ProbeVerb::wait, bytes_of(1s)),
            step(ProbeVerb::marks_onward, say(marks::Verb::withdraw, 7, wanted_vector)),
            step(ProbeVerb::marks, say(marks::Verb::release, 1, through))};
  }

 private:
  void configure_marks(bool wants_path) {
    marks::Neighbors neighbors;
    for (const unsigned n : {2, 3}) {
      neighbors[adjacency_to(n)] = {host_on(Family::ipv4, n, 1), {n, router_number(n)}, true};
    }
    std::set<marks::Path> wanted;
    if (wants_path) wanted.insert({adjacency_to(3), wanted_vector});
    marks_.configure(now_, neighbors, wanted, marks_out_);
  }

  // The checksum is mended.
  void answer_ping(const Step& step) {
    for (const Family family : families) {
      std::ignore = uplink::decode_request(family, step.bytes);
      std::ignore = uplink::decode_reply(family, step.bytes);
    }
    if (step.bytes.size() < 4) return;
    Writer answer;
    answer.append(step.bytes);
    answer.patch_u16(2, 0);
    answer.patch_u16(2, internet_checksum(answer.view()));
    uplink_.on_answer(now_, datagram_from(2, answer.finish()), 1ms * step.verb, uplink_out_);
  }

  void wait(Duration span) {
    const auto next = [&] {
      return earliest(earliest(bfd_.next_deadline(), stamp_.next_deadline()),
                      earliest(marks_.next_deadline(), uplink_.next_deadline()));
    };
    pass_time(now_, span, next, [&] {
      bfd_.on_deadline(now_, bfd_out_);
      stamp_.on_deadline(now_, stamp_out_);
      marks_.on_deadline(now_, marks_out_);
      uplink_.on_deadline(now_, uplink_out_);
    });
  }

  Time now_{1h};
  bfd::Engine bfd_{1};
  bfd::Effects bfd_out_;
  stamp::Engine stamp_;
  std::vector<stamp::Packet> stamp_out_;
  marks::Engine marks_{Random{1}};
  marks::Effects marks_out_;
  uplink::Engine uplink_{now_, 1};
  uplink::Effects uplink_out_;
};

void run_probes(ByteView input) {
  FuzzedProbes engines;
  for (const Step& step : script_of(input)) engines.take(step);
  engines.check_sent();
}

std::vector<Bytes> probes_seeds() { return whole_and_each(FuzzedProbes{}.answers()); }

}  // namespace

Target probes_target() { return {"probes", run_probes, probes_seeds}; }

}  // namespace byway::fuzz
