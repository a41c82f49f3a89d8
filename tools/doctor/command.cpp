#include "tools/doctor/command.h"

#include <fmt/core.h>

#include <iostream>
#include <nlohmann/json.hpp>

#include "control/daemon/files.h"
#include "control/dataplane/cleanup.h"
#include "control/dataplane/helper_device.h"
#include "control/net/text.h"
#include "tools/doctor/checks.h"

namespace byway::doctor {
namespace {

struct Check {
  const char* name;
  Findings (*run)(const Patient&);
  const char* when_well;
};

constexpr std::array all_checks{
    Check{"kernel", check_kernel, "it accepts byway's programs"},
    Check{"bpffs", check_bpffs, "the maps can be pinned"},
    Check{"interfaces", check_interfaces, "their hooks are free"},
    Check{"forwarding", check_forwarding, "it is on"},
    Check{"rp_filter", check_rp_filter, "it is strict on no link to a router"},
    Check{"offloads", check_offloads, "none is in the way"},
    Check{"firewall", check_firewall, "no forward policy or conntrack match stops a repair"},
    Check{"wireguard", check_wireguard, "no AllowedIPs are in the way"},
    Check{"rivals", check_rivals, "no other routing daemon runs in this namespace"}};

constexpr std::array status_names{"ok", "unknown", "warning", "failure"};

bool is_named(const config::Config& config, const std::string& name) {
  return config.find_interface(name) != nullptr ||
         std::ranges::count(config.uplinks, name, &config::Uplink::interface) != 0;
}

Patient admit(const std::optional<std::string>& file, const std::string& pin_folder) {
  Patient patient{.pin_folder = pin_folder};
  if (file) patient.config = daemon::load_config(*file);
  netlink::Connection kernel;
  for (const auto& [index, link] : netlink::dump_links(kernel)) {
    if (link.loopback || link.is_member || dataplane::is_helper_device(link)) continue;
    if (patient.config ? is_named(*patient.config, link.name) : link.enabled) {
      patient.ports.push_back(link);
    }
  }
  return patient;
}

Findings findings_of(const Check& check, const Patient& patient) try {
  Findings findings = check.run(patient);
  if (findings.empty()) findings.push_back({Status::ok, check.when_well});
  return findings;
} catch (const std::runtime_error& error) {
  return {{Status::unknown, error.what(), "run it as root"}};
}

void examine(const Patient& patient, bool json) {
  using Json = nlohmann::ordered_json;
  Json rows = Json::array();
  std::string text;
  unsigned failures = 0;
  for (const Check& check : all_checks) {
    for (const Finding& finding : findings_of(check, patient)) {
      const char* status = status_names.at(raw(finding.status));
      failures += finding.status == Status::failure ? 1 : 0;
      rows.push_back({{"check", check.name},
                      {"status", status},
                      {"text", finding.text},
                      {"fix", finding.fix.empty() ? Json{} : Json(finding.fix)}});
      text += fmt::format("{:9}{:12}{}\n", status, check.name, printable(finding.text));
      if (!finding.fix.empty()) text += fmt::format("{:21}Fix: {}\n", "", printable(finding.fix));
    }
  }
  if (json) text = Json{{"doctor", rows}}.dump(2, ' ', true, Json::error_handler_t::replace) + '\n';
  std::cout << text << std::flush;
  if (failures != 0) {
    throw std::runtime_error{
        fmt::format("{} failure{} to mend", failures, failures == 1 ? "" : "s")};
  }
}

}  // namespace

void add_commands(cli::Command root) {
  cli::Command doctor =
      root.subcommand("doctor", "Check that this host is fit to route, and say how to mend it");
  auto& file = doctor.state<std::optional<std::string>>();
  auto& pins = doctor.state<std::string>() = dataplane::default_pin_folder;
  doctor.option("--config", file, "Check this configuration, and only what it uses");
  doctor.option("--pin-dir", pins, "Where bywayd is to pin its maps");
  const bool& json = doctor.json_flag();
  doctor.action([&] { examine(admit(file, pins), json); });
}

}  // namespace byway::doctor
