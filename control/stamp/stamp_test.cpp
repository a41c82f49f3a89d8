#include <gmock/gmock.h>

#include "control/stamp/engine.h"

namespace byway::stamp {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

const Address here = Address::ipv4(0x0a000001);
const Address there = Address::ipv4(0x0a000002);
constexpr IfIndex link{3};
constexpr Time start{1h};

TEST(StampWire, LaysPacketsOutAsTheRfcDoes) {
  Bytes probe = encode({0x01020304});
  set_timestamp(probe, timestamp_of(1500ms));
  Bytes expected{1, 2, 3, 4, 0x83, 0xaa, 0x7e, 0x81, 0x80, 0, 0, 0, 0x0c, 1};
  expected.resize(44);
  EXPECT_EQ(probe, expected);

  probe[15] = 9;
  probe.push_back(0xee);
  EXPECT_EQ(reflect(probe, 7, Timestamp{0x1112131415161718}, 254),
            (Bytes{0,    0,    0,    7,    0,    0,    0,    0,    0,    0, 0, 0, 0x0c, 1, 0, 9,  //
                   0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17, 0x18,                                //
                   1,    2,    3,    4,    0x83, 0xaa, 0x7e, 0x81, 0x80, 0, 0, 0, 0x0c, 1, 0, 0,  //
                   254,  0,    0,    0,    0xee}));
  EXPECT_EQ(reflect(ByteView{probe}.first(14), 0, {}, 255).size(), 44U);
}

TEST(StampWire, ReadsPtpTimestampsAndCrossesAnEra) {
  Bytes bytes = reflect(encode({}), 0, Timestamp{999'999'000}, 255);
  set_timestamp(bytes, Timestamp{(std::uint64_t{1} << 32) + 1000});
  bytes[12] |= 0x40;
  EXPECT_EQ(decode_reflection(bytes)->sent - decode_reflection(bytes)->received, 2us);
  constexpr auto end_of_era = 2'085'978'496s;
  EXPECT_EQ(timestamp_of(end_of_era + 1ms) - timestamp_of(end_of_era - 1ms), 2ms);
}

TEST(Gaps, CountRunsButNeitherReorderingNorOutagesNorRestarts) {
  Gaps gaps;
  for (const std::uint32_t sequence : {1000U, 0xfffffffdU, 0xffffffffU, 3U, 5U, 4U, 30U}) {
    EXPECT_TRUE(gaps.on_arrival(sequence, start + 1s));
  }
  EXPECT_FALSE(gaps.on_arrival(0xfffffffd, start + 1s));
  EXPECT_THAT(gaps.take_runs(start), IsEmpty());
  EXPECT_THAT(gaps.take_runs(start + 1s), ElementsAre(1, 3));
}

TEST(OneWay, GivesAStepToItsDirectionThroughDriftAndAClockThatIsSet) {
  OneWay one_way;
  Duration clocks = 5h;
  const auto after_a_minute_of = [&](Duration forth, Duration back) {
    Duration delay{};
    for (int trip = 0; trip < 1500; ++trip)
      delay = one_way.add({forth + back, forth + (clocks += 8us)});
    return 1.0 * delay / 1ms;
  };
  EXPECT_NEAR(after_a_minute_of(10ms, 10ms), 10, 0.2);
  EXPECT_NEAR(after_a_minute_of(110ms, 10ms), 110, 0.2);
  clocks -= 3s;
  EXPECT_NEAR(after_a_minute_of(110ms, 10ms), 110, 0.2);
  EXPECT_NEAR(after_a_minute_of(10ms, 60ms), 10, 0.2);
  EXPECT_NEAR(after_a_minute_of(4ms, 2ms), 3, 0.2) << "it has never been quicker";
}

class Stamp : public testing::Test {
 protected:
  Stamp() { engine.set_neighbors(start, {{{link, there}, {here, 40ms}}}); }

  static Packet from_there(Role role, std::uint16_t port, Bytes payload, Timestamp at = {}) {
    return {role, port, {link, there, here, 255, std::move(payload)}, at};
  }

  // Both daemons dawdle, and the neighbour's clock is a day ahead.
  std::optional<Sample> round_trip(Duration forth, Duration back) {
    now = *engine.next_deadline();
    std::vector<Packet> out;
    engine.on_deadline(now, out);
    const auto clock = [&](Duration later) { return timestamp_of(now.time_since_epoch() + later); };
    set_timestamp(out.at(0).datagram.payload, clock(-30ms));
    out[0].at = clock(0s);
    engine.on_departure(out[0]);
    Bytes answer = reflect(out[0].datagram.payload, answers++, clock(24h + forth), 255);
    set_timestamp(answer, clock(24h + forth + 70ms));
    return engine.on_packet(
        now, from_there(Role::sender, reflector_port, answer, clock(forth + 70ms + back)), out);
  }

  unsigned probes_in(Duration span) {
    const Time end = now + span;
    unsigned count = 0;
    for (; *engine.next_deadline() <= end; ++count) round_trip(1ms, 1ms);
    now = end;
    return count;
  }

  Engine engine;
  Time now = start;
  std::uint32_t answers = 0;
};

TEST_F(Stamp, MeasuresTheLinkAndNotTheDaemonsOrTheClocks) {
  for (int trip = 0; trip < 5; ++trip) EXPECT_EQ(round_trip(10ms, 10ms)->delay, 10ms);
  EXPECT_EQ(round_trip(14ms, 10ms)->delay, 14ms);
  EXPECT_EQ(round_trip(10ms, 17ms)->delay, 10ms) << "that is the other direction's jitter";
  EXPECT_FALSE(round_trip(10ms, -1h)->delay) << "our clock was set";
}

TEST_F(Stamp, HurriesInDoubtButOnlyWithinItsAllowance) {
  probes_in(1s);
  EXPECT_EQ(probes_in(1s), 25U);
  engine.set_doubt(now, {link, there}, true);
  EXPECT_NEAR(probes_in(1s), 250, 1);
  probes_in(1s);
  EXPECT_LE(probes_in(100s), 2700U);
  engine.restore_allowance({link, there});
  EXPECT_GT(probes_in(1s), 230U);
}

TEST_F(Stamp, ReflectsForEachSenderOfANeighborApart) {
  std::vector<Packet> out;
  for (const std::uint16_t port : std::array<std::uint16_t, 3>{sender_port, 5000, sender_port}) {
    const auto sample =
        engine.on_packet(now, from_there(Role::reflector, port, encode({answers++})), out);
    EXPECT_EQ(sample.has_value(), port == sender_port);
    EXPECT_EQ(out.back().peer_port, port);
    EXPECT_EQ(out.back().datagram.destination, there);
  }
  EXPECT_EQ(decode_reflection(out[1].datagram.payload)->sequence, 0U);
  EXPECT_EQ(decode_reflection(out[2].datagram.payload)->sequence, 1U);
}

TEST_F(Stamp, CountsAndIgnoresWhatIsWrong) {
  round_trip(1ms, 1ms);
  Packet stranger = from_there(Role::reflector, 5000, encode({}));
  stranger.datagram.source = Address::ipv4(0x0a000003);
  Packet routed = from_there(Role::sender, reflector_port, reflect(encode({}), 1, {}, 255));
  Packet posing = from_there(Role::reflector, sender_port, encode({}));
  routed.datagram.ttl = posing.datagram.ttl = 254;
  std::vector<Packet> out;
  for (const Packet& packet :
       {stranger, routed, posing, from_there(Role::reflector, 5000, Bytes(13)),
        from_there(Role::reflector, reflector_port, encode({})),
        from_there(Role::sender, reflector_port, Bytes(40)),
        from_there(Role::sender, reflector_port, reflect(encode({9}), 1, {}, 255))}) {
    EXPECT_FALSE(engine.on_packet(now, packet, out));
  }
  EXPECT_THAT(out, IsEmpty());
  EXPECT_EQ(engine.counters().at("stamp_not_a_neighbor"), 1U);
  EXPECT_EQ(engine.counters().at("stamp_wrong_ttl"), 2U);
  EXPECT_EQ(engine.counters().at("stamp_malformed"), 3U);
}

TEST_F(Stamp, SeldomProbesANeighborThatNeverAnswers) {
  std::vector<Packet> out;
  while (*engine.next_deadline() < start + 100s) engine.on_deadline(*engine.next_deadline(), out);
  EXPECT_LT(out.size(), 120U);
  EXPECT_FALSE(engine.is_answered({link, there}));
}

}  // namespace
}  // namespace byway::stamp
