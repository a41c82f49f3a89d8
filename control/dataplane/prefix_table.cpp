#include "control/dataplane/prefix_table.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <system_error>

namespace byway::dataplane {
namespace {

constexpr std::uint32_t index_mask = (1U << 23) - 1;

constexpr unsigned stride_of(Family family) {
  return family == Family::ipv4 ? bpf::IPV4_NODE_BITS : bpf::IPV6_NODE_BITS;
}

bpf::trie_slot leaf_of(const PrefixEntry& entry) {
  return {.index = entry.destination & index_mask,
          .prefix_length = static_cast<std::uint8_t>(entry.prefix.length())};
}

// No stride crosses a byte, except the root's, which is two whole ones.
unsigned bits_at(const Address& address, unsigned depth, unsigned stride) {
  if (depth == 0) return address.to_u32() >> (32 - stride);
  return address.bytes()[depth / 8] >> (8 - depth % 8 - stride) & ((1U << stride) - 1);
}

constexpr unsigned nibble = bpf::IPV6_NODE_BITS;

// The most that a skip can take from this depth on.
constexpr unsigned longest_skip(unsigned depth) {
  return std::min<unsigned>(64 - depth % 64, bpf::LONGEST_SKIP);
}

constexpr std::uint64_t lowest(unsigned count, std::uint64_t bits) {
  return bits & ((std::uint64_t{1} << count) - 1);
}

std::uint64_t skipped_bits(const Address& address, unsigned depth, unsigned length) {
  std::uint64_t bits = 0;
  for (unsigned done = 0; done < length; done += nibble) {
    bits = bits << nibble | bits_at(address, depth + done, nibble);
  }
  return bits;
}

Address with_bits(const Address& address, unsigned depth, unsigned stride, std::uint64_t bits) {
  std::array<std::uint8_t, 16> bytes{};
  std::ranges::copy(address.bytes(), bytes.begin());
  for (unsigned bit = depth + stride; bit-- > depth; bits >>= 1) {
    bytes[bit / 8] |= static_cast<std::uint8_t>((bits & 1) << (7 - bit % 8));
  }
  return Address::from_bytes(address.family(), std::span{bytes}.first(address.bytes().size()));
}

// Whether a slot may name such a node at this depth.
bool can_lead_on(Family family, unsigned depth, bpf::trie_slot slot) {
  const unsigned skip = slot.prefix_length;
  return depth < address_bits(family) && skip % nibble == 0 &&
         skip <= (family == Family::ipv6 ? longest_skip(depth) : 0);
}

SlotPool empty_pool(const Program& program, Family family) {
  return {0, program.node_capacity(family)};
}

}  // namespace

unsigned PrefixTable::Level::place_of(const Address& address) const {
  if (!skipped) return bits_at(address, depth, stride);
  return skipped_bits(address, depth, stride) == *skipped ? bpf::SKIP_HIT : bpf::SKIP_MISS;
}

PrefixTable::PrefixTable(Program& program, std::size_t byte_limit)
    : program_{program},
      byte_limit_{byte_limit},
      nodes_{empty_pool(program, Family::ipv4), empty_pool(program, Family::ipv6)} {}

void PrefixTable::adopt() {
  for (const Family family : families) {
    std::vector<bool> reached(program_.node_capacity(family));
    collect(root(family), Address::any(family), reached);
    while (!reached.empty() && !reached.back()) reached.pop_back();
    SlotPool& pool = nodes_[index_of(family)];
    for (const std::uint32_t node : pool.take_up_to(static_cast<std::uint32_t>(reached.size()))) {
      if (!reached[node]) pool.retire(node);
    }
  }
  std::ranges::sort(entries_, {}, &PrefixEntry::prefix);
  entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
}

// A prefix that longer ones hide wholly is not found, and makes no difference.
void PrefixTable::collect(const Level& level, const Address& start, std::vector<bool>& reached) {
  // Equal to no real one, so that each is written again: the last run may have died half way.
  constexpr std::uint32_t unknown = UINT32_MAX;
  for (unsigned i = 0; i < level.slots.size(); ++i) {
    bpf::trie_slot& slot = level.slots[i];
    if (same_bytes(slot, bpf::trie_slot{})) continue;
    const Address address = with_bits(start, level.depth, level.stride, level.skipped.value_or(i));
    const bool is_miss = level.skipped && i == bpf::SKIP_MISS;
    const unsigned reach = is_miss ? level.depth : level.reach();
    if (!slot.is_node && slot.prefix_length <= reach) {
      const PrefixEntry entry{{address, slot.prefix_length}, unknown};
      if (entries_.empty() || entries_.back() != entry) entries_.push_back(entry);
    } else if (slot.is_node && !is_miss && can_lead_on(start.family(), reach, slot) &&
               slot.index < reached.size() && !reached[slot.index]) {
      reached[slot.index] = true;
      collect(below(start.family(), level, slot), address, reached);
    } else {
      publish(slot, {});  // not a word of ours
    }
  }
}

bool PrefixTable::assign(std::vector<PrefixEntry> entries) {
  std::vector<Change> writes;
  std::vector<Change> removals;
  std::vector<const PrefixEntry*> enclosing;  // of the new entries, around the current prefix
  const auto leave_all_but_those_around = [&](const Prefix& prefix) {
    while (!enclosing.empty() && !enclosing.back()->prefix.contains(prefix)) enclosing.pop_back();
  };
  auto old = entries_.begin();
  for (auto fresh = entries.begin(); fresh != entries.end() || old != entries_.end();) {
    if (fresh == entries.end() || (old != entries_.end() && old->prefix < fresh->prefix)) {
      leave_all_but_those_around(old->prefix);
      const PrefixEntry own = enclosing.empty() ? PrefixEntry{} : *enclosing.back();
      removals.push_back({old->prefix, leaf_of(longest_around(old->prefix, own))});
      ++old;
      continue;
    }
    const bool known = old != entries_.end() && old->prefix == fresh->prefix;
    if (!known || *old != *fresh) writes.push_back({fresh->prefix, leaf_of(*fresh)});
    if (known) ++old;
    leave_all_but_those_around(fresh->prefix);
    enclosing.push_back(&*fresh++);
  }

  // Longer prefixes first, and removals last: no address passes through a third answer.
  std::ranges::reverse(writes);
  const auto apply_one = [this](const Change& change) { return apply(change); };
  const bool starts_afresh = overflowed_;
  if (starts_afresh) drafts_.fill(std::vector<bpf::trie_slot>(std::size_t{1} << bpf::ROOT_BITS));
  overflowed_ =
      !std::ranges::all_of(writes, apply_one) || !std::ranges::all_of(removals, apply_one);
  entries_ = std::move(entries);
  if (overflowed_) leave_all_to_linux();
  if (starts_afresh && underlay_ != nullptr) {
    underlay_->for_each([this](const Prefix& prefix) { on_underlay_change(prefix); });
  }
  if (starts_afresh && !overflowed_) publish_drafts();
  return !overflowed_;
}

bool PrefixTable::on_underlay_change(const Prefix& prefix) {
  if (overflowed_) return false;
  // The underlay's own answer, if it has the prefix, is found at the first step.
  PrefixEntry answer;
  for (unsigned length = prefix.length() + 1; length-- > 0;) {
    const Prefix around{prefix.address(), length};
    const auto own = std::ranges::lower_bound(entries_, around, {}, &PrefixEntry::prefix);
    if (own != entries_.end() && own->prefix == around) {
      if (around == prefix) return true;
      answer = *own;
      break;
    }
    if (const auto destination = underlay_->find(around)) {
      answer = {around, *destination};
      break;
    }
  }
  if (!apply({prefix, leaf_of(answer)})) leave_all_to_linux();
  return !overflowed_;
}

// `own` is the longest of our entries around the prefix, or empty.
PrefixEntry PrefixTable::longest_around(const Prefix& prefix, const PrefixEntry& own) const {
  const unsigned shortest = own == PrefixEntry{} ? 0 : own.prefix.length() + 1;
  for (unsigned length = prefix.length() + 1; underlay_ != nullptr && length-- > shortest;) {
    const Prefix around{prefix.address(), length};
    if (const auto destination = underlay_->find(around)) return {around, *destination};
  }
  return own;
}

void PrefixTable::leave_all_to_linux() {
  overflowed_ = true;
  drafts_ = {};
  for (const Family family : families) {
    for (bpf::trie_slot& slot : root(family).slots) {
      publish(slot, leaf_of({{}, bpf::DESTINATION_LINUX}));
    }
  }
  program_.wait_for_readers();
  entries_.clear();
  for (const Family family : families) nodes_[index_of(family)] = empty_pool(program_, family);
}

void PrefixTable::prefetch(const Prefix& prefix) const {
  const Level top = root(prefix.family());
  const bpf::trie_slot slot = top.slots[top.place_of(prefix.address())];
  if (!slot.is_node) return;
  const Level node = below(prefix.family(), top, slot);
  __builtin_prefetch(node.slots.data());
  __builtin_prefetch(&node.slots[node.place_of(prefix.address())]);
}

PrefixEntry PrefixTable::find(const Address& address) const {
  for (Level level = root(address.family());;) {
    const bpf::trie_slot slot = level.slots[level.place_of(address)];
    if (!slot.is_node) return {Prefix{address, slot.prefix_length}, slot.index};
    level = below(address.family(), level, slot);
  }
}

bool PrefixTable::has_retired() const { return nodes_[0].retired() + nodes_[1].retired() > 0; }

void PrefixTable::recycle() {
  for (const Family family : families) {
    nodes_[index_of(family)].recycle([&](std::uint32_t node) {
      std::ranges::fill(below(family, root(family), {.index = node & index_mask}).slots,
                        bpf::trie_slot{});
    });
  }
}

PrefixTable::Level PrefixTable::root(Family family) const {
  return {{program_.root(family), std::size_t{1} << bpf::ROOT_BITS}, 0, bpf::ROOT_BITS};
}

PrefixTable::Level PrefixTable::below(Family family, const Level& level,
                                      bpf::trie_slot slot) const {
  const std::size_t width = std::size_t{1} << stride_of(family);
  bpf::trie_slot* const node = program_.nodes(family) + slot.index * width;
  if (slot.prefix_length == 0) return {{node, width}, level.reach(), stride_of(family)};
  auto* const skip = reinterpret_cast<bpf::ipv6_skip*>(node);
  return {skip->slots, level.reach(), slot.prefix_length, skip->bits};
}

bool PrefixTable::apply(const Change& change) {
  if (!make_room(change.prefix.family())) return false;
  descend(root_to_write(change.prefix.family()), change);
  return true;
}

// Before a change, because growing moves the nodes.
bool PrefixTable::make_room(Family family) {
  SlotPool& pool = nodes_[index_of(family)];
  const std::size_t deepest = (address_bits(family) - bpf::ROOT_BITS) / stride_of(family);
  if (pool.available() >= deepest) return true;
  const std::uint32_t capacity = program_.node_capacity(family);
  if (pool.retired() >= capacity / 4) {
    program_.wait_for_readers();
    recycle();
    return true;
  }
  const std::size_t node_bytes = sizeof(bpf::trie_slot) << stride_of(family);
  if (2 * capacity * node_bytes > byte_limit_) return false;
  try {
    program_.grow_nodes(family, 2 * capacity);
  } catch (const std::system_error&) {
    return false;
  }
  pool.set_end(2 * capacity);
  return true;
}

void PrefixTable::descend(const Level& level, const Change& change) {
  const Family family = change.prefix.family();
  const unsigned first = level.place_of(change.prefix.address());
  const unsigned reach = level.reach();
  if (change.prefix.length() <= reach) {
    for (bpf::trie_slot& slot :
         level.slots.subspan(first, 1U << (reach - change.prefix.length()))) {
      overwrite(level, slot, change);
    }
    return;
  }
  bpf::trie_slot& slot = level.slots[first];
  const bpf::trie_slot node = node_toward(change.prefix, level, slot);
  const Level child = below(family, level, node);
  descend(child, change);

  // A node that no prefix ends in or below says no more than its parent's slot can.
  const bpf::trie_slot sample = child.slots.front();
  const bool is_redundant =
      change.leaf.prefix_length <= reach && !sample.is_node && sample.prefix_length <= reach &&
      std::ranges::all_of(child.slots, [&](auto other) { return same_bytes(other, sample); });
  publish(slot, is_redundant ? sample : node);
  if (is_redundant) nodes_[index_of(family)].retire(node.index);
}

bpf::trie_slot PrefixTable::new_node(Family family, bpf::trie_slot filling) {
  const bpf::trie_slot node{.index = nodes_[index_of(family)].take().value() & index_mask,
                            .is_node = 1};
  std::ranges::fill(below(family, root(family), node).slots, filling);
  return node;
}

bpf::trie_slot PrefixTable::new_skip(unsigned length, const bpf::ipv6_skip& skip) {
  bpf::trie_slot node = new_node(Family::ipv6, {});
  std::memcpy(below(Family::ipv6, root(Family::ipv6), node).slots.data(), &skip, sizeof skip);
  node.prefix_length = static_cast<std::uint8_t>(length);
  return node;
}

// A node that gives the slot's answers, and in which a prefix below it can be written: if it is a
// skip, the prefix is a hit. The caller publishes it.
bpf::trie_slot PrefixTable::node_toward(const Prefix& prefix, const Level& level,
                                        bpf::trie_slot slot) {
  const unsigned depth = level.reach();
  const unsigned left = prefix.length() - depth;
  if (!slot.is_node) {
    const unsigned length = std::min(left - left % nibble, longest_skip(depth));
    if (prefix.family() == Family::ipv4 || length <= nibble) return new_node(prefix.family(), slot);
    return new_skip(length, {{slot, slot}, skipped_bits(prefix.address(), depth, length)});
  }
  const Level node = below(prefix.family(), level, slot);
  if (!node.skipped) return slot;
  const std::uint64_t differences =
      skipped_bits(prefix.address(), depth, node.stride) ^ *node.skipped;
  if (differences == 0 && left >= node.stride) return slot;
  const auto common = node.stride - static_cast<unsigned>(std::bit_width(differences));
  nodes_[index_of(Family::ipv6)].retire(slot.index);
  return split(node, std::min(common, left - 1) / nibble * nibble);
}

// The same answers, with a whole node after the first `before` bits.
bpf::trie_slot PrefixTable::split(const Level& skip, unsigned before) {
  const std::uint64_t bits = skip.skipped.value();
  const unsigned after = skip.stride - before - nibble;
  const bpf::trie_slot miss = skip.slots[bpf::SKIP_MISS];
  const bpf::trie_slot hit = skip.slots[bpf::SKIP_HIT];
  const bpf::trie_slot fork = new_node(Family::ipv6, miss);
  below(Family::ipv6, skip, fork).slots[lowest(nibble, bits >> after)] =
      after == 0 ? hit : new_skip(after, {{miss, hit}, lowest(after, bits)});
  return before == 0 ? fork : new_skip(before, {{miss, fork}, bits >> (after + nibble)});
}

void PrefixTable::overwrite(const Level& level, bpf::trie_slot& slot, const Change& change) {
  if (!slot.is_node) {
    if (slot.prefix_length <= change.prefix.length()) publish(slot, change.leaf);
    return;
  }
  const Level child = below(change.prefix.family(), level, slot);
  for (bpf::trie_slot& inner : child.slots) overwrite(child, inner, change);
}

PrefixTable::Level PrefixTable::root_to_write(Family family) {
  Level level = root(family);
  if (!drafts_[index_of(family)].empty()) level.slots = drafts_[index_of(family)];
  return level;
}

void PrefixTable::publish_drafts() {
  for (const Family family : families) {
    const std::vector<bpf::trie_slot> draft = std::exchange(drafts_[index_of(family)], {});
    const Level level = root(family);
    for (std::size_t i = 0; i < draft.size(); ++i) publish(level.slots[i], draft[i]);
  }
}

}  // namespace byway::dataplane
