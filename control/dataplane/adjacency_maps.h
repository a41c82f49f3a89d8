// Writes the maps that describe neighbours (adjacencies, alive, echoes, byway_neighbors and
// withdrawn), and reads back what the programs have found out about them.
#pragma once

#include <utility>
#include <vector>

#include "control/dataplane/echo_memory.h"
#include "control/dataplane/placement.h"
#include "control/dataplane/program.h"
#include "control/dataplane/slot_pool.h"
#include "control/rib/forwarding.h"

namespace byway::dataplane {

using LivenessList = std::vector<std::pair<rib::AdjacencyKey, rib::Liveness>>;

class AdjacencyMaps {
 public:
  // Where nothing is echoed, the port's carrier is still checked this often.
  static constexpr Duration slowest_tick = 50ms;

  struct Held {
    std::uint16_t slot = 0;
    PlacedAdjacency placed;
    bool inherited = false;  // its `alive` and its echo are an earlier run's, and still true
    bool withdrawn = false;  // no longer wanted, but kept while routes may name it
  };

  // Entries 1 to `limit` are used.
  AdjacencyMaps(Program& program, std::uint32_t limit);

  // An adjacency with a higher entry gets another at the next write().
  void set_limit(std::uint32_t limit);

  // Keeps the numbers that an earlier run gave, since its rules and its packets bear them.
  void adopt(const std::map<rib::AdjacencyKey, std::uint16_t>& numbers);
  // Writes again what has been deleted from the hash maps.
  void audit();

  // False if some did not fit.
  bool write(const PlacedAdjacencies& wanted);
  // Once no route, in the maps or in Linux, names them. True if there were any.
  bool release_withdrawn();

  LivenessList liveness();

  [[nodiscard]] MacMarks mac_marks(const rib::AdjacencyKey& key) const;

  // 0 if it has no entry.
  [[nodiscard]] std::uint16_t slot_of(const rib::AdjacencyKey& key) const;
  [[nodiscard]] std::optional<rib::AdjacencyKey> key_of(std::uint16_t slot) const;
  [[nodiscard]] const std::map<rib::AdjacencyKey, Held>& held() const { return held_; }
  // The period that the clock needs.
  [[nodiscard]] Duration tick() const;

  [[nodiscard]] bool has_retired() const { return pool_.retired() > 0; }
  // Only after Program::wait_for_readers().
  void recycle();

 private:
  void start(const rib::AdjacencyKey& key, std::uint16_t slot);
  void withdraw(const rib::AdjacencyKey& key, Held& held);
  void write_adjacency(const rib::AdjacencyKey& key, const Held& held);
  void write_echo(const rib::AdjacencyKey& key, const Held& held);
  void write_hashes();

  Program& program_;
  SlotPool pool_;
  std::map<rib::AdjacencyKey, Held> held_;
  EchoMemory memory_;
  std::vector<std::uint32_t> orphans_;  // entries of no key, which routes may still name
  HashMap<bpf::sender, bpf::station> byway_neighbors_;
  HashMap<bpf::way_out, std::uint32_t> withdrawn_;
};

}  // namespace byway::dataplane
