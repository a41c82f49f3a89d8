// The loaded packet programs and their maps. Loading attaches nothing.
#pragma once

#include <filesystem>
#include <memory>

#include "bpf/anycast_maps.h"
#include "control/dataplane/descriptor.h"
#include "control/dataplane/maps.h"
#include "control/net/effects.h"

struct byway_bpf;
struct ring_buffer;

namespace byway::dataplane {

enum class Entry : std::uint8_t {
  xdp,
  ingress,
  egress,
  ip_ingress,
  ip_egress,
  fallback,
  clock,
  relay,
  uplink_ingress,
  uplink_egress
};
constexpr std::size_t entry_count = raw(Entry::uplink_egress) + 1;

// Of a loaded program; empty if there is none with this id.
std::string program_name(std::uint32_t id);

// Of a bpf::hook and a bpf::reason, as the counters have them.
const char* hook_name(std::size_t hook);
const char* reason_name(std::size_t reason);

// Removes from a pin folder what Program::pin() puts there.
void remove_pins(const std::filesystem::path& folder);

class Program {
 public:
  // Adopts the maps that are pinned in `adopt_from`, if they are all there, have our layout, and
  // belong to this network namespace. Throws an error that says what the kernel or the process
  // lacks. The programs that are not wanted `at_once` wait for their first use, since the verifier
  // takes up to 70 ms for each.
  explicit Program(const std::filesystem::path& adopt_from = {},
                   std::initializer_list<Entry> at_once = {});
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;
  ~Program();

  [[nodiscard]] bool adopted() const { return adopted_; }
  [[nodiscard]] bool has_lost_pins() const;
  // Replaces an earlier run's pins. Makes the folder, which must be on a bpffs.
  void pin(const std::filesystem::path& folder);

  // These two load the program if need be, and throw if the kernel refuses it.
  [[nodiscard]] int fd(Entry entry) const;
  [[nodiscard]] std::uint32_t id(Entry entry) const;
  [[nodiscard]] int byway_neighbors_fd() const;
  [[nodiscard]] int withdrawn_fd() const;
  [[nodiscard]] int port_policies_fd() const;
  [[nodiscard]] int sent_fd() const;
  [[nodiscard]] int map_fd(const char* name) const;
  // A new map with the types of one of ours. Negative if the kernel refuses, with errno set.
  [[nodiscard]] int create_like(const char* model, const char* name, std::uint32_t entries) const;
  [[nodiscard]] std::uint32_t entries(const char* name) const;
  // Puts such a map in the place of its model: in the holder that names it, and in the pin folder.
  void replace(const char* model, const char* holder, Descriptor map);
  [[nodiscard]] std::optional<Mac> heard_from(IfIndex port, const Address& source) const;

  // Readable when a program has changed `alive`.
  [[nodiscard]] int doorbell_fd() const;
  // True if it had rung.
  bool silence_doorbell();

  // Summed over the processors, and named as "xdp_forwarded" or "tc_ingress_too_big".
  [[nodiscard]] Counters counters() const;

  // A trie's slots, as flat arrays.
  [[nodiscard]] bpf::trie_slot* root(Family family) const;
  [[nodiscard]] bpf::trie_slot* nodes(Family family) const;
  [[nodiscard]] std::uint32_t node_capacity(Family family) const;
  // Swaps the nodes for a larger copy, which ends what nodes() gave before.
  void grow_nodes(Family family, std::uint32_t capacity);

  // Returns once every packet that was being handled at the call is done with. It takes a few
  // scheduler ticks.
  void wait_for_readers() const;

  [[nodiscard]] bpf::settings& settings() const { return settings_[0]; }
  [[nodiscard]] bpf::echo_clock& clock() const { return clock_[0]; }

  SharedArray<bpf::destination> destinations;
  SharedArray<bpf::next_hop_group> next_hops;
  SharedArray<bpf::adjacency> adjacencies;
  SharedArray<bpf::alive> alive;
  SharedArray<bpf::mark> marks;
  SharedArray<bpf::steering_target> steering_targets;
  SharedArray<bpf::shortcut_row> group_shortcuts;
  SharedArray<bpf::exit> exits;
  SharedArray<bpf::anycast_group> anycast_groups;
  SharedArray<bpf::tunnel> tunnels;
  SharedArray<bpf::echo> echoes;
  SharedArray<bpf::xdp_port> xdp_ports;
  SharedArray<bpf::class_rule> class_rules;

 private:
  struct Trie {
    std::shared_ptr<std::byte> root;
    std::shared_ptr<std::byte> nodes;
    int nodes_fd = -1;  // our own copy
    std::uint32_t capacity = 0;
  };

  void pin_nodes(Family family, int fd) const;

  std::unique_ptr<byway_bpf, void (*)(byway_bpf*)> object_;
  mutable std::array<Descriptor, entry_count> loaded_;
  std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> doorbell_;
  SharedArray<bpf::settings> settings_;
  SharedArray<bpf::echo_clock> clock_;
  std::array<Trie, 2> tries_;
  std::map<std::string, Descriptor> replacements_;
  std::filesystem::path pin_folder_;
  bool adopted_ = false;
};

}  // namespace byway::dataplane
