// The ports: their hooks, sysctls and offloads.
#include <fmt/core.h>
#include <fnmatch.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "control/dataplane/journal.h"
#include "control/dataplane/ports.h"
#include "control/dataplane/program.h"
#include "netlink/qdiscs.h"
#include "tools/doctor/checks.h"

namespace byway::doctor {
namespace {

using dataplane::read_sysctl;

// With slashes, as a VLAN's name has a dot.
std::string ipv4_sysctl(const std::string& port, const char* key) {
  return fmt::format("net/ipv4/conf/{}/{}", port, key);
}

std::string setting(const std::string& sysctl, int value) {
  return "sysctl -w " + shell_word(fmt::format("{}={}", sysctl, value));
}

// A fault that the daemon mends as it starts, if it may write the sysctl.
Finding mended_at_start(const std::string& fault, const std::string& sysctl, int value) {
  const bool is_locked = geteuid() == 0 && access(("/proc/sys/" + sysctl).c_str(), W_OK) != 0;
  if (is_locked) {
    return {Status::failure, fault + ", and /proc/sys is read-only",
            setting(sysctl, value) + ", from outside the container"};
  }
  return {Status::warning, fault + "; bywayd changes that while it runs", setting(sysctl, value)};
}

// Zero if the driver does not say.
std::uint32_t ask_driver(const netlink::Link& port, std::uint32_t question) {
  const netlink::Connection any_socket;
  ethtool_value answer{.cmd = question};
  ifreq request{};
  port.name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = reinterpret_cast<char*>(&answer);
  return ioctl(any_socket.fd(), SIOCETHTOOL, &request) == 0 ? answer.data : 0;
}

Findings unmatched_names(const config::Config& config, const netlink::Links& links) {
  std::vector<std::string> names;
  for (const config::Interface& entry : config.interfaces) names.push_back(entry.name);
  for (const config::Uplink& uplink : config.uplinks) names.push_back(uplink.interface);
  Findings findings;
  for (const std::string& name : names) {
    const auto matches = [&](const auto& link) {
      return fnmatch(name.c_str(), link.second.name.c_str(), 0) == 0;
    };
    if (std::ranges::any_of(links, matches)) continue;
    findings.push_back({Status::warning, fmt::format("no interface matches \"{}\"", name),
                        "correct the name by `ip link`, unless the interface comes later"});
  }
  return findings;
}

}  // namespace

std::string shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view{"_-./=+"}.find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (std::ranges::all_of(text, is_plain)) return text;
  std::string word = "'";
  for (const char letter : text) word += letter == '\'' ? R"('\'')" : std::string{letter};
  return word + '\'';
}

Findings check_interfaces(const Patient& patient) {
  netlink::Connection kernel;
  Findings findings;
  if (patient.config) findings = unmatched_names(*patient.config, netlink::dump_links(kernel));
  for (const netlink::Link& port : patient.ports) {
    const std::string word = shell_word(port.name);
    if (!port.enabled) {
      findings.push_back({Status::warning, port.name + " is switched off",
                          fmt::format("ip link set dev {} up", word)});
    }
    if (netlink::ingress_qdisc(kernel, port.index) == "ingress") {
      findings.push_back(
          {Status::failure, port.name + " has an `ingress` qdisc, and so gets no repair",
           fmt::format("tc qdisc del dev {0} ingress && tc qdisc add dev {0} clsact, and add its "
                       "filters again",
                       word)});
    }
    const std::string xdp = port.xdp_program == 0 ? "" : dataplane::program_name(port.xdp_program);
    if (!xdp.empty() && xdp != "byway_xdp") {
      findings.push_back(
          {Status::warning,
           fmt::format("{} has the XDP program {}, so byway uses tc", port.name, xdp),
           fmt::format("ip link set dev {} xdp off, if it can go", word)});
    }
  }
  return findings;
}

Findings check_forwarding(const Patient& patient) {
  Findings findings;
  for (const auto& [family, sysctl] : {std::pair{"IPv4", dataplane::ipv4_forwarding},
                                       std::pair{"IPv6", dataplane::ipv6_forwarding}}) {
    if (read_sysctl(sysctl) != "0") continue;
    findings.push_back(mended_at_start(fmt::format("{} forwarding is off", family), sysctl, 1));
  }
  // Turning it on for all does so for each port, but then a port may opt out.
  if (read_sysctl(dataplane::ipv4_forwarding) != "1") return findings;
  for (const netlink::Link& port : patient.ports) {
    const std::string sysctl = ipv4_sysctl(port.name, "forwarding");
    if (read_sysctl(sysctl) != "0") continue;
    findings.push_back(
        {Status::failure, "IPv4 forwarding is off on " + port.name, setting(sysctl, 1)});
  }
  return findings;
}

Findings check_rp_filter(const Patient& patient) {
  Findings findings;
  for (const netlink::Link& port : patient.ports) {
    if (!dataplane::has_strict_rp_filter(port) || !patient.is_core(port)) continue;
    const std::string sysctl = ipv4_sysctl(port.name, "rp_filter");
    findings.push_back(mended_at_start(
        fmt::format("it is strict on {}, which drops repaired packets", port.name), sysctl, 2));
  }
  return findings;
}

Findings check_offloads(const Patient& patient) {
  Findings findings;
  for (const netlink::Link& port : patient.ports) {
    const std::string word = shell_word(port.name);
    if ((ask_driver(port, ETHTOOL_GFLAGS) & ETH_FLAG_LRO) != 0) {
      findings.push_back({Status::warning,
                          port.name + " merges packets by LRO, and those cannot be forwarded",
                          fmt::format("ethtool -K {} lro off", word)});
    }
    if (patient.mode() != config::Mode::xdp || port.kind != "veth") continue;
    if (ask_driver(port, ETHTOOL_GTXCSUM) != 0) {
      findings.push_back(
          {Status::warning,
           port.name + " is a veth that leaves checksums open, so TCP fails through a peer's XDP",
           fmt::format("ethtool -K {} tx off", word)});
    }
    findings.push_back({Status::unknown,
                        fmt::format("XDP on the veth {} depends on its peer's offloads", port.name),
                        "ethtool -K PEER gro on tx off, in the peer's namespace"});
  }
  return findings;
}

}  // namespace byway::doctor
