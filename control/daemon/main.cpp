// bywayd's flags, its start and its end.
#include <fmt/core.h>
#include <getopt.h>

#include <csignal>

#include "control/daemon/daemon.h"
#include "control/daemon/files.h"
#include "control/daemon/log.h"
#include "control/daemon/requests.h"
#include "control/dataplane/requirements.h"
#include "control/net/result.h"
#include "control/net/text.h"

namespace byway::daemon {
namespace {

constexpr const char* usage = R"(Usage: bywayd --config FILE [OPTIONS]

Runs one byway router in this network namespace, in the foreground. It logs to standard error.

  --config FILE    The configuration, in TOML
  --socket PATH    The control socket [{}]
  --socket-group GROUP
                   Who may use it beside root [byway, if there is such a group]
  --state-dir DIR  What must outlast the process [{}]
  --pin-dir DIR    A folder on a bpffs, for the maps [{}]
  --metrics [ADDRESS:]PORT
                   Serve Prometheus metrics, on 127.0.0.1 unless an address is given
  --check          Only check the configuration
  --version        Print the version
  --help           Print this

SIGHUP reloads. SIGTERM drains, and then removes all that byway installed. SIGUSR1 leaves the
kernel forwarding.
)";

struct Flags {
  Options options{.socket = default_socket};
  bool pin_dir_named = false;
  bool check = false;
  bool help = false;
  bool version = false;
};

Flags parse_flags(int argc, char** argv) {
  static constexpr std::array<option, 10> known{{{"config", required_argument, nullptr, 'c'},
                                                 {"socket", required_argument, nullptr, 's'},
                                                 {"socket-group", required_argument, nullptr, 'g'},
                                                 {"state-dir", required_argument, nullptr, 'd'},
                                                 {"pin-dir", required_argument, nullptr, 'p'},
                                                 {"metrics", required_argument, nullptr, 'm'},
                                                 {"check", no_argument, nullptr, 'k'},
                                                 {"version", no_argument, nullptr, 'v'},
                                                 {"help", no_argument, nullptr, 'h'},
                                                 {}}};
  const auto wrong = [](const std::string& what) {
    return InputError{fmt::format("bywayd: {}; see bywayd --help", what)};
  };
  Flags flags;
  for (int code = 0; (code = getopt_long(argc, argv, ":h", known.data(), nullptr)) != -1;) {
    if (optarg != nullptr && *optarg == '\0') throw wrong("an option has an empty value");
    switch (code) {
      case 'c': flags.options.config = optarg; break;
      case 's': flags.options.socket = optarg; break;
      case 'g': flags.options.socket_group = optarg; break;
      case 'd': flags.options.folders.state = optarg; break;
      case 'p':
        flags.options.folders.pins = optarg;
        flags.pin_dir_named = true;
        break;
      case 'm':
        flags.options.metrics = parse_endpoint(optarg);
        if (flags.options.metrics) break;
        throw wrong("--metrics takes a port, as in 9567, 192.0.2.1:9567 or [::1]:9567");
      case 'k': flags.check = true; break;
      case 'v': flags.version = true; break;
      case 'h': flags.help = true; break;
      case ':': throw wrong(fmt::format("{} needs a value", argv[optind - 1]));
      default: throw wrong(fmt::format("unknown option {}", argv[optind - 1]));
    }
  }
  if (optind < argc) throw wrong(fmt::format("unexpected argument {}", argv[optind]));
  if (flags.options.config.empty() && !flags.help && !flags.version) {
    throw wrong("--config is required");
  }
  return flags;
}

Edition load_edition(const std::string& path) {
  Edition edition{read_config(path)};
  edition.config = config::parse(edition.text, path);
  return edition;
}

void serve(Flags flags, Edition edition) {
  dataplane::require_bpf();
  const dataplane::NamespaceLock lock;
  dataplane::Folders& folders = flags.options.folders;
  if (!flags.pin_dir_named && !dataplane::is_on_bpffs(folders.pins)) {
    log_warning(fmt::format("no bpffs at {}, so the maps are not pinned; see --pin-dir",
                            folders.pins.parent_path().string()));
    folders.pins.clear();
  } else {
    dataplane::make_pin_folder(folders.pins);
  }
  if (std::filesystem::create_directories(folders.state)) {
    std::filesystem::permissions(folders.state, std::filesystem::perms::owner_all);
  }

  edition = starting_edition(std::move(edition), flags.options.config, folders.state);
  if (Daemon{lock, flags.options, edition}.run() == Daemon::Ending::leave_forwarding) {
    log_info("stopped; the kernel goes on forwarding");
    return;
  }
  dataplane::clean_up(lock, folders, dataplane::Log{log});
  log_info("stopped");
}

void run(int argc, char** argv) {
  const Flags flags = parse_flags(argc, argv);
  if (flags.help) {
    fmt::print(usage, default_socket, dataplane::default_state_folder,
               dataplane::default_pin_folder);
  } else if (flags.version) {
    fmt::print("bywayd {}\n", BYWAY_VERSION);
  } else if (Edition edition = load_edition(flags.options.config); flags.check) {
    fmt::print("{}: no errors\n", printable(flags.options.config));
  } else {
    serve(flags, std::move(edition));
  }
}

}  // namespace
}  // namespace byway::daemon

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);  // a closed log must not end the router
  try {
    byway::daemon::run(argc, argv);
    return 0;
  } catch (const byway::InputError& error) {
    fmt::print(stderr, "{}\n", byway::printable(error.what()));
    return 2;
  } catch (const std::exception& error) {
    fmt::print(stderr, "bywayd: {}\n", byway::printable(error.what()));
    return 1;
  }
}
