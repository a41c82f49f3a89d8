#include <gmock/gmock.h>

#include "control/config/config.h"
#include "control/net/result.h"

namespace byway::config {
namespace {

// A neighbour's keys begin on line 7.
const std::string bgp_head = "router-id = \"10.255.0.1\"\n[bgp]\nas = 65001\n";
const std::string bgp_neighbor =
    bgp_head + "[[bgp.neighbor]]\naddress = \"10.0.1.2\"\nas = 65002\n";

TEST(BgpConfig, NeverTakes255AsAnAttributesCode) {
  const std::string head = bgp_head + "[bgp.qos]\nnlri-attribute = ";
  EXPECT_EQ(parse(head + "254", "f").bgp.value_or(Bgp{}).qos.codes.nlri, 254);
  EXPECT_THROW(parse(head + "255", "f"), InputError);
}

TEST(BgpConfig, DeniesByDefaultOnlyBetweenAses) {
  const Bgp bgp =
      parse(bgp_neighbor + "[[bgp.neighbor]]\naddress = \"2001:db8::2\"\nas = 65001", "f")
          .bgp.value_or(Bgp{});
  ASSERT_EQ(bgp.neighbors.size(), 2U);
  EXPECT_EQ(bgp.neighbors[0].imports, Filter{});
  EXPECT_EQ(bgp.neighbors[0].exports.filter, Filter{});
  EXPECT_EQ(bgp.neighbors[0].session.hops, 1);
  EXPECT_EQ(bgp.neighbors[0].max_prefixes, 10'000'000U);
  EXPECT_EQ(bgp.neighbors[1].imports, std::nullopt);
  EXPECT_EQ(bgp.neighbors[1].session.hops, 255);
  EXPECT_EQ(bgp.neighbors[1].session.carries, (PerFamily{false, true}));
}

TEST(BgpConfig, NamesWhatIsWrong) {
  const auto rule = [](const std::string& keys) {
    return bgp_neighbor + "import = \"f\"\n[[filter]]\nname = \"f\"\nrules = [{ " + keys + " }]\n";
  };
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {bgp_neighbor + "qos = true\nmultihop = 2",
            "f:7: qos: a neighbour in another AS must be one hop away, or its link cannot be "
            "measured"},
           {bgp_neighbor + "qos = true\nadd-path = \"both\"",
            "f:7: qos: it uses ADD-PATH for the classes: remove add-path"},
           {bgp_neighbor + "qos-address = \"10.0.0.1\"", "f:7: qos-address: it needs qos = true"},
           {bgp_head + "[bgp.qos]\npeer-attribute = 231",
            "f:4: qos: the two attributes need different codes"},
           {bgp_neighbor + "import = \"x\"", "f:7: import: no [[filter]] is named \"x\""},
           {bgp_neighbor + "hold = \"2s\"", "f:7: hold: expected \"0s\" for none, or at least 3s"},
           {bgp_neighbor + "multihop = 2\nbfd = true", "f:8: bfd: BFD runs over one hop only"},
           {bgp_neighbor + "reflector-client = true", "f:7: reflector-client: only a neighbour in"},
           {bgp_neighbor + "source = \"2001:db8::1\"", "f:7: source: expected a unicast address"},
           {bgp_neighbor + "secret = \"" + std::string(81, 'x') + '"',
            "f:7: secret: expected 1 to 80"},
           {bgp_neighbor + "[[bgp.neighbor]]\naddress = \"10.0.1.2\"\nas = 1",
            "f:8: address: duplicate"},
           {bgp_head + "neighbor = [{ address = \"fe80::2\", as = 1 }]",
            "f:4: address: a link-local"},
           {bgp_head + "neighbor = [{ address = \"10.0.0.1\", as = 23456 }]",
            "f:4: as: 23456 stands"},
           {rule("permit = \"any\", rpki = \"valid\""), "f:7: import: this filter matches on rpki"},
           {rule("permit = \"any\", as-path = \"^1_\""), "f:10: as-path: expected up to 32 terms"},
           {rule("permit = \"any\", community = \"65536:1\""), "f:10: community: expected a"},
           {rule("permit = \"any\", add-communities = [\"1:*\"]"),
            "f:10: add-communities: expected"},
           {rule("deny = \"any\", med = 1"), "f:10: rules: a rule that denies can set nothing"},
           {rule("permit = \"any\", med = 1") +
                "[ospf]\nredistribute = [{ source = \"static\", filter = \"f\" }]",
            "f:12: filter: this filter matches or sets what only BGP's routes have"},
           {bgp_head + "[[static]]\nprefix = \"10.0.0.0/8\"\nblackhole = true\nvia = \"10.0.0.1\"",
            "f:7: via: a blackhole has no gateway"}}) {
    const auto read = [&source = text] { parse(source, "f"); };
    EXPECT_THAT(read, testing::ThrowsMessage<InputError>(testing::StartsWith(message)));
  }
}

}  // namespace
}  // namespace byway::config
