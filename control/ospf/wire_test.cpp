#include "control/ospf/wire.h"

#include "control/ospf/body.h"
#include "control/ospf/extension.h"
#include "control/ospf/externals.h"
#include "control/ospf/test_network.h"

namespace byway::ospf {
namespace {

using testing::ElementsAre;
using testing::Pair;

Bytes hex(std::string text) {
  std::erase(text, ' ');
  Bytes bytes;
  for (std::size_t i = 0; i < text.size(); i += 2) {
    bytes.push_back(static_cast<std::uint8_t>(std::stoul(text.substr(i, 2), nullptr, 16)));
  }
  return bytes;
}

Datagram multicast_from(const std::string& source, const std::string& payload) {
  const Address from = address(source);
  return {IfIndex{1}, from, all_spf_routers(from.family()), 1, hex(payload)};
}

void expect_wire(const Datagram& datagram, const Packet& packet, const std::vector<Key>& keys = {},
                 const Verified& expected = {}) {
  EXPECT_EQ(*decode(datagram), packet);
  const auto verified = verify(datagram, keys);
  ASSERT_TRUE(verified);
  EXPECT_EQ(verified->sequence, expected.sequence);
  EXPECT_EQ(verified->dialect, expected.dialect);

  Datagram ours = datagram;
  ours.payload = encode(datagram.source.family(), packet);
  seal(ours, keys, expected.sequence, expected.dialect);
  EXPECT_EQ(ours.payload, datagram.payload);
  ours.payload[7] ^= 1;
  EXPECT_FALSE(verify(ours, keys));
}

constexpr RouterId byway_id{0x01010101};
constexpr RouterId frr_id{0x01010102};
constexpr RouterId bird_id{0x01010103};

Hello v2_hello(std::vector<RouterId> neighbors) {
  return {0xffffff00, 0, e_bit, 1, 1s, 4s, 0, 0, std::move(neighbors)};
}

Hello v3_hello(std::uint32_t options, std::vector<RouterId> neighbors) {
  return {0, 2, options, 1, 1s, 4s, 0, 0, std::move(neighbors)};
}

// The packets of the next three tests are as FRR 8.4 and BIRD 2.0.12 send them.
TEST(OspfWire, Hellos) {
  expect_wire(multicast_from("10.0.1.2",
                             "0201002c 01010102 00000000 fac80000 00000000 00000000"
                             "ffffff00 00010201 00000004 00000000 00000000"),
              {frr_id, {}, v2_hello({})});
  expect_wire(multicast_from("fe80::1:2",
                             "03010024 01010102 00000000 fbb40000"
                             "00000002 01000013 00010004 00000000 00000000"),
              {frr_id, {}, v3_hello(0x13, {})});
}

TEST(OspfWire, SignedV2Packets) {
  const LsaHeader header{make_key(Family::ipv4, Kind::router, byway_id, raw(byway_id)),
                         2,
                         e_bit,
                         initial_sequence + 2,
                         0xe1d4,
                         72};
  expect_wire(multicast_from("10.0.1.2",
                             "0205002c 01010102 00000000 00000002 00000110 6b2dd74a"
                             "00020201 01010101 01010101 80000003 e1d40048"
                             "5e2b5ba6 e5c8ab3f 669b72c0 ba44bc7f"),
              {frr_id, {}, Acknowledgment{{header}}}, {{1, Algorithm::md5, "secret"}},
              {0x6b2dd74a});
  expect_wire(
      multicast_from("10.0.2.3",
                     "02010030 01010103 00000000 00000002 00000720 6b2dd744"
                     "ffffff00 00010201 00000004 00000000 00000000 01010101"
                     "73263deb bb1aa698 3ad2e446 45692861 5847da71 ab440159 99f644eb 9ec2d4d5"),
      {bird_id, {}, v2_hello({byway_id})},
      {{7, Algorithm::hmac_sha256, "0123456789012345678901234567890123456789"}},
      {0x6b2dd744, Dialect::plain_hmac});
}

TEST(OspfWire, SignedV3Packets) {
  const std::vector<Key> keys{{2, Algorithm::hmac_sha256, "secret"}};
  expect_wire(
      multicast_from("fe80::2:3",
                     "03010028 01010103 00000000 00000000"
                     "00000002 01000513 00010004 00000000 00000000 01010101"
                     "00010030 00000002 00000000 00000009"
                     "29c660e8 8ff806e1 9f19b519 2a9ac228 5e6ae4e5 df1b5f16 1bb78cd3 8b0a5c07"),
      {bird_id, {}, v3_hello(0x513, {byway_id})}, keys, {9});
  expect_wire(
      multicast_from("fe80::1:2",
                     "03010028 01010102 00000000 00000000"
                     "00000002 01000413 00010004 00000000 00000000 01010101"
                     "00010030 00000002 00000005 00000008"
                     "4ead5983 3b5c398e d3f4e980 eb198c0b 9f049a0c 831e5c13 50846254 f51cd667"),
      {frr_id, {}, v3_hello(0x413, {byway_id})}, keys, {0x500000008, Dialect::swapped_protocol_id});
}

TEST(OspfWire, Descriptions) {
  const Packet packet{frr_id, AreaId{5}, Description{1500, 0x13, true, false, true, 7}};
  EXPECT_EQ(encode(Family::ipv4, packet),
            hex("02020020 01010102 00000005 00000000 00000000 00000000 05dc1305 00000007"));
  EXPECT_EQ(encode(Family::ipv6, packet),
            hex("0302001c 01010102 00000005 00000000 00000013 05dc0005 00000007"));
}

TEST(OspfWire, NamesWhatIsWrong) {
  const auto error = [](const std::string& payload) {
    return decode(multicast_from("fe80::1", payload)).error();
  };
  EXPECT_EQ(error("0305"), WireError::bad_length);
  EXPECT_EQ(error("02050010 00000001 00000000 00000000"), WireError::bad_version);
  EXPECT_EQ(error("03060010 00000001 00000000 00000000"), WireError::bad_type);
  EXPECT_EQ(error("03050011 00000001 00000000 00000000"), WireError::bad_length);
  EXPECT_EQ(error("03050010 00000001 00000000 00000100"), WireError::other_instance);
  EXPECT_EQ(error("03040014 00000001 00000000 00000000 ffffffff"), WireError::bad_length);
}

TEST(OspfWire, WideFieldsOfV2AreNotCutShort) {
  const std::string rest_of_header = "01010102 00000000 0000 0000 0000000000000000";
  const Datagram hello = multicast_from(
      "10.0.0.2", "0201002c" + rest_of_header + "ffffff00 000a 02 01 00010028 00000000 00000000");
  EXPECT_EQ(encode(Family::ipv4, *decode(hello)), hello.payload);

  const Datagram request =
      multicast_from("10.0.0.2", "02030024" + rest_of_header + "00010001 01010101 01010101");
  EXPECT_EQ(std::get<Request>(decode(request)->message).keys.at(0).type, 0);
}

TEST(OspfLsa, ChecksumCoversAllButTheAge) {
  const RouterBody body{.as_boundary = true,
                        .links = {{false, 10, 0x0a000101, frr_id}},
                        .stubs = {{prefix("10.0.1.0/24"), 10}}};
  Lsa lsa = make_lsa({make_key(Family::ipv4, Kind::router, byway_id, raw(byway_id))},
                     encode(Family::ipv4, body));
  EXPECT_EQ(lsa.body, hex("02000002 01010102 0a000101 0100000a 0a000100 ffffff00 0300000a"));
  lsa.header.age = 99;
  EXPECT_TRUE(has_valid_checksum(lsa));
  std::swap(lsa.body[0], lsa.body[1]);
  EXPECT_FALSE(has_valid_checksum(lsa));
}

TEST(OspfLsa, ComparesInstances) {
  const auto newer = [](const LsaHeader& a, const LsaHeader& b) {
    return std::is_gt(compare_instances(a, b)) && std::is_lt(compare_instances(b, a));
  };
  EXPECT_TRUE(newer({.sequence = 1}, {.age = max_age, .sequence = -1}));
  EXPECT_TRUE(newer({.checksum = 0x8000}, {.age = max_age, .checksum = 1}));
  EXPECT_TRUE(newer({.age = max_age}, {.age = 3599}));
  EXPECT_TRUE(newer({.age = 0}, {.age = 901}));
  EXPECT_TRUE(std::is_eq(compare_instances({.age = 0}, {.age = 900})));
}

TEST(OspfExternals, PrefixesOfOneAddressGetDifferentIds) {
  const Prefix a8 = prefix("10.0.0.0/8");
  const Prefix a16 = prefix("10.0.0.0/16");
  const Prefix a32 = prefix("10.0.0.0/32");
  const ExternalIds two = assign_ids({{a16}, {a8}}, {});
  EXPECT_THAT(two, ElementsAre(Pair(a8, 0x0a000000), Pair(a16, 0x0a00ffff)));
  EXPECT_THAT(assign_ids({{a16}}, two), ElementsAre(Pair(a16, 0x0a00ffff)));
  EXPECT_THAT(assign_ids({{a8}, {a16}, {a32}}, two),
              ElementsAre(Pair(a8, 0x0affffff), Pair(a16, 0x0a00ffff), Pair(a32, 0x0a000000)));
  EXPECT_EQ(assign_ids({{prefix("10.0.0.0/31")}, {a32}, {prefix("10.0.0.1/32")}}, {}).size(), 2U);
}

TEST(OspfExtension, Format) {
  // The digest is the start of SHA-256("abc").
  const Bytes part = hex("62797701 00000003 ba7816bf 8f01cfea 61626300");
  EXPECT_THAT(split_extension(Bytes{'a', 'b', 'c'}), ElementsAre(part));
  EXPECT_EQ(join_extension({part}), (Bytes{'a', 'b', 'c'}));
  EXPECT_EQ(join_extension({hex("62797702 00000003 ba7816bf 8f01cfea 61626300")}), std::nullopt);
  EXPECT_EQ(join_extension({hex("62797701 00000003 ba7816bf 8f01cfea 61626400")}), std::nullopt);
}

// LSAs that only other vendors' routers originate, laid out by the RFCs' appendices.
class OspfReading : public TestNetwork {
 protected:
  void SetUp() override {
    join(1, {1, 2});
    start_all();
    ASSERT_TRUE(converge(1, 1s));
  }

  void learn(Kind kind, std::uint32_t id, const std::string& v2_body, const std::string& v3_body) {
    const LsaKey key = make_key(GetParam(), kind, frr_id, id);
    inject(1, 2, 1, Update{{make_lsa({key}, hex(v2() ? v2_body : v3_body))}});
  }

  static Prefix far() { return prefix(v2() ? "192.0.2.0/24" : "2001:db8::/32"); }
};
INSTANTIATE_TEST_SUITE_P(, OspfReading, both_families(), family_name);

TEST_P(OspfReading, Summaries) {
  learn(Kind::summary, 0xc00002ff, "ffffff00 00000007", "00000007 20000000 20010db8");
  learn(Kind::summary, 0xc0000200, "ffffff00 00ffffff", "00ffffff 20000000 20010db8");
  learn(Kind::boundary_summary, raw(bird_id), "00000000 00000009", "00000013 00000009 01010103");
  EXPECT_THAT(advertised(1, far()),
              ElementsAre(Advertisement{far(), {frr_id}, PathType::inter_area, 7}));
  EXPECT_THAT(engine(1).prefixes().boundaries, ElementsAre(BoundarySummary{bird_id, frr_id, 9}));
}

TEST_P(OspfReading, AnExternalWithAForwardingAddress) {
  learn(Kind::external, 0xc0000200, "ffffff00 00000005 0a000109 00000001",
        "03000005 20000000 20010db8 fd000000 00000000 00000000 00000009 00000001");
  EXPECT_THAT(
      advertised(1, far()),
      ElementsAre(Advertisement{
          far(), {frr_id}, PathType::external1, 5, address(v2() ? "10.0.1.9" : "fd00::9")}));
}

TEST_P(OspfReading, ARouterWhoseLinkIsNotReturned) {
  learn(Kind::router, raw(frr_id), "03000001 00000001 0a000902 0100000a",
        "03000003 0100000a 00000009 00000009 00000001");
  const Graph graph = engine(1).graph();
  EXPECT_EQ(graph.nodes.back(), (Node{{frr_id}, v2(), true, true}));
  EXPECT_EQ(graph.links.size(), 2U);
}

}  // namespace
}  // namespace byway::ospf
