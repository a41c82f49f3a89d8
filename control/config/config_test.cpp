#include "control/config/config.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "control/net/result.h"

namespace byway::config {
namespace {

const std::string head = "router-id = \"10.255.0.1\"\n";

const std::string whole = head + R"([dataplane]
mode = "tc"
fwmark-mask = 0x0f00
[repair]
protect = "link"
hold = "60s"
order = false
order-step = "1s"
damping = "0s"
[ospf]
area = "0.0.0.7"
redistribute = ["static"]
preference = 90
grace-period = "5m"
[[interface]]
name = "to-radio"
bandwidth = "file:/run/rate"
bfd = false
network = "point-to-multipoint"
neighbors = ["10.0.0.2", "fe80::2"]
keys = [{ id = 3, algorithm = "md5", secret = "sesame" }]
[[interface]]
name = "to*"
cost = 7
hello = "1s"
bfd = { interval = "10ms", multiplier = 4 }
bandwidth = "100Mbit"
delay = "20ms"
srlg = [4, 5]
[[static]]
prefix = "2001:db8::/32"
via = "fe80::1%eth0"
metric = 5
[[class]]
name = "voice"
dscp = [46, 40]
prefer = "delay"
max-delay = "100ms"
max-loss = 0.001
[[class]]
name = "mixed"
dscp = [10]
prefer = { bandwidth = 3, hops = 1 }
)";

std::string error_of(const std::string& text) {
  try {
    parse(text, "f");
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Config, NeedsOnlyARouterId) {
  const Config config = parse(head, "f");
  EXPECT_EQ(to_string(config.router_id), "10.255.0.1");
  EXPECT_EQ(config.repair.hold, 1s);
  EXPECT_FALSE(config.ospf);
}

TEST(Config, ReadsEverySection) {
  const Config config = parse(whole, "f");
  EXPECT_EQ(config.dataplane, (Dataplane{.mode = Mode::tc, .fwmark_mask = 0xf00}));
  EXPECT_EQ(config.ospf, (Ospf{.area = 7,
                               .redistribute = {{Origin::static_route}},
                               .preference = 90,
                               .grace_period = 300s}));
  EXPECT_EQ(
      config.repair,
      (Repair{
          .protect = Protect::link, .hold = 60s, .order = false, .order_step = 1s, .damping = 0s}));
  const Interface& radio = config.interfaces.at(0);
  EXPECT_EQ(radio.bandwidth_file, "/run/rate");
  EXPECT_EQ(radio.detection.kind, Detection::Kind::none);
  EXPECT_EQ(radio.neighbors.size(), 2U);
  EXPECT_THAT(radio.keys, testing::ElementsAre(Key{3, Key::Algorithm::md5, "sesame"}));
  EXPECT_EQ(config.interfaces.at(1),
            (Interface{.name = "to*",
                       .cost = 7,
                       .hello = 1s,
                       .dead = 4s,
                       .detection = {Detection::Kind::echo_and_bfd, 10ms, 4},
                       .bandwidth = Bandwidth{100'000'000},
                       .delay = 20ms,
                       .srlg = {4, 5}}));
  EXPECT_EQ(config.statics.at(0),
            (Static{*Prefix::parse("2001:db8::/32"), *Address::parse("fe80::1"), "eth0", 1, 5}));
  EXPECT_EQ(config.classes.at(0), (Class{"voice", {40, 46}, {.delay = 1}, 100ms, 0.001}));
  EXPECT_EQ(config.classes.at(1).weights, (Weights{.bandwidth = 3, .hops = 1}));
}

TEST(Config, LetsKeysAmendAPreset) {
  const Config config = parse(head + R"(
[[class]]
preset = "telephony"
name = "secret calls"
dscp = [44]
max-loss = "0.5%"
min-bandwidth = "2Mbit"
min-security = "encrypted"
strict = true
)",
                              "f");
  EXPECT_EQ(config.classes.at(0), (Class{"secret calls",
                                         {44},
                                         {.delay = 1, .jitter = 1},
                                         100ms,
                                         0.005,
                                         50ms,
                                         Bandwidth{2'000'000},
                                         {{1, 1, 1}},
                                         true}));
}

TEST(Config, TakesAllFivePresetsTogether) {
  std::string text = head;
  for (const std::string name :
       {"telephony", "interactive", "streaming", "high-throughput", "standard"}) {
    text += "[[class]]\npreset = \"" + name + "\"\n";
    EXPECT_EQ(parse(text, "f").classes.back().name, name);
  }
}

TEST(Config, GivesAnInterfaceTheFirstEntryThatMatches) {
  const Config config = parse(whole, "f");
  EXPECT_EQ(config.find_interface("to-radio"), &config.interfaces.at(0));
  EXPECT_EQ(config.find_interface("to-b"), &config.interfaces.at(1));
  EXPECT_EQ(config.find_interface("eth0"), nullptr);
}

TEST(Config, ReadsAFileAsWindowsSavesIt) {
  std::string text = "\xef\xbb\xbf";
  for (const char letter : whole.substr(0, whole.size() - 1)) {
    text += letter == '\n' ? "\t\r\n" : std::string{letter};
  }
  EXPECT_EQ(parse(text, "f").classes, parse(whole, "f").classes);
}

TEST(Config, NamesFileLineAndCause) {
  const std::string port = head + "[[interface]]\nname = \"a\"\n";
  const std::string route = head + "[[static]]\nprefix = \"10.0.0.0/8\"\n";
  const std::string voice = head + "[[class]]\nname = \"v\"\ndscp = [46]\n";
  const std::string filter = head + "[[filter]]\nname = \"x\"\nrules = ";
  const std::pair<std::string, std::string> cases[] = {
      {"", "f:1: router-id is missing"},
      {"router-id = \"0.0.0.0\"", "f:1: router-id: 0.0.0.0 cannot"},
      {"router-id = 7", "f:1: router-id: expected an id"},
      {"[ospf]\n" + head, "f:2: unknown key \"router-id\" in ospf"},
      {head + "[repair", "f:2: "},
      {head + head, "f:2: "},
      {"\xff\xfe" + head, "f:1: "},
      {head + "a" + std::string(20'000, 'a'), "f:2: the line is longer"},
      {head + "[repair]\nhodl = 1", "f:3: unknown key \"hodl\" in repair; did you mean \"hold\"?"},
      {head + "\"\\u001b\" = 1", "f:2: unknown key \"\\x1b\""},
      {head + "[repair]\norder-step = \"0s\"", "f:3: order-step: expected"},
      {head + "[repair]\nhold = 1", "f:3: hold: expected a time with its unit"},
      {head + "[repair]\nhold = \"1 parsec\"", "f:3: hold: expected a time with its unit"},
      {head + "[dataplane]\nmode = \"fast\"", "f:3: mode: expected one of \"auto\""},
      {head + "[dataplane]\nfwmark-mask = 5", "f:3: fwmark-mask: expected 2 to 10 adjacent"},
      {head + "[ospf]\nstub = true", "f:3: stub: the backbone"},
      {head + "[ospf]\nredistribute = [\"rip\"]", "f:3: redistribute: expected one of"},
      {head + "[ospf]\nredistribute = [{ source = \"kernel\", filter = \"x\" }]",
       "f:3: filter: no [[filter]] is named \"x\""},
      {head + "[ospf]\ndefault-route = { when = \"always\", type = 3 }", "f:3: type: expected"},
      {head + "[ospf]\narea = 1\nstub = true\ndefault-route = \"always\"",
       "f:5: default-route: a stub area"},
      {filter + "[{ le = 8 }]", "f:4: rules: a rule has either permit or deny"},
      {filter + "[{ deny = \"10.0.0.0/8\", ge = 7 }]", "f:4: ge: expected a whole number from 8"},
      {filter + "[{ deny = \"::/0\", ge = 9, le = 8 }]", "f:4: le: expected a whole number from 9"},
      {filter + "[]\n[[filter]]\nname = \"x\"", "f:6: name: duplicate filter"},
      {port + "marks = \"gre\"", "f:4: marks: expected one of"},
      {head + "[interface]", "f:2: interface: expected entries that each begin with [[interface]]"},
      {head + "\n[[interface]]", "f:3: interface: name is missing"},
      {port + "cost = 0", "f:4: cost: expected a whole number from 1 to 65535, not 0"},
      {port + "dead = \"10s\"", "f:4: dead: dead (10s) must be longer than hello (10s)"},
      {port + "hello = \"1500ms\"", "f:4: hello: expected whole seconds"},
      {port + "bfd = { multiplier = 0 }", "f:4: multiplier: expected"},
      {port + "bandwidth = \"100MB\"", "f:4: bandwidth: expected a rate"},
      {port + "[[interface]]\nname = \"a\"", "f:5: name: duplicate interface \"a\""},
      {head + "[[static]]\nprefix = \"10.0.0.1/8\"", "f:3: prefix: \"10.0.0.1/8\" has host bits"},
      {route + "via = \"2001:db8::1\"", "f:4: via: 2001:db8::1 is not of the same address family"},
      {head + "[[static]]\nprefix = \"::/0\"\nvia = \"fe80::1\"", "f:4: via: a link-local gateway"},
      {route + "via = \"10.0.0.1\"\n" + route.substr(head.size()) + "via = \"10.0.0.1\"",
       "f:6: prefix: duplicate route"},
      {voice + "max-loss = nan", "f:5: max-loss: expected a number from 0 to 1"},
      {voice + "max-loss = \"1ms\"", "f:5: max-loss: expected 0.001 or \"0.1%\""},
      {voice + "max-loss = \"101%\"", "f:5: max-loss: expected"},
      {voice + "max-jitter = \"5Mbit\"", "f:5: max-jitter: expected a time with its unit"},
      {voice + "max-delay = 100", "f:5: max-delay: expected a time with its unit"},
      {voice + "min-bandwidth = \"5ms\"", "f:5: min-bandwidth: expected a rate"},
      {voice + "min-security = { secrecy = 1 }", "f:5: unknown key \"secrecy\""},
      {voice + "[[class]]\npreset = \"telephony\"", "f:6: preset: 46 already belongs"},
      {port + "security = \"vpn\"", "f:4: security: expected one of \"clear\""},
      {port + "stamp = { interval = \"1ms\" }", "f:4: interval: expected a time from 10ms"},
      {voice + "prefer = {}", "f:5: prefer: at least one weight"},
      {voice + "[[class]]\nname = \"w\"\ndscp = [1,\n46]", "f:8: dscp: 46 already belongs"},
      {voice + "[[class]]\nname = \"v\"", "f:6: name: duplicate class"}};
  for (const auto& [text, error] : cases) EXPECT_THAT(error_of(text), testing::StartsWith(error));
}

TEST(Config, NoErrorQuotesASecret) {
  const std::string start = head + "[dv]\n";
  for (const char* lines :
       {"key = 99999999999999999999999", "key   = 99999999999999999999999", "\"key\"\t= t99999",
        "key = [\n99999999999999999999999]", "key = [\n\"a\",\nf99999]", "key = 99999",
        "key = [\"99999\"]", "key = \"\"\"\n99\\9\"\"\"", "Password = t99999"}) {
    EXPECT_THAT(error_of(start + lines),
                testing::AllOf(testing::StartsWith("f:"), testing::Not(testing::HasSubstr("9"))));
  }
}

TEST(Config, FiltersByTheFirstRuleThatMatches) {
  const std::string text = head + R"(
[ospf]
redistribute = [{ source = "kernel", filter = "ours", metric = 7, type = 1 }]
[[filter]]
name = "ours"
rules = [{ deny = "10.1.0.0/16", ge = 16 }, { permit = "10.0.0.0/8", ge = 16, le = 24 },
         { permit = "192.0.2.0/24" }, { permit = "::/0", le = 48 }]
)";
  const Redistribution entry = parse(text, "f").ospf.value().redistribute.at(0);
  EXPECT_EQ(entry.cost, (ExternalCost{7, 1}));
  const auto permits = [&](const char* prefix) {
    return entry.filter.value().permits(Prefix::parse(prefix).value());
  };
  for (const char* prefix : {"10.2.0.0/16", "10.2.3.0/24", "192.0.2.0/24", "::/0", "fd00::/48"}) {
    EXPECT_TRUE(permits(prefix)) << prefix;
  }
  for (const char* prefix :
       {"10.1.3.0/24", "10.2.0.0/15", "10.2.3.0/25", "192.0.2.0/25", "0.0.0.0/0", "fd00::/49"}) {
    EXPECT_FALSE(permits(prefix)) << prefix;
  }
}

TEST(Config, NeverQuotesASecret) {
  for (const char* keys :
       {"\"731731\"", "[\"731731\"]", "[{ id = 1, secret = 731731 }]", "[731731]",
        "[{ id = 1, secret = 731731x }]", "[{ id = 1, secret = 731731731731731731731731 }]",
        "[{ id = 1, algorithm = \"md5\", secret = \"731731731731731731\" }]"}) {
    EXPECT_THAT(
        error_of(head + "[[interface]]\nname = \"a\"\nkeys = " + keys),
        testing::AllOf(testing::StartsWith("f:4: "), testing::Not(testing::HasSubstr("731731"))));
  }
}

TEST(Config, SurvivesAnyOneWrongByte) {
  for (std::size_t at = 0; at < whole.size(); ++at) {
    for (const char wrong : {'\0', '\n', '[', ']', '"', '=', '.', '9', '{', '\xc3'}) {
      std::string text = whole;
      text[at] = wrong;
      EXPECT_THAT(error_of(text), testing::AnyOf("accepted", testing::StartsWith("f:")));
    }
  }
}

TEST(Config, ReadsAHundredThousandStaticRoutes) {
  std::string text = head;
  for (std::uint32_t i = 0; i < 100'000; ++i) {
    text += fmt::format("[[static]]\nprefix = \"{}/24\"\nvia = \"10.0.1.2\"\n",
                        to_string(Address::ipv4(0x20000000 + (i << 8))));
  }
  EXPECT_EQ(parse(text, "f").statics.size(), 100'000U);
}

}  // namespace
}  // namespace byway::config
