#include "control/bgp/testing.h"

namespace byway::bgp {
namespace {

class Rpki : public Bench {
 protected:
  void SetUp() override {
    start(
        "rpki = [{ address = '192.0.2.1' }]\n" +
        neighbor(1, 7, "passive = true\nhold = '0s'\nimport = 'f'") +
        "[[filter]]\nname = 'f'\nrules = [{ deny = 'any', rpki = 'invalid' }, { permit = 'any' }]");
    announce(establish(1), {{net("198.18.0.0/24")}}, via({7}));
  }
  ConnectionId connect() {
    pass(1s);
    engine().on_connected(now, dials.back(), {}, out);
    settle();
    return dials.back();
  }

  const std::string response = "0103 0005 00000008";
  const std::string roa_for_8 = "0104 0000 00000014 01 0f 18 00 c6120000 00000008";
  const std::string roa_for_7 = "0104 0000 00000014 01 0f 18 00 c6120000 00000007";
  const std::string end_of_data = "0107 0005 00000018 00000002 00000e10 00000258 00001c20";
};

TEST_F(Rpki, FollowsTheCacheUntilItsDataExpires) {
  const ConnectionId cache = connect();
  EXPECT_EQ(ends[cache].raw, hex("0102 0000 00000008"));
  send(cache, hex(response + roa_for_8));
  EXPECT_EQ(kernel.size(), 1U);
  send(cache, hex(end_of_data));
  EXPECT_TRUE(kernel.empty());

  send(cache, hex("0100 0005 0000000c 00000003"));
  EXPECT_EQ(ends[cache].raw, hex("0101 0005 0000000c 00000002"));
  send(cache, hex(response + roa_for_7 + roa_for_8 + end_of_data));
  EXPECT_TRUE(ends[cache].closed) << "it announces one twice";
  pass(7199s);
  EXPECT_TRUE(kernel.empty());
  pass(1s);
  EXPECT_EQ(kernel.size(), 1U);
}

TEST_F(Rpki, RefusesAnAnswerOfTooManyRecords) {
  const ConnectionId cache = connect();
  send(cache, hex(response));
  Writer thousand;
  for (int i = 0; i < 1000; ++i) thousand.append(hex(roa_for_8));
  for (int i = 0; i < 4000; ++i) send(cache, thousand.view());
  EXPECT_FALSE(ends[cache].closed);
  send(cache, hex(roa_for_8));
  EXPECT_TRUE(ends[cache].closed);
  EXPECT_EQ(engine().counters().at("bgp_rtr_over_limit"), 1U);
}

TEST_F(Rpki, FallsBackToVersionZero) {
  send(connect(), hex("000a 0004 00000010 00000000 00000000"));
  const ConnectionId cache = connect();
  EXPECT_EQ(ends[cache].raw, hex("0002 0000 00000008"));
  send(cache, hex("0003 0005 00000008 00" + roa_for_8.substr(2) + "0007 0005 0000000c 00000002"));
  EXPECT_TRUE(kernel.empty());
}

TEST(Roas, AgreeWithASearchOfThemAll) {
  Random random{3};
  const auto any_prefix = [&] {
    return Prefix{Address::ipv4(random.between(0U, UINT32_MAX)), random.between(4U, 10U)};
  };
  std::set<Roa> all;
  while (all.size() < 60)
    all.insert({any_prefix(), random.between<std::uint8_t>(8, 10), random.between(0U, 2U)});
  const Roas roas{{all.begin(), all.end()}};
  std::set<Validity> seen;
  for (int round = 0; round < 2000; ++round) {
    const Prefix prefix = any_prefix();
    const Asn origin = random.between(0U, 2U);
    Validity due = Validity::not_found;
    for (const Roa& roa : all) {
      if (!roa.prefix.contains(prefix) || due == Validity::valid) continue;
      const bool fits = origin != 0 && roa.as == origin && prefix.length() <= roa.max_length;
      due = fits ? Validity::valid : Validity::invalid;
    }
    ASSERT_EQ(roas.validate(prefix, origin), due);
    seen.insert(due);
  }
  EXPECT_EQ(seen.size(), 3U);
}

}  // namespace
}  // namespace byway::bgp
