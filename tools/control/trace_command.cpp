#include <netinet/in.h>

#include <iostream>
#include <thread>

#include "control/dataplane/tracer.h"
#include "control/net/result.h"
#include "tools/control/cells.h"
#include "tools/control/operation_commands.h"

namespace byway::control {
namespace {

// The kernel stamps the packets, so this delays them but does not blur their times.
constexpr Duration between_readings = 100ms;
constexpr Duration between_counts_left_out = 1s;

struct TraceFlags {
  std::string destination;
  std::optional<unsigned> dscp;
  unsigned rate = 20;
  std::optional<unsigned> count;
  std::optional<Duration> duration;
};

std::string traced_end(const Json& address, const Json& port) {
  std::string host = text(address);
  if (port.is_null()) return host;
  return (host.find(':') == std::string::npos ? host : '[' + host + ']') + ':' + text(port);
}

std::string protocol_text(const Json& number) {
  switch (number.get<int>()) {
    case IPPROTO_ICMP:
    case IPPROTO_ICMPV6: return "icmp";
    case IPPROTO_TCP: return "tcp";
    case IPPROTO_UDP: return "udp";
    default: return "protocol " + text(number);
  }
}

std::string marks_text(const Json& marks) {
  std::string words;
  if (marks.at("repaired")) words += ", repaired";
  if (!marks.at("repair_mark").is_null()) words += ", mark " + text(marks.at("repair_mark"));
  if (const Json& mark = marks.at("steering_mark"); !mark.is_null()) {
    words += fmt::format(", steering {}/{}", text(mark.at("router")), text(mark.at("index")));
  }
  if (!marks.at("tunnel_to").is_null()) words += ", tunnel to " + text(marks.at("tunnel_to"));
  return words.empty() ? "" : " [" + words.substr(2) + ']';
}

std::string packet_text(const Json& packet) {
  const auto field = [&](const char* before, const char* key) {
    return packet.at(key).is_null() ? "" : before + text(packet.at(key));
  };
  return fmt::format(
      "{} {}{} {} > {} {} dscp {} class {}: {} ({}){}{}{}", text(packet.at("hook")),
      packet.at("in").is_null() ? "own" : field("in ", "in"), marks_text(packet.at("marks_in")),
      traced_end(packet.at("source"), packet.at("source_port")),
      traced_end(packet.at("destination"), packet.at("destination_port")),
      protocol_text(packet.at("protocol")), text(packet.at("dscp")), text(packet.at("class")),
      packet.at("action") == "linux" ? "to Linux" : text(packet.at("action")),
      text(packet.at("reason")), field(" via ", "via"), field(" on ", "out"),
      marks_text(packet.at("marks_out")));
}

void print_traced(Json line, const std::string& words, bool json) {
  line["time"] = event_time(line.at("time"), json);
  std::cout << (json ? json_line(line) : text(line.at("time")) + ' ' + words + '\n');
}

void print_omission(const char* kind, const Json& count, const std::string& words, bool json) {
  const auto time = std::chrono::system_clock::now().time_since_epoch() / 1us;
  print_traced({{"time", time}, {"kind", kind}, {"count", count}}, words, json);
}

Json trace_request(const TraceFlags& flags) {
  const auto address = Address::parse(flags.destination);
  const auto prefix = address ? Prefix::host(*address) : Prefix::parse(flags.destination);
  if (!prefix) {
    throw InputError{flags.destination + " is not an address, or a prefix without host bits"};
  }
  Json request{{"command", "trace"}, {"prefix", to_string(*prefix)}, {"rate", flags.rate}};
  if (flags.dscp) request["dscp"] = *flags.dscp;
  return request;
}

void trace_packets(const std::string& socket, const TraceFlags& flags, bool json) {
  using Clock = std::chrono::steady_clock;
  Json request = trace_request(flags);
  request["id"] = ask(socket, request).at("id");
  std::cerr << fmt::format("tracing packets to {}, at most {} a second\n",
                           text(request.at("prefix")), flags.rate);
  const auto began = Clock::now();
  auto next_count = began + between_counts_left_out;
  std::uint64_t shown = 0;
  std::uint64_t left_out = 0;
  for (bool is_done = false; !is_done && std::cout.flush();) {
    std::this_thread::sleep_for(between_readings);
    const Json reading = ask(socket, request);
    request["id"] = reading.at("id");
    if (reading.at("new"))
      print_omission("gap", {}, "the trace had lapsed, and starts again", json);
    for (const Json& packet : reading.at("packets")) {
      if (shown == flags.count) break;
      print_traced(packet, packet_text(packet), json);
      ++shown;
    }
    left_out += reading.at("left_out").get<std::uint64_t>();
    is_done = shown == flags.count || (flags.duration && Clock::now() >= began + *flags.duration);
    if (left_out == 0 || (!is_done && Clock::now() < next_count)) continue;
    print_omission("left_out", left_out, fmt::format("{} left out, over --rate", left_out), json);
    left_out = 0;
    next_count = Clock::now() + between_counts_left_out;
  }
  ask(socket, {{"command", "trace end"}, {"id", request.at("id")}});
}

}  // namespace

void add_trace(cli::Command root) {
  cli::Command trace =
      root.subcommand("trace", "Show what the kernel decides for live packets, until Ctrl-C");
  auto& flags = trace.state<TraceFlags>();
  trace.option("ADDRESS", flags.destination, "Their destination, or a prefix").required();
  trace.option("--dscp", flags.dscp, "Only those with this DSCP").between(0, 63);
  trace.option("--rate", flags.rate, "Show at most so many a second, and count the rest")
      .between(1, dataplane::Tracer::highest_rate);
  trace.option("--count", flags.count, "Stop after so many").between(1, UINT32_MAX);
  trace.option("--duration", flags.duration, "Stop after this time");
  trace.action([&flags, &socket = root.globals().socket, &json = trace.json_flag()] {
    trace_packets(socket, flags, json);
  });
}

}  // namespace byway::control
