// Watching a router, and changing it safely: events, metrics, the log, dry runs and trials.
#include <fmt/core.h>

#include "netns-tests/watching_scenario.h"
#include "tools/control/client.h"

namespace byway::lab {
namespace {

TEST_F(Watching, ADryRunShowsTheDifferenceButNoSecret) {
  raise(network("r1 r2 1"));
  append("# A comment.\n[dv]\nkey = \"old-hush\"\n");
  reload(r1);
  append("# Another.\n");
  EXPECT_EQ(ask({"reload", "--dry-run"}).out, "No changes.\n");

  edit_config(r1, "cost = 1\n", "cost = 9\n");
  edit_config(r1, "old-hush", "new-hush");
  append("[[interface]]\nname = \"x\"\nkeys = [{ id = 1, secret = \"hush\" }]\n");
  EXPECT_EQ(ask({"reload", "--dry-run"}).out, R"(- dv.key = (secret)
+ dv.key = (secret)
- interface["to2"].cost = 1
+ interface["to2"].cost = 9
+ interface["x"].keys[1].id = 1
+ interface["x"].keys[1].secret = (secret)
+ interface["x"].name = "x"
)");
  EXPECT_TRUE(costs(1));

  edit_config(r1, "10.255.0.1", "10.255.0.9");
  EXPECT_THAT(ask({"reload", "--dry-run", "--json"}).out,
              AllOf(HasSubstr("10.255.0.9"), Not(HasSubstr("hush"))));

  edit_config(r1, "\"new-hush\"", "top-hush");
  EXPECT_THAT(ask({"reload", "--dry-run"}).err, HasSubstr("a secret goes in quotes"));
}

TEST_F(Watching, ATrialRollsBackUnlessConfirmed) {
  raise(network("r1 r2 1"));
  EXPECT_EQ(ask({"confirm"}).status, 2);
  edit_config(r1, "cost = 1\n", "cost = 2\n");
  EXPECT_EQ(ask({"reload", "--confirm", "0s"}).status, 2);
  EXPECT_THAT(ask({"reload", "--confirm", "1h"}).out, HasSubstr("rolls back in 3600s"));
  EXPECT_TRUE(costs(2));
  // Neither a plain reload nor a second trial confirms the first.
  edit_config(r1, "cost = 2\n", "cost = 3\n");
  EXPECT_THAT(ask({"reload"}).out, HasSubstr("rolls back"));
  EXPECT_TRUE(costs(3));
  EXPECT_EQ(ask({"reload", "--confirm=1s"}).status, 0);
  EXPECT_TRUE(eventually([&] { return costs(1); }));
  EXPECT_THAT(ask({"confirm"}).err, HasSubstr("too late"));

  EXPECT_EQ(ask({"reload", "--confirm", "1h"}).status, 0);
  restart();
  EXPECT_TRUE(costs(1));

  EXPECT_EQ(ask({"reload", "--confirm", "1h"}).status, 0);
  EXPECT_EQ(ask({"reload", "--confirm"}).out, "Confirmed.\n");
  restart();
  EXPECT_TRUE(costs(3));
}

TEST_F(Watching, AReloadThatIsRefusedLateLeavesNoPortOpen) {
  raise(network("r1 r2 1"));
  const std::string ports = on(r1, "ss -Htuln");
  append("[dv]\n[bgp]\nas = 65001\n");
  std::filesystem::create_directory(file("state") / "unconfirmed.json");
  EXPECT_THAT(ask({"reload", "--confirm", "60s"}).err, HasSubstr("cannot write"));
  EXPECT_EQ(on(r1, "ss -Htuln"), ports);
  std::filesystem::remove(file("state") / "unconfirmed.json");
  reload(r1);
  EXPECT_THAT(on(r1, "ss -Htuln"), HasSubstr(":179 "));
}

TEST_F(Watching, TellsOfAFailureItsRepairAndTheRoutesThatFollow) {
  Spec brief = network(triangle);
  brief.timers.hold = 300ms;
  raise(brief);
  watch("text", {});
  watch("json", {"--json"});
  cut(r1, r2, Cut::silent);
  EXPECT_TRUE(comes_to_hold("text", "failure +10.0.1.2 on to2 has failed .echoes do not return"));
  EXPECT_TRUE(comes_to_hold("text", "repair +[1-9][0-9]* of [0-9]+ paths by 10.0.1.2 on to2"));
  EXPECT_TRUE(comes_to_hold(
      "text",
      "route +10.100.2.0/24 via 10.0.2.2 on to3 .ospf, cost [0-9]+. .10.0.1.2 on to2 failed"));
  EXPECT_TRUE(comes_to_hold("json", R"("time":"[-0-9]+T[:.0-9]+Z","kind":"failure")"));
  mend();
  EXPECT_TRUE(comes_to_hold("text", "recovery 10.0.1.2 on to2 is back"));

  for (unsigned i = 0; i < 60; ++i) {
    append(fmt::format("[[static]]\nprefix = \"198.18.{}.0/24\"\nvia = \"10.0.2.2\"\n", i));
  }
  reload(r1);
  EXPECT_TRUE(comes_to_hold("text", "routes +6[0-9] routes changed .the configuration changed"));
}

TEST_F(Watching, NamesAFewBgpRoutesAndCountsMany) {
  raise(network("r1 r2 1"));
  watch("text", {});
  const auto session = [](unsigned ours, const char* address, unsigned theirs) {
    return fmt::format(
        "[bgp]\nas = {}\nredistribute = [\"static\"]\n[[bgp.neighbor]]\naddress = \"{}\"\n"
        "as = {}\nimport = \"all\"\nexport = \"all\"\n",
        ours, address, theirs);
  };
  append(session(65001, "10.0.1.2", 65002));
  reload(r1);
  std::string of_r2 = read_file(config_file(r2)) + session(65002, "10.0.1.1", 65001);
  const auto announce = [&](unsigned first, unsigned end) {
    for (unsigned i = first; i < end; ++i) {
      of_r2 += fmt::format("[[static]]\nprefix = \"198.18.{}.0/24\"\nblackhole = true\n", i);
    }
    write_file(config_file(r2), of_r2);
    reload(r2);
  };
  announce(0, 1);
  EXPECT_TRUE(comes_to_hold("text", "route +198.18.0.0/24 via 10.0.1.2 .bgp. .the best path"));
  announce(1, 200);
  EXPECT_TRUE(comes_to_hold("text", "routes +[0-9]+ BGP routes are new or changed"));
}

TEST_F(Watching, AStormIsCutShortInTheLogAndASlowWatcherIsTold) {
  raise(network("r1 r2 1"));
  const Process watcher = watch("text", {});
  watcher.signal(SIGSTOP);
  ASSERT_TRUE(eventually([&] { return watcher.is_stopped(); }));
  for (unsigned i = 0; i < 5000; ++i) control::ask(socket_path(), {{"command", "undrain"}});
  reload(r1);
  watcher.signal(SIGCONT);
  EXPECT_TRUE(comes_to_hold("text", "missed +9[0-9][0-9] events"));
  lab().stop(r1, SIGUSR1);
  const std::string log = lab().log(r1, SIZE_MAX);
  EXPECT_LT(std::ranges::count(log, '\n'), 150);
  EXPECT_THAT(log, AllOf(HasSubstr("reloaded"), ContainsRegex("service .and [0-9]+ more like it")));

  lab().start(r1);
  EXPECT_TRUE(comes_to_hold("text", "router 10.255.0.1 is running"));
}

TEST_F(Watching, ExportsMetricsOnLoopbackWhateverOtherClientsDo) {
  raise(network(triangle));
  on(r1, "ip link add a\"\\\xff type veth peer name other");
  append("[[interface]]\nname = \"a*\"\npassive = true\n");
  restart_with({"--metrics", "9567"});
  const std::string neighbor =
      R"(byway_neighbor_up{interface="to2",neighbor="10.255.0.2",address="10.0.1.2",protocol="ospf"})";
  ASSERT_TRUE(comes_to_export(neighbor + " 1")) << scrape();
  EXPECT_THAT(on(r1, "ss -Htln"), HasSubstr("127.0.0.1:9567 "));
  EXPECT_TRUE(comes_to_export(R"(byway_next_hops_armed{class="default",family="ipv4"} 2)"));

  std::vector<Descriptor> idlers(40);
  for (Descriptor& idler : idlers) idler = call("GET /met");
  EXPECT_THAT(scrape(), HasSubstr("byway_interface_up{interface=\"a\\\"\\\\\\\\xff\"} 0\n"));
  char byte = 0;
  EXPECT_TRUE(recv(idlers[0].get(), &byte, 1, 0) == 0 || errno == ECONNRESET);
  EXPECT_THAT(scrape("/other"), testing::StartsWith("HTTP/1.1 404"));
  EXPECT_EQ(scrape("/metrics?" + std::string(10'000, 'x')), "");

  cut(r1, r2, Cut::silent);
  EXPECT_TRUE(comes_to_export(neighbor + " 0"));
  append("nonsense\n");
  EXPECT_EQ(ask({"reload"}).status, 2);
  EXPECT_TRUE(comes_to_export("byway_config_reload_failed 1"));
}

}  // namespace
}  // namespace byway::lab
