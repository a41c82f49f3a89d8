// Reads [bgp], with its neighbours and RPKI caches.
#include <fmt/core.h>

#include <algorithm>

#include "control/config/sections.h"

namespace byway::config {
namespace {

constexpr Asn transition_as = 23456;                // RFC 6793
constexpr std::size_t longest_tcp_md5_secret = 80;  // Linux's limit
constexpr std::size_t most_rpki_caches = 8;
// A full table for each of nine classes fits.
constexpr std::uint32_t usual_max_prefixes = 10'000'000;

Asn read_asn(const Value& value) {
  const Asn as = value.integer(1U, UINT32_MAX - 1);
  if (as == transition_as) value.fail("23456 stands in for 4-byte numbers, and names no AS");
  return as;
}

void read_flag(const Value& table, std::string_view key, bool& flag) {
  if (const auto value = table.find(key)) flag = value->boolean();
}

std::chrono::seconds read_whole_seconds(const Value& value, Duration low, Duration high) {
  const Duration time = value.duration(low, high);
  if (time % 1s != 0s) value.expected("whole seconds");
  return std::chrono::duration_cast<std::chrono::seconds>(time);
}

void read_transport(const Value& table, bool is_internal, BgpNeighbor::Session& session) {
  if (is_internal && session.interface.empty()) session.hops = 255;
  if (const auto value = table.find("multihop")) {
    session.hops = value->integer<std::uint8_t>(1, 255);
    if (session.hops > 1 && !session.interface.empty()) {
      value->fail("a neighbour that is named with its interface is one hop away");
    }
  }
  if (const auto value = table.find("source")) {
    const Address source = value->parsed(Address::parse, "an address of this router");
    if (source.family() != session.address.family() || source.is_multicast() ||
        source.is_unspecified()) {
      value->expected("a unicast address of the neighbour's family");
    }
    session.source = source;
  }
  read_flag(table, "gtsm", session.gtsm);
  if (const auto value = table.find("secret")) {
    session.secret = value->text();
    if (session.secret.empty() || session.secret.size() > longest_tcp_md5_secret) {
      value->expected(fmt::format("1 to {} bytes", longest_tcp_md5_secret));
    }
  }
}

void read_capabilities(const Value& table, BgpNeighbor::Session& session) {
  if (const auto value = table.find("hold")) {
    session.hold = read_whole_seconds(*value, 0s, 65535s);
    if (session.hold > 0s && session.hold < 3s) value->expected("\"0s\" for none, or at least 3s");
  }
  if (const auto value = table.find("families")) {
    for (const Value& item : value->list("a list such as [\"ipv4\", \"ipv6\"]")) {
      session.carries[index_of(item.choice<Family>({"ipv4", "ipv6"}))] = true;
    }
    if (session.carries == PerFamily{}) value->fail("a session carries at least one");
  } else {
    session.carries[index_of(session.address.family())] = true;
  }
  if (const auto value = table.find("add-path")) {
    const auto bits = value->choice<unsigned>({"none", "receive", "send", "both"});
    session.receives_paths = (bits & 1) != 0;
    session.sends_paths = (bits & 2) != 0;
  }
}

BgpNeighbor::Session read_bgp_session(const Value& table, Asn own_as) {
  BgpNeighbor::Session session;
  std::tie(session.address, session.interface) = read_neighbor_address(table.require("address"));
  session.as = read_asn(table.require("as"));
  read_transport(table, session.as == own_as, session);
  read_capabilities(table, session);
  read_flag(table, "enabled", session.enabled);
  read_flag(table, "passive", session.passive);
  read_flag(table, "check-first-as", session.checks_first_as);
  read_flag(table, "reflector-client", session.reflector_client);
  if (session.reflector_client && session.as != own_as) {
    table.require("reflector-client").fail("only a neighbour in our own AS can be a client");
  }
  return session;
}

void read_session_qos(const Value& table, const Bgp& bgp, BgpNeighbor::Session& session) {
  if (const auto value = table.find("qos"); value && value->boolean()) {
    if (session.as != bgp.as && session.hops > 1) {
      value->fail("a neighbour in another AS must be one hop away, or its link cannot be measured");
    }
    if (table.find("add-path")) value->fail("it uses ADD-PATH for the classes: remove add-path");
    session.qos = bgp.qos.codes;
    session.receives_paths = session.sends_paths = true;
  }
  if (const auto value = table.find("qos-address")) {
    if (!session.qos) value->fail("it needs qos = true");
    const Address address = value->parsed(Address::parse, "an address of this router");
    if (address.family() != session.address.family() || address.is_multicast() ||
        address.is_unspecified() || address.is_link_local() || address.is_loopback()) {
      value->expected("a routable address of the neighbour's family");
    }
    session.qos_address = address;
  }
}

BgpQos read_bgp_qos(const Value& table) {
  table.allow({"peer-attribute", "nlri-attribute", "formula", "margin", "link-threshold",
               "route-threshold", "max-probed"});
  BgpQos qos;
  for (const auto& [key, code] :
       {std::pair{"peer-attribute", &qos.codes.peer}, {"nlri-attribute", &qos.codes.nlri}}) {
    // The lower ones are assigned, and others' experiments meet at 255.
    if (const auto value = table.find(key)) *code = value->integer<std::uint8_t>(129, 254);
  }
  if (qos.codes.peer == qos.codes.nlri) table.fail("the two attributes need different codes");
  if (const auto value = table.find("formula")) {
    qos.formula = value->choice<BgpQos::Formula>({"thesis", "eq-bgp"});
  }
  for (const auto& [key, share] : {std::pair{"margin", &qos.margin},
                                   {"link-threshold", &qos.link_threshold},
                                   {"route-threshold", &qos.route_threshold}}) {
    if (const auto value = table.find(key)) *share = value->number(0, 1);
  }
  if (const auto value = table.find("max-probed")) qos.max_probed = value->integer(0U, 1000U);
  return qos;
}

std::optional<Filter> read_bgp_filter(const Value& name, const Filters& filters, const Bgp& bgp) {
  auto filter = find_filter(name, filters);
  const auto validates = [](const Filter::Rule& rule) { return rule.when.rpki.has_value(); };
  if (filter && bgp.caches.empty() && std::ranges::any_of(filter->rules, validates)) {
    name.fail("this filter matches on rpki, but there is no [[bgp.rpki]] to ask");
  }
  return filter;
}

BgpNeighbor read_bgp_neighbor(const Value& table, const Filters& filters, const Bgp& bgp) {
  table.allow({"address",
               "as",
               "import",
               "export",
               "qos",
               "enabled",
               "passive",
               "source",
               "multihop",
               "gtsm",
               "secret",
               "hold",
               "connect-retry",
               "families",
               "add-path",
               "reflector-client",
               "next-hop-self",
               "default-route",
               "max-prefixes",
               "bfd",
               "check-first-as",
               "qos-address"});
  BgpNeighbor neighbor{.session = read_bgp_session(table, bgp.as)};
  read_session_qos(table, bgp, neighbor.session);
  if (neighbor.session.as != bgp.as)
    neighbor.imports = neighbor.exports.filter = Filter{};  // RFC 8212
  if (const auto name = table.find("import"))
    neighbor.imports = read_bgp_filter(*name, filters, bgp);
  if (const auto name = table.find("export")) {
    neighbor.exports.filter = read_bgp_filter(*name, filters, bgp);
  }
  read_flag(table, "next-hop-self", neighbor.exports.next_hop_self);
  read_flag(table, "default-route", neighbor.exports.default_route);
  neighbor.max_prefixes = usual_max_prefixes;
  if (const auto value = table.find("max-prefixes")) {
    neighbor.max_prefixes = value->integer(1U, UINT32_MAX);
  }
  if (const auto value = table.find("connect-retry")) {
    neighbor.connect_retry = value->duration(1s, 1h);
  }
  if (const auto value = table.find("bfd")) {
    const Detection detection = read_detection(*value);
    if (detection.kind == Detection::Kind::none) return neighbor;
    if (neighbor.session.hops > 1) {
      value->fail("BFD runs over one hop only; inside the AS, say so with multihop = 1");
    }
    neighbor.bfd = {detection.interval, detection.multiplier};
  }
  return neighbor;
}

void read_bgp_neighbors(const Value& entries, const Filters& filters, Bgp& bgp) {
  for (const Value& table : entries.list("entries that each begin with [[bgp.neighbor]]")) {
    if (bgp.neighbors.size() == max_bgp_neighbors) {
      table.fail(fmt::format("there may be at most {}", max_bgp_neighbors));
    }
    BgpNeighbor neighbor = read_bgp_neighbor(table, filters, bgp);
    const BgpNeighbor::Session& fresh = neighbor.session;
    for (const BgpNeighbor& earlier : bgp.neighbors) {
      if (earlier.session.address != fresh.address) continue;
      if (earlier.session.interface == fresh.interface || !fresh.address.is_link_local()) {
        table.require("address").fail(fmt::format("duplicate neighbour {}", neighbor.name()));
      }
      // The listening socket has one key for each address.
      if (earlier.session.secret != fresh.secret) {
        table.require("address").fail("neighbours with one address must have one secret");
      }
    }
    bgp.neighbors.push_back(std::move(neighbor));
  }
}

std::vector<RpkiCache> read_caches(const Value& entries) {
  std::vector<RpkiCache> caches;
  for (const Value& table : entries.list("entries that each begin with [[bgp.rpki]]")) {
    table.allow({"address", "port"});
    const Value address = table.require("address");
    RpkiCache cache{address.parsed(Address::parse, "an address")};
    if (cache.address.is_unspecified() || cache.address.is_multicast() ||
        cache.address.is_link_local()) {
      address.expected("a unicast address that is not link-local");
    }
    if (const auto value = table.find("port")) cache.port = value->integer<std::uint16_t>(1, 65535);
    if (std::ranges::count(caches, cache) > 0) address.fail("duplicate cache");
    if (caches.size() == most_rpki_caches) {
      table.fail(fmt::format("there may be at most {}", most_rpki_caches));
    }
    caches.push_back(cache);
  }
  return caches;
}

Bgp::Redistribution read_bgp_source(const Value& value, const Filters& filters, const Bgp& bgp) {
  const auto source = [](const Value& word) {
    return word.choice<Bgp::Redistribution::Source>(
        {"connected", "static", "kernel", "ospf", "dv"});
  };
  if (!value.is_table()) return {source(value)};
  value.allow({"source", "filter"});
  Bgp::Redistribution entry{source(value.require("source"))};
  if (const auto name = value.find("filter")) entry.filter = read_bgp_filter(*name, filters, bgp);
  return entry;
}

void read_bgp_preferences(const Value& value, Bgp& bgp) {
  if (!value.is_table()) value.expected("{ external = 20, internal = 200 }");
  value.allow({"external", "internal"});
  if (const auto number = value.find("external")) {
    bgp.external_preference = number->integer<Preference>(1, 255);
  }
  if (const auto number = value.find("internal")) {
    bgp.internal_preference = number->integer<Preference>(1, 255);
  }
}

}  // namespace

std::string BgpNeighbor::name() const {
  return to_string(session.address) + (session.interface.empty() ? "" : '%' + session.interface);
}

bool Bgp::uses_qos() const {
  return std::ranges::any_of(neighbors,
                             [](const auto& each) { return each.session.qos.has_value(); });
}

Bgp read_bgp(const Value& table, const Filters& filters) {
  table.allow({"as", "announce", "redistribute", "cluster-id", "multipath", "preference",
               "graceful-restart", "restart-time", "neighbor", "rpki", "qos"});
  Bgp bgp{.as = read_asn(table.require("as"))};
  if (const auto value = table.find("qos")) bgp.qos = read_bgp_qos(*value);
  if (const auto value = table.find("rpki")) bgp.caches = read_caches(*value);
  if (const auto value = table.find("announce")) {
    for (const Value& item : value->list("a list such as [\"198.18.0.0/24\"]")) {
      bgp.announce.push_back(read_prefix(item));
    }
  }
  if (const auto value = table.find("redistribute")) {
    for (const Value& item : value->list("a list such as [\"static\"]")) {
      bgp.redistribute.push_back(read_bgp_source(item, filters, bgp));
    }
  }
  if (const auto value = table.find("cluster-id")) bgp.cluster_id = read_router_id(*value);
  if (const auto value = table.find("multipath")) bgp.multipath = value->integer(1U, 16U);
  if (const auto value = table.find("preference")) read_bgp_preferences(*value, bgp);
  read_flag(table, "graceful-restart", bgp.graceful_restart);
  if (const auto value = table.find("restart-time")) {
    bgp.restart_time = read_whole_seconds(*value, 1s, 4095s);
  }
  if (const auto value = table.find("neighbor")) read_bgp_neighbors(*value, filters, bgp);
  return bgp;
}

}  // namespace byway::config
