#include "control/bfd/engine.h"

#include <utility>

#include <gtest/gtest.h>

namespace byway::bfd {
namespace {

const Address ours = Address::ipv4(0x0a000001);
const rib::AdjacencyKey peer{IfIndex{2}, Address::ipv4(0x0a000002)};

// One engine, whose peer the test plays.
class Bfd : public testing::Test {
 protected:
  Bfd() {
    want(10ms);
    reply.your_discriminator = sent().my_discriminator;
  }

  void want(Duration interval) { engine.set_sessions(now, {{peer, {ours, interval, 3}}}, out); }
  void hear(const Packet& packet, std::uint8_t ttl = 255) {
    engine.on_datagram(now, {peer.port, peer.gateway, ours, ttl, encode(packet)}, out);
  }
  void hear(State state, bool final = false) {
    Packet packet = reply;
    packet.state = state;
    packet.final = final;
    hear(packet);
  }
  void come_up() {
    hear(State::init);
    hear(State::up, true);
  }
  // Returns the time that passed.
  Duration tick() {
    const Time before = std::exchange(now, engine.next_deadline().value());
    engine.on_deadline(now, out);
    return now - before;
  }
  [[nodiscard]] Packet sent() const { return *decode(out.datagrams.back().payload); }
  [[nodiscard]] Status status() const { return out.changes.back().status; }
  [[nodiscard]] SessionReport report() const { return engine.sessions().at(0); }

  Engine engine{1};
  Time now{1h};
  Effects out;
  Packet reply{
      .detect_mult = 3, .my_discriminator = 77, .desired_min_tx = 10ms, .required_min_rx = 10ms};
};

TEST(BfdWire, HasTheLayoutOfTheRfc) {
  const Packet packet{Diagnostic::neighbor_signaled_down,
                      State::up,
                      true,
                      false,
                      false,
                      5,
                      1,
                      2,
                      3us,
                      4us,
                      0x10000us};
  const Bytes bytes{0x23, 0xe0, 5, 24, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 1, 0, 0};
  EXPECT_EQ(encode(packet), bytes);
  EXPECT_EQ(*decode(bytes), packet);

  const std::tuple<std::size_t, std::uint8_t, WireError> faults[] = {
      {0, 0x43, WireError::bad_version}, {1, 0xc4, WireError::authenticated},
      {1, 0xc1, WireError::bad_field},   {2, 0, WireError::bad_field},
      {3, 23, WireError::bad_length},    {3, 25, WireError::bad_length},
      {7, 0, WireError::bad_field},      {11, 0, WireError::bad_field}};
  for (const auto& [at, value, error] : faults) {
    Bytes bad = bytes;
    bad[at] = value;
    EXPECT_EQ(decode(bad).error(), error) << at;
  }
  EXPECT_EQ(decode(ByteView{bytes}.first(23)).error(), WireError::bad_length);
}

TEST_F(Bfd, ShakesHandsSlowlyAndThenPollsForItsRate) {
  EXPECT_EQ(sent().desired_min_tx, 1s);
  hear(State::down);
  EXPECT_EQ(sent().state, State::init);
  EXPECT_EQ(sent().your_discriminator, 77U);
  hear(State::up);
  EXPECT_EQ(status().state, State::up);
  EXPECT_TRUE(sent().poll);
  EXPECT_EQ(sent().desired_min_tx, 10ms);
  hear(State::up, true);
  tick();
  EXPECT_FALSE(sent().poll);
}

TEST_F(Bfd, JittersItsInterval) {
  come_up();
  std::set<Duration> gaps;
  for (int i = 0; i < 100; ++i) {
    gaps.insert(tick());
    hear(State::up);
  }
  EXPECT_GT(gaps.size(), 10U);
  EXPECT_GE(*gaps.begin(), 7500us);
  EXPECT_LE(*gaps.rbegin(), 10ms);
}

TEST_F(Bfd, SessionsComeToShareTheirWakeUpsWithinTheAllowedJitter) {
  Sessions wanted{{peer, {ours, 10ms, 3}}};
  for (std::uint32_t port = 3; port < 12; ++port) {
    now += 97ms;
    wanted[{IfIndex{port}, peer.gateway}] = {ours, 10ms, 3};
    engine.set_sessions(now, wanted, out);
  }
  for (int i = 0; i < 300; ++i) tick();
  for (int i = 0; i < 20; ++i) {
    out = {};
    const Duration gap = tick();
    EXPECT_EQ(out.datagrams.size(), wanted.size());
    EXPECT_TRUE(gap >= 750ms && gap <= 1s) << gap.count();
  }
}

TEST_F(Bfd, FailsAfterTheDetectionTime) {
  come_up();
  const Time last_heard = now;
  while (status().state == State::up) tick();
  EXPECT_EQ(now - last_heard, 30ms);
  EXPECT_TRUE(status().failed);
  EXPECT_EQ(sent().diagnostic, Diagnostic::detection_time_expired);
  tick();
  EXPECT_EQ(sent().your_discriminator, 0U);
}

TEST_F(Bfd, BearsFourDetectionTimesWhileTheEchoReturns) {
  engine.set_sessions(now, {{peer, {.local = ours, .interval = 10ms, .echo_returns = true}}}, out);
  come_up();
  const Time last_heard = now;
  while (status().state == State::up) tick();
  EXPECT_EQ(now - last_heard, 120ms);
  EXPECT_TRUE(status().failed);
}

TEST_F(Bfd, FailsOnTimeOnceTheEchoStops) {
  engine.set_sessions(now, {{peer, {.local = ours, .interval = 10ms, .echo_returns = true}}}, out);
  come_up();
  const Time last_heard = now;
  tick();
  want(10ms);
  while (status().state == State::up) tick();
  EXPECT_EQ(now - last_heard, 30ms);
}

TEST_F(Bfd, SlowsDownOnlyOnceThePeerHasConfirmed) {
  come_up();
  want(1s);
  hear(State::up, true);  // it cannot answer a poll that is not sent yet
  EXPECT_EQ(report().tx_interval, 10ms);
  EXPECT_EQ(report().detection_time, 3s);
  tick();
  EXPECT_TRUE(sent().poll);
  hear(State::up, true);
  EXPECT_EQ(report().tx_interval, 1s);
}

TEST_F(Bfd, AnswersAPollAtOnceAndReportsTheEchoRate) {
  come_up();
  reply.poll = true;
  reply.required_min_echo_rx = 50ms;
  hear(State::up);
  EXPECT_TRUE(sent().final);
  EXPECT_FALSE(sent().poll);
  EXPECT_EQ(status().peer_min_echo_rx, 50ms);
}

TEST_F(Bfd, TakesDownButNotAdminDownForAFailure) {
  come_up();
  hear(State::admin_down);
  EXPECT_EQ(status().state, State::down);
  EXPECT_FALSE(status().failed);
  come_up();
  hear(State::down);
  EXPECT_EQ(status().state, State::down);
  EXPECT_TRUE(status().failed);
}

TEST_F(Bfd, MayFallSilentOnlyOnceThePeerHasConfirmed) {
  come_up();
  engine.set_sessions(now, {{peer, {ours, 10ms, 3, 0s, 120s}}}, out);
  tick();
  EXPECT_TRUE(sent().poll);
  EXPECT_EQ(sent().desired_min_tx, 40s);
  EXPECT_FALSE(status().may_fall_silent);
  hear(State::up, true);
  EXPECT_TRUE(status().may_fall_silent);
}

TEST_F(Bfd, ResumesUpAndForgivesAPeerThatGaveUp) {
  engine = Engine{2};
  engine.set_sessions(now, {{peer, {.local = ours, .interval = 10ms, .resume = {5, 77}}}}, out);
  EXPECT_EQ(sent().state, State::up);
  EXPECT_EQ(sent().my_discriminator, 5U);
  EXPECT_EQ(sent().your_discriminator, 77U);
  reply.your_discriminator = 0;
  hear(State::down);
  EXPECT_EQ(status().state, State::down);
  EXPECT_FALSE(status().failed);
}

TEST_F(Bfd, SaysAdminDownWhenRemovedAndThenFallsSilent) {
  come_up();
  out = {};
  engine.set_sessions(now, {}, out);
  while (engine.next_deadline()) tick();
  EXPECT_EQ(out.datagrams.size(), 3U);
  EXPECT_EQ(sent().state, State::admin_down);
  EXPECT_TRUE(out.changes.empty());
}

TEST_F(Bfd, ForgetsThePeerWhenRevivedDuringItsFarewells) {
  come_up();
  engine.set_sessions(now, {}, out);
  want(10ms);
  EXPECT_EQ(sent().state, State::down);
  EXPECT_EQ(sent().your_discriminator, 0U);
}

TEST_F(Bfd, CountsAndDropsStrangers) {
  reply.state = State::init;
  hear(reply, 254);
  ++reply.your_discriminator;
  hear(reply);
  EXPECT_EQ(report().state, State::down);
  EXPECT_EQ(engine.counters().at("bfd_bad_ttl"), 1U);
  EXPECT_EQ(engine.counters().at("bfd_no_session"), 1U);
}

}  // namespace
}  // namespace byway::bfd
