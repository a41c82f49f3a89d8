#include "control/dataplane/pins.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <sys/socket.h>

#include <system_error>
#include <vector>

#include "bpf/maps.h"
#include "control/dataplane/descriptor.h"

namespace byway::dataplane {
namespace {

bool has_our_shape(const Descriptor& pinned, const bpf_map* map) {
  bpf_map_info info{};
  std::uint32_t size = sizeof info;
  if (!pinned || bpf_obj_get_info_by_fd(pinned.get(), &info, &size) != 0) return false;
  const bool grows = (info.map_flags & BPF_F_INNER_MAP) != 0;
  const bool holds_maps = info.type == BPF_MAP_TYPE_ARRAY_OF_MAPS;
  return info.type == bpf_map__type(map) && info.key_size == bpf_map__key_size(map) &&
         (holds_maps || info.value_size == bpf_map__value_size(map)) &&
         info.map_flags == bpf_map__map_flags(map) &&
         (grows || info.max_entries == bpf_map__max_entries(map));
}

// Forwarding does not depend on what they hold. An older byway lacks them, or counts fewer reasons.
bool may_start_afresh(std::string_view name) {
  return name == "counters" || name.starts_with("trace");
}

bool is_ours(const Descriptor& settings_map) {
  const std::uint32_t only = 0;
  bpf::settings settings{};
  return bpf_map_lookup_elem(settings_map.get(), &only, &settings) == 0 &&
         settings.layout_version == bpf::LAYOUT_VERSION && settings.netns_cookie == netns_cookie();
}

}  // namespace

std::uint64_t netns_cookie() {
  const Descriptor any{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  std::uint64_t cookie = 0;
  socklen_t size = sizeof cookie;
  getsockopt(any.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size);
  return cookie;
}

bool is_pinned(const bpf_map* map) {
  return std::string_view{bpf_map__name(map)} != "carrier_watches";
}

void pin_as(int fd, const std::filesystem::path& path) {
  const std::filesystem::path fresh = path.string() + "_new";
  std::filesystem::remove(fresh);
  if (bpf_obj_pin(fd, fresh.c_str()) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot pin " + path.string()};
  }
  std::filesystem::rename(fresh, path);
}

bool reuse_pinned_maps(bpf_object* object, const std::filesystem::path& folder) {
  std::vector<std::pair<bpf_map*, Descriptor>> found;
  bpf_map* map = nullptr;
  bpf_object__for_each_map(map, object) {
    if (!is_pinned(map)) continue;
    const std::string_view name = bpf_map__name(map);
    Descriptor pinned{bpf_obj_get((folder / name).c_str())};
    if (has_our_shape(pinned, map) && (name != "settings" || is_ours(pinned))) {
      found.emplace_back(map, std::move(pinned));
    } else if (!may_start_afresh(name)) {
      return false;
    }
  }
  for (const auto& [ours, pinned] : found) {
    if (bpf_map__reuse_fd(ours, pinned.get()) != 0) {
      throw std::system_error{errno, std::generic_category(), "cannot adopt a pinned map"};
    }
  }
  return true;
}

}  // namespace byway::dataplane
