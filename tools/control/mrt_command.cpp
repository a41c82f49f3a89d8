// Writes the running router's BGP table as an MRT file, and replays such files.
#include <fmt/core.h>
#include <zlib.h>

#include <charconv>
#include <cstring>
#include <iostream>
#include <random>

#include "control/bgp/mrt.h"
#include "control/daemon/bgp_json.h"
#include "control/net/text.h"
#include "tools/cli/output_file.h"
#include "tools/control/bgp_commands.h"

namespace byway::control {
namespace {

using Compressed = std::unique_ptr<gzFile_s, int (*)(gzFile)>;

constexpr std::uint32_t longest_mrt_record = 16 << 20;

// zlib reads a file that is not compressed as it is.
void replay_file(const std::string& path, bgp::Replay& replay) {
  const auto fail = [&](const std::string& why) {
    return InputError{fmt::format("{}: {}", printable(path), why)};
  };
  const Compressed file{gzopen(path.c_str(), "rb"), gzclose};
  if (!file) throw fail(std::strerror(errno));
  Bytes bytes;
  std::size_t number = 1;
  // False at a clean end.
  const auto read = [&](std::size_t size, bool may_end) {
    bytes.resize(size);
    const int got = gzread(file.get(), bytes.data(), static_cast<unsigned>(size));
    if (got == static_cast<int>(size)) return true;
    int error = Z_OK;
    gzerror(file.get(), &error);
    if (error == Z_ERRNO) throw fail(std::strerror(errno));
    if (error == Z_DATA_ERROR) throw fail("its compressed data is damaged");
    if (got == 0 && error == Z_OK && may_end) return false;
    throw fail(fmt::format("it ends inside record {}", number));
  };
  for (; read(bgp::mrt_header_size, true); ++number) {
    if (number == 1 && std::memcmp(bytes.data(), "BZh", 3) == 0 && bytes[4] != 0) {
      throw fail("it is compressed with bzip2; unpack it with bunzip2 first");
    }
    const bgp::MrtHeader header = bgp::decode_mrt_header(bytes);
    if (!header.is_known() || header.length > longest_mrt_record) {
      throw fail(fmt::format("record {} is not an MRT record", number));
    }
    read(header.length, false);
    replay.apply(header, bytes);
  }
}

void print_replayed_routes(const bgp::Table& table, bool as_json) {
  std::vector<std::pair<Prefix, bgp::NodeId>> nodes;
  table.nodes().for_each(
      [&](bgp::NodeId node) { nodes.emplace_back(table.nodes().prefix(node), node); });
  std::ranges::sort(nodes);
  RoutePrinter printer{as_json};
  for (const auto& [prefix, node] : nodes) printer.add(daemon::json_of(report_route(table, node)));
  printer.finish();
}

void print_replay_summary(const bgp::Replay& replay, bool as_json) {
  const bgp::Table& table = replay.table();
  Json summary;
  for (const char* name :
       {"records", "skipped", "malformed", "announcements", "withdrawals", "sessions_lost"}) {
    const auto found = replay.counters().find(name);
    summary[name] = found == replay.counters().end() ? 0 : found->second;
  }
  std::size_t paths = 0;
  for (const bgp::Source& source : table.sources()) {
    for (const auto& routes : source.routes) paths += routes.received;
  }
  summary["neighbors"] = table.sources().size() - 1;
  summary["ipv4_prefixes"] = table.nodes().size(Family::ipv4);
  summary["ipv6_prefixes"] = table.nodes().size(Family::ipv6);
  summary["paths"] = paths;
  if (as_json) {
    std::cout << summary.dump(2) << '\n';
    return;
  }
  for (const auto& item : summary.items())
    fmt::print("{:<14} {}\n", item.key(), item.value().dump());
}

Bytes from_hex(const std::string& hex) {
  Bytes bytes(hex.size() / 2);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    std::from_chars(hex.data() + 2 * i, hex.data() + 2 * i + 2, bytes[i], 16);
  }
  return bytes;
}

// Hands its records to the function that it is given.
using Producer = std::function<void(const std::function<void(ByteView)>&)>;

void write_mrt_file(const std::string& path, const Producer& produce) {
  const auto problem = [&] {
    return fmt::format("cannot write {}: {}", printable(path), std::strerror(errno));
  };
  cli::Draft draft{path};
  Compressed file{gzopen(draft.name().c_str(), path.ends_with(".gz") ? "wb" : "wbT"), gzclose};
  if (!file) throw InputError{problem()};
  produce([&](ByteView bytes) {
    if (gzfwrite(bytes.data(), 1, bytes.size(), file.get()) != bytes.size()) {
      throw std::runtime_error{problem()};
    }
  });
  if (gzclose(file.release()) != Z_OK) throw std::runtime_error{problem()};
  draft.keep();
}

// Gives the number of prefixes.
std::uint32_t download_table(const std::string& socket, const std::string& path) {
  Json request{{"command", "mrt write"}, {"time", std::time(nullptr)}};
  Json page = ask(socket, request);
  write_mrt_file(path, [&](const auto& write) {
    for (;; page = ask(socket, request)) {
      write(from_hex(page.at("records")));
      if (page.at("next").is_null()) return;
      request.update({{"from", page.at("next")},
                      {"peers", page.at("peers")},
                      {"sequence", page.at("sequence")}});
    }
  });
  return page.at("sequence");
}

void write_replayed_table(const bgp::Table& table, const std::string& path) {
  const auto time = static_cast<std::uint32_t>(std::time(nullptr));
  write_mrt_file(path, [&](const auto& write) {
    write(bgp::write_peer_index(table, time));
    std::uint32_t sequence = 0;
    table.nodes().for_each([&](bgp::NodeId node) {
      Writer record;
      bgp::write_rib_record(table, node, table.sources().size(), time, sequence, record);
      write(record.view());
    });
  });
}

void add_mrt_write(cli::Command write) {
  auto& path = write.state<std::string>();
  write.option("FILE", path, "Compressed if its name ends in .gz").required();
  const bool& json = write.json_flag();
  write.action([&, &socket = write.globals().socket] {
    const std::uint32_t prefixes = download_table(socket, path);
    std::cout << (json ? Json{{"prefixes", prefixes}}.dump(2)
                       : fmt::format("Wrote {} prefixes to {}.", prefixes, printable(path)))
              << '\n';
  });
}

void add_mrt_replay(cli::Command command) {
  auto& paths = command.state<std::vector<std::string>>();
  auto& routes = command.state<bool>();
  auto& output = command.state<std::optional<std::string>>();
  command.option("FILE", paths, "Table dumps and updates, in order; plain or gzip").required();
  command.flag("--routes", routes, "Print the resulting table, not its summary");
  command.option("--write", output, "Also write that table to this file");
  const bool& json = command.json_flag();
  command.action([&] {
    bgp::Replay replay{std::random_device{}()};
    for (const std::string& path : paths) replay_file(path, replay);
    if (output) write_replayed_table(replay.table(), *output);
    routes ? print_replayed_routes(replay.table(), json) : print_replay_summary(replay, json);
  });
}

}  // namespace

void add_mrt(cli::Command root) {
  cli::Command mrt = root.subcommand("mrt", "Write and replay MRT files of BGP routes");
  add_mrt_write(mrt.subcommand("write", "Write the running router's BGP table"));
  add_mrt_replay(mrt.subcommand("replay", "Replay files into a table, with no daemon"));
}

}  // namespace byway::control
