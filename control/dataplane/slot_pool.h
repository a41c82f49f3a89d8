// Hands out the entries of an array map. One that is given back may still be read by a packet in
// flight, so it returns to use only through recycle(), after Program::wait_for_readers().
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

namespace byway::dataplane {

class SlotPool {
 public:
  SlotPool(std::uint32_t first, std::uint32_t end) : next_{first}, end_{end} {}

  // The lowest free entry, so that a dump of the map is short.
  std::optional<std::uint32_t> take() {
    if (!free_.empty() && *free_.begin() < end_) return free_.extract(free_.begin()).value();
    if (next_ >= end_) return std::nullopt;
    return next_++;
  }
  void retire(std::uint32_t slot) { retired_.push_back(slot); }
  template <typename Clear>
  void recycle(const Clear& clear) {
    for (const std::uint32_t slot : retired_) {
      clear(slot);
      free_.insert(slot);
    }
    retired_.clear();
  }
  // Takes all entries below `end` that were never taken, because an earlier run may be using them.
  std::vector<std::uint32_t> take_up_to(std::uint32_t end) {
    std::vector<std::uint32_t> taken;
    for (; next_ < end && next_ < end_; ++next_) taken.push_back(next_);
    return taken;
  }
  // Entries from here on are not handed out. Below high_water(), available() has no meaning.
  void set_end(std::uint32_t end) { end_ = end; }

  [[nodiscard]] std::size_t available() const { return free_.size() + (end_ - next_); }
  [[nodiscard]] std::size_t retired() const { return retired_.size(); }
  // One more than the highest entry that was ever taken.
  [[nodiscard]] std::uint32_t high_water() const { return next_; }

 private:
  std::uint32_t next_;
  std::uint32_t end_;
  std::set<std::uint32_t> free_;
  std::vector<std::uint32_t> retired_;
};

}  // namespace byway::dataplane
