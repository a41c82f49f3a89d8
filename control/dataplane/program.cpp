#include "control/dataplane/program.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <memory>
#include <system_error>
#include <vector>

#include <byway.skel.h>

#include "control/dataplane/libbpf_warnings.h"
#include "control/dataplane/pins.h"
#include "control/dataplane/requirements.h"

namespace byway::dataplane {
namespace {

// libbpf keeps its own copy, so these pages of our file need not stay in memory.
void release_image() {
  const auto page = static_cast<std::size_t>(getpagesize());
  std::size_t size = 0;
  void* start = const_cast<void*>(byway_bpf__elf_bytes(&size));
  if (std::align(page, page, start, size) != nullptr) {
    madvise(start, size - size % page, MADV_DONTNEED);
  }
}

byway_bpf* open_object() {
  byway_bpf* object = byway_bpf__open();
  if (object == nullptr) throw std::system_error{errno, std::generic_category(), "libbpf"};
  release_image();
  return object;
}

bpf_program* program_of(const byway_bpf& object, Entry entry) {
  const auto& all = object.progs;
  const std::array<bpf_program*, entry_count> programs{
      all.byway_xdp,      all.byway_ingress, all.byway_egress, all.byway_ip_in, all.byway_ip_out,
      all.byway_fallback, all.byway_clock,   all.byway_relay,  all.byway_up_in, all.byway_up_out};
  return programs[raw(entry)];
}

void load(byway_bpf* object, std::initializer_list<Entry> entries,
          std::array<Descriptor, entry_count>& loaded) {
  bpf_program* program = nullptr;
  bpf_object__for_each_program(program, object->obj) { bpf_program__set_autoload(program, false); }
  for (const Entry entry : entries) bpf_program__set_autoload(program_of(*object, entry), true);
  const LibbpfWarnings warnings;
  if (const int error = -byway_bpf__load(object); error != 0) {
    throw std::runtime_error{"the kernel refused byway's BPF programs, which need Linux 6.1: " +
                             warnings.explain(error)};
  }
  for (const Entry entry : entries) {
    bpf_program* own = program_of(*object, entry);
    loaded[raw(entry)] = Descriptor{fcntl(bpf_program__fd(own), F_DUPFD_CLOEXEC, 0)};
    bpf_program__unload(own);
  }
}

template <typename T>
void attach(SharedArray<T>& array, const bpf_map* map) {
  assert(bpf_map__value_size(map) == sizeof(T));
  array = {bpf_map__fd(map), bpf_map__max_entries(map)};
}

struct TrieMaps {
  const bpf_map* root;
  const bpf_map* first_nodes;
  const bpf_map* holder;
};

TrieMaps trie_maps(const byway_bpf& object, Family family) {
  const auto& maps = object.maps;
  if (family == Family::ipv4) return {maps.ipv4_root, maps.ipv4_nodes, maps.ipv4_holder};
  return {maps.ipv6_root, maps.ipv6_nodes, maps.ipv6_holder};
}

// The kernel ends every write to a map of maps with an RCU grace period.
void hold(const TrieMaps& trie, int nodes_fd) {
  const std::uint32_t only = 0;
  write_entry(bpf_map__fd(trie.holder), &only, &nodes_fd);
}

std::size_t bytes_of(const bpf_map* map, std::size_t entries) {
  return entries * bpf_map__value_size(map);
}

}  // namespace

std::string program_name(std::uint32_t id) {
  const int fd = bpf_prog_get_fd_by_id(id);
  if (fd < 0) return {};
  bpf_prog_info info{};
  std::uint32_t size = sizeof info;
  bpf_obj_get_info_by_fd(fd, &info, &size);
  close(fd);
  return info.name;
}

const char* hook_name(std::size_t hook) {
  return std::array{"xdp", "tc_ingress", "tc_egress"}.at(hook);
}

const char* reason_name(std::size_t reason) {
#define BYWAY_REASON_TEXT(name) #name,
  static constexpr std::array reasons{BYWAY_REASONS(BYWAY_REASON_TEXT)};
#undef BYWAY_REASON_TEXT
  return reasons.at(reason);
}

void remove_pins(const std::filesystem::path& folder) {
  const std::unique_ptr<byway_bpf, void (*)(byway_bpf*)> object{open_object(), byway_bpf__destroy};
  std::error_code ignored;
  bpf_map* map = nullptr;
  bpf_object__for_each_map(map, object->obj) {
    std::filesystem::remove(folder / bpf_map__name(map), ignored);
  }
  rmdir(folder.c_str());  // only if it is empty now
}

Program::Program(const std::filesystem::path& adopt_from, std::initializer_list<Entry> at_once)
    : object_{open_object(), byway_bpf__destroy}, doorbell_{nullptr, ring_buffer__free} {
  require_bpf();
  adopted_ = !adopt_from.empty() && reuse_pinned_maps(object_->obj, adopt_from);
  load(object_.get(), at_once, loaded_);
  const auto& maps = object_->maps;
  attach(destinations, maps.destinations);
  attach(next_hops, maps.next_hops);
  attach(adjacencies, maps.adjacencies);
  attach(alive, maps.alive);
  attach(marks, maps.marks);
  attach(steering_targets, maps.steering_targets);
  attach(group_shortcuts, maps.group_shortcuts);
  attach(exits, maps.exits);
  attach(anycast_groups, maps.anycast_groups);
  attach(tunnels, maps.tunnels);
  attach(echoes, maps.echoes);
  attach(xdp_ports, maps.xdp_ports);
  attach(class_rules, maps.class_rules);
  attach(settings_, maps.settings);
  attach(clock_, maps.echo_clock);
  for (const Family family : families) {
    const TrieMaps trie = trie_maps(*object_, family);
    const std::uint32_t capacity = bpf_map__max_entries(trie.first_nodes);
    tries_[index_of(family)] = {
        map_into_memory(bpf_map__fd(trie.root),
                        bytes_of(trie.root, bpf_map__max_entries(trie.root))),
        map_into_memory(bpf_map__fd(trie.first_nodes), bytes_of(trie.first_nodes, capacity)),
        fcntl(bpf_map__fd(trie.first_nodes), F_DUPFD_CLOEXEC, 0), capacity};
    // The last run may have died between pinning a larger copy and switching to it.
    if (adopted_) hold(trie, tries_[index_of(family)].nodes_fd);
  }
  doorbell_.reset(ring_buffer__new(
      bpf_map__fd(maps.doorbell), [](void*, void*, std::size_t) { return 0; }, nullptr, nullptr));
  if (!doorbell_) throw std::system_error{errno, std::generic_category(), "BPF ring buffer"};
  settings().layout_version = bpf::LAYOUT_VERSION;
  settings().netns_cookie = netns_cookie();
}

Program::~Program() {
  for (const Trie& trie : tries_) close(trie.nodes_fd);
}

void Program::pin(const std::filesystem::path& folder) {
  make_pin_folder(folder);
  pin_folder_ = folder;
  // `settings` vouches for the others, so it goes first and comes back last.
  const bpf_map* vouching = object_->maps.settings;
  if (!adopted_) std::filesystem::remove(folder / bpf_map__name(vouching));
  bpf_map* map = nullptr;
  bpf_object__for_each_map(map, object_->obj) {
    const bool holds_nodes = map == object_->maps.ipv4_nodes || map == object_->maps.ipv6_nodes;
    const char* name = bpf_map__name(map);
    if (map != vouching && !holds_nodes && is_pinned(map)) pin_as(map_fd(name), folder / name);
  }
  for (const Family family : families) pin_nodes(family, tries_[index_of(family)].nodes_fd);
  pin_as(bpf_map__fd(vouching), folder / bpf_map__name(vouching));
}

bool Program::has_lost_pins() const {
  if (pin_folder_.empty()) return false;
  bpf_map* map = nullptr;
  bpf_object__for_each_map(map, object_->obj) {
    if (is_pinned(map) && access((pin_folder_ / bpf_map__name(map)).c_str(), F_OK) != 0)
      return true;
  }
  return false;
}

void Program::pin_nodes(Family family, int fd) const {
  if (pin_folder_.empty()) return;
  pin_as(fd, pin_folder_ / bpf_map__name(trie_maps(*object_, family).first_nodes));
}

int Program::fd(Entry entry) const {
  if (!loaded_[raw(entry)]) {
    const std::unique_ptr<byway_bpf, void (*)(byway_bpf*)> twin{open_object(), byway_bpf__destroy};
    bpf_map* map = nullptr;
    bpf_object__for_each_map(map, twin->obj) {
      if (const int error = -bpf_map__reuse_fd(map, map_fd(bpf_map__name(map))); error != 0) {
        throw std::system_error{error, std::generic_category(), "cannot share a BPF map"};
      }
    }
    load(twin.get(), {entry}, loaded_);
  }
  return loaded_[raw(entry)].get();
}

std::uint32_t Program::id(Entry entry) const {
  bpf_prog_info info{};
  std::uint32_t size = sizeof info;
  bpf_obj_get_info_by_fd(fd(entry), &info, &size);
  return info.id;
}

int Program::byway_neighbors_fd() const { return bpf_map__fd(object_->maps.byway_neighbors); }

int Program::withdrawn_fd() const { return bpf_map__fd(object_->maps.withdrawn); }

int Program::port_policies_fd() const { return bpf_map__fd(object_->maps.port_policies); }

int Program::sent_fd() const { return bpf_map__fd(object_->maps.sent); }

int Program::map_fd(const char* name) const {
  const auto replaced = replacements_.find(name);
  return replaced != replacements_.end() ? replaced->second.get()
                                         : bpf_object__find_map_fd_by_name(object_->obj, name);
}

std::uint32_t Program::entries(const char* name) const {
  bpf_map_info info{};
  std::uint32_t size = sizeof info;
  bpf_obj_get_info_by_fd(map_fd(name), &info, &size);
  return info.max_entries;
}

// In this order, so that a map that the next run finds pinned is the one in use.
void Program::replace(const char* model, const char* holder, Descriptor map) {
  const std::uint32_t only = 0;
  const int fd = map.get();
  write_entry(map_fd(holder), &only, &fd);
  replacements_[model] = std::move(map);
  if (!pin_folder_.empty()) pin_as(fd, pin_folder_ / model);
}

int Program::create_like(const char* model, const char* name, std::uint32_t entries) const {
  const bpf_map* map = bpf_object__find_map_by_name(object_->obj, model);
  const bpf_map_create_opts options{
      .sz = sizeof options,
      .btf_fd = static_cast<std::uint32_t>(bpf_object__btf_fd(object_->obj)),
      .btf_key_type_id = bpf_map__btf_key_type_id(map),
      .btf_value_type_id = bpf_map__btf_value_type_id(map),
      .map_flags = bpf_map__map_flags(map)};
  return bpf_map_create(bpf_map__type(map), name, bpf_map__key_size(map), bpf_map__value_size(map),
                        entries, &options);
}

std::optional<Mac> Program::heard_from(IfIndex port, const Address& source) const {
  bpf::speaker speaker{.ifindex = raw(port)};
  std::ranges::copy(source.bytes(), speaker.address);
  Mac mac;
  if (!find_entry(bpf_map__fd(object_->maps.heard), &speaker, mac.bytes.data()))
    return std::nullopt;
  return mac;
}

int Program::doorbell_fd() const { return bpf_map__fd(object_->maps.doorbell); }

bool Program::silence_doorbell() { return ring_buffer__consume(doorbell_.get()) > 0; }

Counters Program::counters() const {
  std::vector<std::array<std::uint64_t, bpf::REASON_COUNT>> processors(libbpf_num_possible_cpus());
  Counters counters;
  for (std::uint32_t hook = 0; hook < bpf::HOOK_COUNT; ++hook) {
    find_entry(bpf_map__fd(object_->maps.counters), &hook, processors.data());
    for (std::size_t reason = 0; reason < bpf::REASON_COUNT; ++reason) {
      std::uint64_t& sum = counters[fmt::format("{}_{}", hook_name(hook), reason_name(reason))];
      for (const auto& counts : processors) sum += counts[reason];
    }
  }
  return counters;
}

bpf::trie_slot* Program::root(Family family) const {
  return reinterpret_cast<bpf::trie_slot*>(tries_[index_of(family)].root.get());
}

bpf::trie_slot* Program::nodes(Family family) const {
  return reinterpret_cast<bpf::trie_slot*>(tries_[index_of(family)].nodes.get());
}

std::uint32_t Program::node_capacity(Family family) const {
  return tries_[index_of(family)].capacity;
}

void Program::grow_nodes(Family family, std::uint32_t capacity) {
  const TrieMaps maps = trie_maps(*object_, family);
  const bpf_map* model = maps.first_nodes;
  const int fd = create_like(bpf_map__name(model), bpf_map__name(model), capacity);
  if (fd < 0)
    throw std::system_error{errno, std::generic_category(), "cannot grow the prefix table"};
  Trie& trie = tries_[index_of(family)];
  std::shared_ptr<std::byte> nodes;
  try {
    nodes = map_into_memory(fd, bytes_of(model, capacity));
    std::memcpy(nodes.get(), trie.nodes.get(), bytes_of(model, trie.capacity));
    pin_nodes(family, fd);
    hold(maps, fd);
  } catch (const std::system_error&) {
    close(fd);
    throw;
  }
  close(trie.nodes_fd);
  trie = {trie.root, nodes, fd, capacity};
}

void Program::wait_for_readers() const {
  hold(trie_maps(*object_, Family::ipv4), tries_[index_of(Family::ipv4)].nodes_fd);
}

}  // namespace byway::dataplane
