// The maps' names in a bpffs, by which they outlast the daemon and the next one finds them.
#pragma once

#include <cstdint>
#include <filesystem>

struct bpf_map;
struct bpf_object;

namespace byway::dataplane {

// Differs for every network namespace since the boot.
std::uint64_t netns_cookie();

// False for the maps that hold nothing worth adopting. Each run makes its own.
bool is_pinned(const bpf_map* map);

// Replaces a pin by a rename, so that the name is never missing.
void pin_as(int fd, const std::filesystem::path& path);

// Makes an object that is not yet loaded use the pinned maps: all that forwarding needs, or none.
bool reuse_pinned_maps(bpf_object* object, const std::filesystem::path& folder);

}  // namespace byway::dataplane
