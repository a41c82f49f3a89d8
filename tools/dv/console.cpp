#include "tools/dv/console.h"

#include <fmt/core.h>

#include <cstring>
#include <filesystem>
#include <iostream>
#include <random>

#include "control/net/text.h"
#include "tools/control/graphviz.h"
#include "tools/dv/views.h"

namespace byway::dv {
namespace {

// Loopback has no MTU to speak of, and few large datagrams fit a socket's queue better.
constexpr std::size_t loopback_part_size = 32'000;

Origin fresh_origin(const Address& address) {
  std::random_device device;
  return {RouterId{address.family() == Family::ipv4 ? address.to_u32() : device()}, device()};
}

void print(const std::string& lines) { std::cout << lines << std::flush; }

// Its lines and tabs stay, but it cannot drive the terminal.
std::string as_lines(std::string_view payload) {
  std::string text;
  for (std::size_t end = 0; (end = payload.find_first_of("\n\t")) != std::string_view::npos;) {
    text += printable(payload.substr(0, end)) + payload[end];
    payload.remove_prefix(end + 1);
  }
  return text + printable(payload) + '\n';
}

}  // namespace

void warn(std::string_view text) { std::cerr << fmt::format("byway: {}\n", text); }

Console::Console(Time now, const Identity& identity, Sender sender)
    : address_{identity.address},
      sender_{std::move(sender)},
      engine_{fresh_origin(address_), 0s},
      relay_{address_, engine_.table(), std::random_device{}()} {
  engine_.configure(now,
                    {.rules = {identity.period, identity.ceiling},
                     .own = {{Prefix::host(address_), 0}},
                     .routes_to_neighbors = true,
                     .part_size = loopback_part_size},
                    effects_);
}

void Console::obey(Time now, const Order& order) {
  try {
    execute(now, order);
  } catch (const std::runtime_error& error) {
    warn(error.what());
  }
  carry_out(now);
}

void Console::execute(Time now, const Order& order) {
  const auto send = [&](Parcel::Kind kind) {
    relay_.send(now, kind, order.address, order.text, relayed_);
  };
  switch (order.verb) {
    using enum Order::Verb;
    case quit: has_quit_ = true; [[fallthrough]];
    case add:
    case del: return edit_links(now, order);
    case trace: return send(Parcel::Kind::trace);
    case data: return send(Parcel::Kind::data);
    case table: return send(Parcel::Kind::table);
    case update: return engine_.announce_now(now, effects_);
    case routes: return print(show_routes(engine_.table()));
    case links: return print(show_links(engine_));
    case counters: {
      Counters all = counters_;
      all.merge(Counters{engine_.counters()});
      all.merge(Counters{relay_.counters()});
      return print(show_counters(all));
    }
    case time: {
      const Duration left = engine_.next_period() > now ? engine_.next_period() - now : 0s;
      return print(fmt::format("{:.2f} seconds until the next update\n", left / 1.0s));
    }
    case clear: return print("\x1b[H\x1b[2J");
    case plot: return this->plot();
    case help: return print(help_text());
  }
}

void Console::edit_links(Time now, const Order& order) {
  Settings settings = engine_.settings();
  const NeighborKey key{{}, order.address};
  if (order.verb == Order::Verb::quit) {
    settings.links.clear();
  } else if (order.verb == Order::Verb::add) {
    settings.links[key] = {address_, order.weight};
  } else if (settings.links.erase(key) == 0) {
    throw InputError{"there is no link to " + to_string(order.address)};
  }
  engine_.configure(now, std::move(settings), effects_);
}

void Console::plot() const {
  const std::string file = fmt::format("dot/{}.pdf", to_string(address_));
  std::filesystem::create_directories("dot");
  control::draw(graph_of(address_, engine_), file);
  print(file + '\n');
}

void Console::on_datagram(Time now, const Datagram& datagram) {
  engine_.on_datagram(now, datagram, effects_);
  carry_out(now);
}

void Console::on_deadline(Time now) {
  engine_.expire(now, effects_);
  engine_.announce(now, effects_);
  carry_out(now);
}

Deadline Console::next_deadline() const {
  return earliest(engine_.next_deadline(), relay_.next_deadline());
}

void Console::carry_out(Time now) {
  Effects effects = std::exchange(effects_, {});
  if (effects.parcels.empty()) relay_.retry(now, relayed_);
  for (Parcel& parcel : effects.parcels) relay_.on_parcel(now, std::move(parcel), relayed_);
  Relay::Effects relayed = std::exchange(relayed_, {});

  for (const auto* datagrams : {&effects.datagrams, &relayed.datagrams}) {
    for (const Datagram& datagram : *datagrams) {
      if (sender_(datagram) || ++counters_["dv_send_errors"] > 1) continue;
      const char* const cause = std::strerror(errno);
      warn(fmt::format("cannot send to {}: {}", to_string(datagram.destination), cause));
    }
  }
  for (const auto* notices : {&effects.notices, &relayed.notices}) {
    for (const Notice& notice : *notices) {
      if (notice.level == Notice::Level::warning) warn(notice.text);
    }
  }
  for (const std::string& payload : relayed.payloads) print(as_lines(payload));
}

}  // namespace byway::dv
