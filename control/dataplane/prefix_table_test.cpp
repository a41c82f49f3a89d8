#include <atomic>
#include <thread>

#include "control/dataplane/test_fixture.h"
#include "control/net/random.h"

namespace byway::dataplane {
namespace {

using PrefixTableTest = WithTestbed;
using Model = std::map<Prefix, std::uint32_t>;

// Few distinct bytes, so that prefixes often nest and share nodes.
Address clustered_address(Random& random, Family family) {
  std::array<std::uint8_t, 16> bytes{32};
  constexpr std::array<std::uint8_t, 4> choices{0, 1, 0x80, 0xff};
  for (std::size_t i = 1; i < bytes.size(); ++i)
    bytes[i] = choices[random.next() % (i < 5 ? 4 : 2)];
  return Address::from_bytes(family, std::span{bytes}.first(address_bits(family) / 8));
}

void mutate(Model& model, Random& random, std::uint32_t first_destination, std::uint32_t last) {
  std::erase_if(model, [&](const auto&) { return random.next() % 4 == 0; });
  for (int i = 0; i < 100; ++i) {
    const Family family = families[random.next() % 2];
    const Prefix prefix{clustered_address(random, family),
                        random.between(0U, address_bits(family))};
    model[prefix] = random.between(first_destination, last);
  }
}

std::vector<PrefixEntry> entries_of(const Model& model) {
  std::vector<PrefixEntry> entries;
  for (const auto& [prefix, destination] : model) entries.push_back({prefix, destination});
  return entries;
}

std::uint32_t longest_match(const Model& model, const Address& address) {
  for (unsigned length = address_bits(address.family()) + 1; length-- > 0;) {
    if (const auto found = model.find({address, length}); found != model.end())
      return found->second;
  }
  return bpf::DESTINATION_NONE;
}

TEST_F(PrefixTableTest, TheProgramFindsWhatAPlainSearchDoesAfterRandomChanges) {
  for (std::uint32_t port = 1; port < Testbed::port_count; ++port) {
    bed->forwarding.destinations[rib::DestinationId{port}].next_hops = {
        {{bed->neighbor(port, Family::ipv4)}}};
  }
  Random random{7};
  Model model;
  for (int round = 0; round < 30; ++round) {
    mutate(model, random, 1, Testbed::port_count - 1);
    auto routes = std::make_shared<std::vector<rib::Route>>();
    for (const auto& [prefix, port] : model) routes->push_back({prefix, rib::DestinationId{port}});
    bed->forwarding.routes = routes;
    bed->write();
    if (round % 3 == 0) bed->routes.recycle();
    for (int i = 0; i < 300; ++i) {
      const Family family = families[i % 2];
      // Chance alone would seldom reach the long IPv6 prefixes.
      const Prefix near = (*routes)[random.next() % routes->size()].prefix;
      const bool is_aimed = i % 4 == 1 && near.length() > 32;
      const Address to = is_aimed ? near.address() : clustered_address(random, family);
      const Testbed::Outcome got = bed->run_xdp(
          bed->program.fd(Entry::xdp),
          encode(
              {.to_mac = *bed->port(0).mac, .from = clustered_address(random, family), .to = to}),
          0);
      const std::uint32_t port = got.verdict == XDP_REDIRECT ? got.frame[5] - 1 : 0;
      ASSERT_EQ(port, longest_match(model, to)) << to_string(to) << " in round " << round;
    }
  }
  EXPECT_GT(bed->program.node_capacity(Family::ipv6), 256U) << "the table should have had to grow";
}

TEST_F(PrefixTableTest, AnIpv6SkipTellsEveryBitApartBeforeAndAfterItIsSplit) {
  const Address host = *Address::parse("2001:db8:1234:5678:9abc:def0:1357:9bdf");
  const auto flipped = [&](unsigned bit) {
    Bytes bytes{host.bytes().begin(), host.bytes().end()};
    bytes[bit / 8] ^= static_cast<std::uint8_t>(0x80 >> bit % 8);
    return Address::from_bytes(Family::ipv6, bytes);
  };
  Program program;
  PrefixTable table{program};
  for (unsigned length = 16; length <= 128; ++length) {
    for (const Address& other : {host, flipped(length - 1)}) {
      Model model{{{host, 3}, 2}, {{host, 128}, 3}};
      ASSERT_TRUE(table.assign(entries_of(model)));
      model[{other, length}] = 4;
      ASSERT_TRUE(table.assign(entries_of(model)));
      for (unsigned bit = 0; bit < 128; ++bit) {
        ASSERT_EQ(table.find(flipped(bit)).destination, longest_match(model, flipped(bit)))
            << "/" << length << ", bit " << bit;
      }
      ASSERT_EQ(table.find(host).destination, longest_match(model, host)) << length;
      ASSERT_TRUE(table.assign({}));
      table.recycle();
    }
  }
  EXPECT_EQ(program.node_capacity(Family::ipv6), 256U);
}

TEST_F(PrefixTableTest, ANewWriterAdoptsWhatTheLastOneLeft) {
  Program program;
  Random random{13};
  Model model;
  for (int life = 0; life < 10; ++life) {
    PrefixTable table{program};
    table.adopt();
    table.recycle();
    mutate(model, random, 2, 9);
    ASSERT_TRUE(table.assign(entries_of(model)));
    for (int i = 0; i < 2000; ++i) {
      const Address address = clustered_address(random, families[i % 2]);
      ASSERT_EQ(table.find(address).destination, longest_match(model, address))
          << to_string(address);
    }
  }
}

struct ModelUnderlay : Underlay {
  Model model;
  [[nodiscard]] std::optional<std::uint32_t> find(const Prefix& prefix) const override {
    return model.contains(prefix) ? std::optional{model.at(prefix)} : std::nullopt;
  }
  void for_each(const std::function<void(const Prefix&)>& visit) const override {
    for (const auto& entry : model) visit(entry.first);
  }
};

TEST_F(PrefixTableTest, AnUnderlayTakesPartInTheLongestMatchAndLosesTies) {
  Program program;
  PrefixTable table{program};
  ModelUnderlay under;
  table.set_underlay(under);
  Random random{17};
  Model over;
  for (int round = 0; round < 20; ++round) {
    if (round % 2 == 0) {
      mutate(over, random, 2, 9);
      ASSERT_TRUE(table.assign(entries_of(over)));
    } else {
      Model touched = under.model;
      mutate(under.model, random, 10, 19);
      touched.insert(under.model.begin(), under.model.end());
      for (const auto& entry : touched) ASSERT_TRUE(table.on_underlay_change(entry.first));
    }
    Model both = over;
    both.insert(under.model.begin(), under.model.end());
    for (int i = 0; i < 1000; ++i) {
      const Address address = clustered_address(random, families[i % 2]);
      ASSERT_EQ(table.find(address).destination, longest_match(both, address)) << round;
    }
  }
}

TEST_F(PrefixTableTest, AnEmptiedTableGivesItsNodesBack) {
  Program program;
  PrefixTable table{program};
  Random random{11};
  std::uint32_t capacity = 0;
  for (int round = 0; round < 20; ++round) {
    Model model;
    mutate(model, random, 2, 9);
    ASSERT_TRUE(table.assign(entries_of(model)));
    ASSERT_TRUE(table.assign({}));
    table.recycle();
    if (round == 5) capacity = program.node_capacity(Family::ipv6);
    for (const Family family : families) {
      ASSERT_TRUE(std::all_of(program.root(family), program.root(family) + 65536,
                              [](auto slot) { return same_bytes(slot, bpf::trie_slot{}); }));
    }
  }
  EXPECT_EQ(program.node_capacity(Family::ipv6), capacity);
}

TEST_F(PrefixTableTest, AReaderSeesTheOldAnswerOrTheNewAndNeverAThird) {
  const auto entry = [](const char* prefix, std::uint32_t to) {
    return PrefixEntry{*Prefix::parse(prefix), to};
  };
  const std::vector before{entry("10.0.0.0/7", 2), entry("10.1.0.0/20", 3),
                           entry("10.1.2.0/25", 4)};
  const std::vector after{entry("10.0.0.0/8", 5), entry("10.1.0.0/16", 6), entry("10.1.2.0/24", 7)};
  Program program;
  PrefixTable table{program};
  table.assign(before);
  std::atomic<bool> done = false;
  std::set<std::uint32_t> seen;
  std::thread reader{[&, address = *Address::parse("10.1.2.3")] {
    do {
      seen.insert(table.find(address).destination);
    } while (!done);
  }};
  // Few enough that no node is reused, which would need the kernel's readers, not this one.
  for (int round = 0; round < 200; ++round) table.assign(round % 2 == 0 ? after : before);
  done = true;
  reader.join();
  seen.erase(4);
  seen.erase(7);
  EXPECT_EQ(seen, std::set<std::uint32_t>{});
}

TEST_F(PrefixTableTest, NoPartOfATableIsUsedWhileItIsBuiltAgain) {
  struct Peeking : ModelUnderlay {
    std::function<void()> peek;
    void for_each(const std::function<void(const Prefix&)>& visit) const override {
      peek();
      ModelUnderlay::for_each(visit);
    }
  } under;
  Program program;
  PrefixTable table{program, 256 << 10};
  table.set_underlay(under);
  const std::vector everything{PrefixEntry{*Prefix::parse("0.0.0.0/0"), 4}};
  ASSERT_TRUE(table.assign(everything));
  bool fits = true;
  for (std::uint32_t i = 256; fits; ++i) {
    fits = table.on_underlay_change(
        under.model.emplace(Prefix{Address::ipv4(i << 16), 24}, 5).first->first);
  }
  const Address inside = under.model.begin()->first.address();
  std::vector<std::uint32_t> meanwhile;
  under.peek = [&] { meanwhile.push_back(table.find(inside).destination); };
  EXPECT_FALSE(table.assign(everything));
  under.model.erase(std::next(under.model.begin()), under.model.end());
  EXPECT_TRUE(table.assign(everything));
  EXPECT_EQ(meanwhile, std::vector<std::uint32_t>(2, bpf::DESTINATION_LINUX));
  EXPECT_EQ(table.find(inside).destination, 5U);
}

TEST_F(PrefixTableTest, ATableThatDoesNotFitIsLeftToLinuxUntilItDoes) {
  Program program;
  PrefixTable table{program, 256 << 10};
  std::vector<PrefixEntry> entries;
  for (std::uint32_t i = 0; i < 300; ++i)
    entries.push_back({{Address::ipv4((256 + i) << 16), 24}, 5});
  EXPECT_FALSE(table.assign(entries));
  EXPECT_EQ(table.find(entries[0].prefix.address()).destination, bpf::DESTINATION_LINUX);
  entries.resize(100);
  EXPECT_TRUE(table.assign(entries));
  EXPECT_EQ(table.find(entries[0].prefix.address()), entries[0]);
  EXPECT_EQ(table.find(Address::ipv4(9 << 24)).destination, bpf::DESTINATION_NONE);
}

}  // namespace
}  // namespace byway::dataplane
