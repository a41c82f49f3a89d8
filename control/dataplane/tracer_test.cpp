#include "control/dataplane/tracer.h"

#include "control/dataplane/test_fixture.h"

namespace byway::dataplane {
namespace {

class Tracing : public WithRoute, public testing::WithParamInterface<Family> {
 protected:
  void SetUp() override {
    WithRoute::SetUp();
    if (!bed) return;
    add_route(GetParam());
    tracer.emplace(bed->program, bed->adjacencies);
    filter = {.destination = Prefix::host(arriving().to), .per_second = 100};
  }

  static Time present() { return std::chrono::floor<Duration>(std::chrono::steady_clock::now()); }
  // An hour ahead, so that a slow machine does not end it.
  Tracer::Reading read() {
    Tracer::Reading reading = tracer->read(lasting, id, filter);
    id = reading.id;
    return reading;
  }
  void arrive(Entry entry, const UdpFrame& frame) {
    std::ignore = entry == Entry::xdp ? bed->run_xdp(bed->program.fd(entry), encode(frame), 0)
                                      : bed->run_tc(entry, encode(frame), 0);
  }

  const Time lasting = present() + 1h;
  std::optional<Tracer> tracer;
  Tracer::Filter filter;
  std::uint32_t id = 0;
};

INSTANTIATE_TEST_SUITE_P(, Tracing, testing::ValuesIn(families),
                         [](const auto& test) { return to_string(test.param); });

TEST_P(Tracing, ReportsOnlyTheChosenPacketsWithTheirWayAndMarks) {
  filter.dscp = 46;
  bed->forwarding.marks[rib::Mark{5}] = {neighbor(3), rib::Mark{6}};
  bed->write();
  alive(1).echo = 0;
  UdpFrame voice = arriving();
  voice.traffic_class = 46 << 2 | 1;
  UdpFrame elsewhere = voice;
  elsewhere.to = *Address::parse(pick("198.51.100.8", "2001:db8:7::8"));
  UdpFrame signalled = voice;
  signalled.from_mac = marked(voice.from_mac, rib::Mark{5});
  read();
  for (const Entry entry : {Entry::xdp, Entry::ingress}) {
    for (const UdpFrame& frame : {arriving(), voice, elsewhere, signalled}) arrive(entry, frame);
    const std::vector<TracedPacket> packets = read().packets;
    ASSERT_EQ(packets.size(), 2U);
    EXPECT_STREQ(packets[0].hook, entry == Entry::xdp ? "xdp" : "tc_ingress");
    EXPECT_EQ(packets[0].port_in, bed->port(0).index);
    EXPECT_EQ(packets[0].source, voice.from);
    EXPECT_EQ(packets[0].source_port, 4000);
    EXPECT_EQ(packets[0].reason, "repaired");
    EXPECT_EQ(packets[0].via, neighbor(2).gateway);
    EXPECT_FALSE(packets[0].marks_in.repaired);
    EXPECT_EQ(packets[0].marks_out.repair, mark);
    EXPECT_EQ(packets[1].reason, "followed_mark");
    EXPECT_EQ(packets[1].marks_in.repair, rib::Mark{5});
    EXPECT_EQ(packets[1].marks_out.repair, rib::Mark{6});
    EXPECT_EQ(packets[1].port_out, bed->port(3).index);
  }
}

TEST_P(Tracing, CountsWhatTheRateLeavesOut) {
  filter.per_second = 5;
  const int program = bed->program.fd(Entry::ingress);
  ASSERT_GE(program, 0);
  read();
  const Time began = present();
  for (int i = 0; i < 200; ++i) arrive(Entry::ingress, arriving());
  const std::size_t allowed = 5 * (2 + (present() - began) / 1s);
  const Tracer::Reading reading = read();
  EXPECT_GE(reading.packets.size(), 5U);
  EXPECT_LE(reading.packets.size(), allowed);
  EXPECT_EQ(reading.packets.size() + reading.left_out, 200U);
  EXPECT_EQ(read().left_out, 0U);
}

TEST_P(Tracing, EndsInTheKernelWhenNobodyReadsIt) {
  const Time long_ago = present() - Tracer::lease - 1s;
  for (int i = 0; i < bpf::MAX_TRACES; ++i) id = tracer->read(long_ago, 0, filter).id;
  EXPECT_THROW(tracer->read(long_ago, 0, filter), std::runtime_error);
  EXPECT_EQ(bed->program.settings().traces, 1U);
  arrive(Entry::ingress, arriving());
  EXPECT_EQ(bed->program.settings().traces, 0U);
  const Tracer::Reading again = read();
  EXPECT_TRUE(again.is_new);
  EXPECT_TRUE(again.packets.empty());
  tracer->end(lasting, id);
  EXPECT_EQ(bed->program.settings().traces, 0U);
}

}  // namespace
}  // namespace byway::dataplane
