// `byway trace`, on live packets.
#include "netns-tests/watching_scenario.h"

namespace byway::lab {
namespace {

class Trace : public Watching, public testing::WithParamInterface<config::Mode> {
 protected:
  // The next packet of these ends with DSCP 46, as a router sees it.
  std::string traced(RouterIndex router, const Ends& ends, const Words& flags) {
    Flow flow{spec(), {.ends = ends, .rate = 200, .dscp = 46}};
    flow.start();
    Words words{"trace", to_string(destination_of(spec(), ends)), "--dscp", "46", "--count", "1"};
    words.insert(words.end(), {"--duration", "20s"});
    words.insert(words.end(), flags.begin(), flags.end());
    const Output output = lab().ask(router, words);
    EXPECT_EQ(output.status, 0) << output.err;
    return output.out.substr(0, output.out.find('\n'));
  }
  Json packet(RouterIndex router, const Ends& ends) {
    return Json::parse(traced(router, ends, {"--json"}));
  }
  static std::string summary(const Json& packet) {
    std::string words;
    for (const char* key : {"hook", "in", "class", "action", "reason", "out"}) {
      words += packet.at(key).is_null() ? "-" : packet.at(key).get<std::string>();
      words += ' ';
    }
    return words;
  }
};

INSTANTIATE_TEST_SUITE_P(, Trace, every_mode, mode_label);

TEST_P(Trace, FollowsAFlowOntoItsRepair) {
  raise(network(triangle, GetParam()));
  const bool is_kernel = GetParam() == config::Mode::kernel;
  const std::string start = std::string{GetParam() == config::Mode::xdp ? "xdp" : "tc_ingress"} +
                            " host default " + (is_kernel ? "linux " : "sent ");
  const Ends own{{r1, true}, {r2}, Family::ipv6};
  EXPECT_EQ(summary(packet(r1, hosts(r1, r2, Family::ipv4))),
            start + (is_kernel ? "kernel_mode to2 " : "forwarded to2 "));
  EXPECT_THAT(traced(r1, own, {}), ContainsRegex(R"(tc_egress own \[.* udp dscp 46 class default: )"
                                                 R"(sent \(sent\) via fe80:.* on to2$)"));

  cut(r1, r2, Cut::silent);
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));
  for (const Family family : families) {
    const Json first = packet(r1, hosts(r1, r2, family));
    EXPECT_EQ(summary(first), start + "repaired to3 ");
    EXPECT_EQ(first.at("source"), to_string(address_of(spec(), {r1}, family)));
    EXPECT_TRUE(first.at("marks_out").at("repair_mark").is_number());
    const Json second = packet(r3, hosts(r1, r2, family));
    EXPECT_EQ(second.at("reason"), "followed_mark");
    EXPECT_EQ(second.at("marks_in"), first.at("marks_out"));
  }
  EXPECT_THAT(traced(r1, own, {}),
              ContainsRegex(R"(sent \(repaired\) via .* on to3 \[repaired, mark [0-9]+\]$)"));

  Flow flow{spec(), {.ends = hosts(r1, r2, Family::ipv4)}};
  flow.start();
  EXPECT_THAT(ask({"trace", "10.100.0.0/16", "--rate", "1", "--duration", "300ms"}).out,
              ContainsRegex("[0-9]+ left out"));
  EXPECT_EQ(ask({"trace", "10.100.0.1/16"}).status, 2);
}

TEST_F(Watching, AdoptsTheMapsOfABywayThatCouldNotTrace) {
  raise(network("r1 r2 1"));
  lab().stop(r1, SIGKILL);
  for (const char* map : {"traces", "trace_ring", "trace_drafts", "counters"}) {
    ASSERT_TRUE(std::filesystem::remove(pin_folder(r1) / map));
  }
  must_run({{"bpftool", "map", "create", pin_folder(r1) / "counters", "type", "percpu_array", "key",
             "4", "value", "352", "entries", "3", "name", "counters"}});
  lab().start(r1);
  wait_converged(lab(), patience);
  EXPECT_THAT(lab().log(r1, 100), HasSubstr("its maps are adopted"));
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2"));
}

}  // namespace
}  // namespace byway::lab
