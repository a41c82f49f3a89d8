// Writes the multibit tries that the programs search. Each change is a run of one-word stores, in
// an order that lets a packet see only its old answer or its new one.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "control/dataplane/program.h"
#include "control/dataplane/slot_pool.h"

namespace byway::dataplane {

struct PrefixEntry {
  Prefix prefix;
  std::uint32_t destination = bpf::DESTINATION_NONE;
  friend bool operator==(const PrefixEntry&, const PrefixEntry&) = default;
};

// More prefixes, too many to hand over whole. Where assign() has the same prefix, that one counts.
class Underlay {
 public:
  virtual ~Underlay() = default;
  // The destination of exactly this prefix.
  [[nodiscard]] virtual std::optional<std::uint32_t> find(const Prefix& prefix) const = 0;
  virtual void for_each(const std::function<void(const Prefix&)>& visit) const = 0;
};

class PrefixTable {
 public:
  static constexpr std::size_t default_byte_limit = 512 << 20;  // of each family's nodes

  explicit PrefixTable(Program& program, std::size_t byte_limit = default_byte_limit);

  // Reads what an earlier run left in the tries, so that assign() can change it in place.
  void adopt();

  // Makes the tries hold exactly these, which are sorted by prefix. If they do not fit, it leaves
  // every address to Linux and gives false.
  bool assign(std::vector<PrefixEntry> entries);

  void set_underlay(const Underlay& underlay) { underlay_ = &underlay; }
  // It has gained, changed or lost this prefix. False as for assign(), which may mend that.
  bool on_underlay_change(const Prefix& prefix);

  // Asks the cache for the first node that a change of this prefix will write.
  void prefetch(const Prefix& prefix) const;

  // The longest match, read from the maps.
  [[nodiscard]] PrefixEntry find(const Address& address) const;

  [[nodiscard]] bool has_retired() const;
  // Only after Program::wait_for_readers().
  void recycle();

 private:
  struct Level {
    std::span<bpf::trie_slot> slots;
    unsigned depth;  // the bits that lead here
    unsigned stride;
    std::optional<std::uint64_t> skipped;  // if it is a bpf::ipv6_skip

    [[nodiscard]] unsigned reach() const { return depth + stride; }
    [[nodiscard]] unsigned place_of(const Address& address) const;
  };
  struct Change {
    Prefix prefix;
    bpf::trie_slot leaf;  // for every address of the prefix that no longer prefix claims
  };

  [[nodiscard]] Level root(Family family) const;
  [[nodiscard]] Level below(Family family, const Level& level, bpf::trie_slot slot) const;
  void collect(const Level& level, const Address& start, std::vector<bool>& reached);
  [[nodiscard]] PrefixEntry longest_around(const Prefix& prefix, const PrefixEntry& own) const;
  void leave_all_to_linux();
  bool apply(const Change& change);
  bool make_room(Family family);
  void descend(const Level& level, const Change& change);
  [[nodiscard]] bpf::trie_slot new_node(Family family, bpf::trie_slot filling);
  [[nodiscard]] bpf::trie_slot new_skip(unsigned length, const bpf::ipv6_skip& skip);
  [[nodiscard]] bpf::trie_slot node_toward(const Prefix& prefix, const Level& level,
                                           bpf::trie_slot slot);
  [[nodiscard]] bpf::trie_slot split(const Level& skip, unsigned before);
  void overwrite(const Level& level, bpf::trie_slot& slot, const Change& change);
  [[nodiscard]] Level root_to_write(Family family);
  void publish_drafts();

  Program& program_;
  std::size_t byte_limit_;
  std::array<SlotPool, 2> nodes_;
  std::vector<PrefixEntry> entries_;
  const Underlay* underlay_ = nullptr;
  bool overflowed_ = false;
  // The roots while a table that had overflowed is built again: a part of it would misroute.
  std::array<std::vector<bpf::trie_slot>, 2> drafts_;
};

}  // namespace byway::dataplane
