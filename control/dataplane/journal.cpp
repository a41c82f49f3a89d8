#include "control/dataplane/journal.h"

#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <utility>

#include "control/dataplane/pins.h"
#include "control/net/json_parse.h"

namespace byway::dataplane {
namespace {

constexpr int format_version = 1;

// The forwarding switch that overwrites this sysctl, or changes its meaning; else the name itself.
const std::string& switch_of(const std::string& name) {
  if (!name.ends_with("/forwarding") && !name.ends_with("/accept_redirects") &&
      !name.ends_with("/accept_ra")) {
    return name;
  }
  return name.starts_with("net/ipv4") ? ipv4_forwarding : ipv6_forwarding;
}

}  // namespace

bool write_sysctl(const std::string& name, const std::string& value) {
  std::ofstream file{"/proc/sys/" + name};
  file << value << '\n';
  file.close();
  return file.good();
}

std::string boot_and_namespace() {
  return fmt::format("{}/{}", read_sysctl("kernel/random/boot_id").value_or(""), netns_cookie());
}

std::optional<std::string> read_sysctl(const std::string& name) {
  std::ifstream file{"/proc/sys/" + name};
  std::string value;
  if (!std::getline(file, value)) return std::nullopt;
  return value;
}

Journal::Journal(const std::filesystem::path& state_folder, Log log)
    : file_{state_folder.empty() ? state_folder : state_folder / "host.json"},
      log_{std::move(log)} {
  const auto report = [&](const std::exception& error) {
    log_.warning(fmt::format("{} is damaged, so an earlier run's sysctls will not be put back: {}",
                             file_.string(), error.what()));
  };
  try {
    load();
  } catch (const nlohmann::json::exception& error) {
    report(error);
  } catch (const InputError& error) {
    report(error);
  }
}

void Journal::load() {
  std::ifstream file{file_};
  if (!file) return;
  const auto stored = parse_with_whole_numbers<nlohmann::json>(file);
  if (const int version = stored.at("version"); version > format_version) {
    throw std::runtime_error{fmt::format("{} has format {}, which only a later byway can read",
                                         file_.string(), version)};
  }
  if (stored.at("host") != boot_and_namespace()) return;
  stored.at("sysctls").get_to(originals_);
  stored.at("clsact").get_to(clsact_);
  std::erase_if(originals_, [](const auto& entry) {
    return !entry.first.starts_with("net/") || entry.first.find("/../") != std::string::npos;
  });
}

void Journal::save() const {
  if (file_.empty()) return;
  if (originals_.empty() && clsact_.empty()) {
    std::filesystem::remove(file_);
    return;
  }
  const nlohmann::json stored{{"version", format_version},
                              {"host", boot_and_namespace()},
                              {"sysctls", originals_},
                              {"clsact", clsact_}};
  const std::filesystem::path fresh = file_.string() + ".new";
  std::ofstream file{fresh};
  file << stored.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
  file.close();
  std::error_code error;
  if (file) std::filesystem::rename(fresh, file_, error);
  if (!file || error) log_.warning(fmt::format("cannot write {}", file_.string()));
}

void Journal::set(const std::string& name, const std::string& from, const std::string& to) {
  if (write_sysctl(name, to)) {
    log_.info(fmt::format("changed sysctl {} from {} to {}", name, from, to));
  } else if (refused_.insert(name).second) {
    log_.warning(fmt::format("cannot set sysctl {} to {}: set it yourself", name, to));
  }
}

// Turning forwarding on must not cost the host a default route that it has from advertisements,
// nor turning it off again the settings of single interfaces.
void Journal::prepare_for(const std::string& forwarding_switch) {
  const bool ipv4 = forwarding_switch == ipv4_forwarding;
  const std::string folder = ipv4 ? "net/ipv4/conf/" : "net/ipv6/conf/";
  const auto keep_if = [&](const std::string& name, const char* value) {
    return read_sysctl(name) == value && originals_.emplace(name, value).second;
  };
  if (ipv4) keep_if(folder + "all/accept_redirects", "0");
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/sys/" + folder}) {
    const std::string interface = entry.path().filename();
    if (keep_if(folder + interface + "/forwarding", "1") || ipv4) continue;
    const std::string accept_ra = folder + interface + "/accept_ra";
    const bool is_port =
        interface != "all" && interface != "default" && !interface.starts_with("byway");
    if (is_port && keep_if(accept_ra, "1")) set(accept_ra, "1", "2");
  }
}

void Journal::hold_sysctls(const std::map<std::string, std::string>& wanted) {
  std::size_t released = 0;
  for (const bool switches : {true, false}) {  // those first, as they overwrite the others
    released += std::erase_if(originals_, [&](const auto& entry) {
      const std::string& owner = switch_of(entry.first);
      if ((owner == entry.first) != switches || wanted.contains(owner)) return false;
      const auto now = read_sysctl(entry.first);
      if (now && now != entry.second) set(entry.first, *now, entry.second);
      return true;
    });
  }
  if (released > 0) save();
  for (const auto& [name, value] : wanted) {
    const auto now = read_sysctl(name);
    if (!now || now == value) continue;
    if (originals_.emplace(name, *now).second) {
      if (name == ipv4_forwarding || name == ipv6_forwarding) prepare_for(name);
      save();  // first, in case we die
    }
    set(name, *now, value);
  }
}

void Journal::rename_interface(const std::string& from, const std::string& to) {
  const std::string old_part = "/conf/" + from + '/';
  for (const auto& [name, value] : std::exchange(originals_, {})) {
    std::string renamed = name;
    if (const std::size_t at = name.find(old_part); at != std::string::npos) {
      renamed.replace(at, old_part.size(), "/conf/" + to + '/');
    }
    originals_[renamed] = value;
  }
  save();
}

void Journal::note_clsact(IfIndex port) {
  if (clsact_.insert(port).second) save();
}

bool Journal::forget_clsact(IfIndex port) {
  if (clsact_.erase(port) == 0) return false;
  save();
  return true;
}

}  // namespace byway::dataplane
