#include "tools/fuzz/ospf_neighbor.h"

#include <fmt/core.h>

#include "control/ospf/extension.h"
#include "control/qos/extension.h"

namespace byway::fuzz {
namespace {

std::uint32_t options_in(Family family) {
  return ospf::e_bit | (family == Family::ipv4 ? ospf::o_bit : ospf::v6_bit | ospf::r_bit);
}

ospf::Lsa lsa_of(Family family, ospf::Kind kind, unsigned router, std::uint32_t id, Bytes body) {
  return ospf::make_lsa({make_key(family, kind, router_number(router), id)}, std::move(body));
}

Prefix prefix_of(Family family, unsigned number) {
  return Prefix::parse(family == Family::ipv4 ? fmt::format("198.18.{}.0/24", number)
                                              : fmt::format("2001:db8:{}::/48", number))
      .value();
}

// A router's own id for its link to another.
std::uint32_t link_id(Family family, unsigned from, unsigned to) {
  return family == Family::ipv4
             ? host_on(family, from == 4 || to == 4 ? from + to : from, from).to_u32()
             : to;
}

}  // namespace

Address host_on(Family family, unsigned port, unsigned host) {
  if (family == Family::ipv4) return Address::ipv4(0x0a000000 + (port << 8) + host);
  Writer bytes;
  bytes.u64(0xfe80ULL << 48);
  bytes.u64(host);
  return Address::from_bytes(family, bytes.view());
}

std::vector<InterfaceAddress> own_addresses_on(unsigned port) {
  const Address v4 = host_on(Family::ipv4, port, 1);
  const Address v6 = host_on(Family::ipv6, port, 1);
  return {{v4, {v4, 24}}, {v6, {v6, 64}}};
}

Datagram ospf_from(Family family, unsigned neighbor, ospf::Message message) {
  return {IfIndex{neighbor}, host_on(family, neighbor, neighbor), ospf::all_spf_routers(family), 1,
          encode(family, ospf::Packet{router_number(neighbor), {}, std::move(message)})};
}

std::vector<ospf::Message> greetings(Family family, unsigned neighbor, bool is_broadcast) {
  const std::uint32_t options = options_in(family);
  ospf::Hello hello{0xffffff00, 1, options, 1, 10s, 40s, 0, 0, {router_number(1)}};
  if (is_broadcast) {
    hello.dr = family == Family::ipv4 ? host_on(family, neighbor, neighbor).to_u32()
                                      : raw(router_number(neighbor));
  }
  return {hello, ospf::Description{1500, options, true, true, true, 7},
          ospf::Description{1500, options, false, false, true, 8}};
}

Bytes bytes_of(const ospf::Lsa& lsa) {
  Writer out;
  write_lsa_header(lsa.header, out);
  out.append(lsa.body);
  return out.finish();
}

ospf::Lsa mended_lsa(Family family, ByteView bytes) {
  Reader in{bytes};
  const ospf::LsaHeader header = ospf::read_lsa_header(family, {}, in);
  const ByteView body = in.take(std::min<std::size_t>(in.remaining(), 60'000));
  return make_lsa(header, {body.begin(), body.end()});
}

std::vector<ospf::Lsa> ring_database(Family family, std::uint32_t our_id_on_port_2,
                                     std::uint32_t our_id_on_port_3) {
  using enum ospf::Kind;
  const bool is_v2 = family == Family::ipv4;
  const std::uint32_t lan = link_id(family, 4, 5);
  const auto link_to = [&](unsigned from, unsigned to) {
    const std::uint32_t ours = from == 2 ? our_id_on_port_2 : our_id_on_port_3;
    return ospf::RouterLink{false, 10, link_id(family, from, to), router_number(to),
                            to == 1 ? ours : link_id(family, to, from)};
  };
  const ospf::RouterLink on_lan{true, 10, lan, router_number(4), lan};
  const std::map<unsigned, std::vector<ospf::RouterLink>> links{
      {2, {link_to(2, 1), link_to(2, 4)}},
      {3, {link_to(3, 1), link_to(3, 4)}},
      {4, {link_to(4, 2), link_to(4, 3), on_lan}},
      {5, {{true, 10, lan + 1, router_number(4), lan}}}};
  std::vector<ospf::Lsa> lsas;
  for (const auto& [number, its_links] : links) {
    const std::vector<ospf::PrefixEntry> prefixes{{prefix_of(family, number), 1}};
    ospf::RouterBody body{number == 4, number == 4, options_in(family), its_links};
    if (is_v2) body.stubs = prefixes;
    lsas.push_back(lsa_of(family, router, number, is_v2 ? raw(router_number(number)) : 0,
                          encode(family, body)));
    if (is_v2) continue;
    const ospf::IntraAreaPrefixBody more{lsas.back().header.key, prefixes};
    lsas.push_back(lsa_of(family, intra_area_prefix, number, 0, encode(more)));
  }
  const ospf::NetworkBody members{24, options_in(family), {router_number(4), router_number(5)}};
  lsas.push_back(lsa_of(family, network, 4, lan, encode(family, members)));
  lsas.push_back(
      lsa_of(family, external, 4, 0xc6120900, encode(ospf::External{prefix_of(family, 9)})));
  lsas.push_back(lsa_of(family, summary, 4, 0xc6120800,
                        is_v2 ? Bytes{255, 255, 255, 0, 0, 0, 0, 1}
                              : Bytes{0, 0, 0, 1, 32, 0, 0, 0, 0x20, 1, 0x0d, 0xb9}));
  lsas.push_back(lsa_of(family, boundary_summary, 4, 9, Bytes{0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 9}));
  if (!is_v2) {
    const ospf::LinkBody body{
        1, options_in(family), host_on(family, 2, 2), {{prefix_of(family, 7)}}};
    lsas.push_back(lsa_of(family, link, 2, 1, encode(body)));
  }
  return lsas;
}

std::vector<ospf::Lsa> extension_lsas(Family family, unsigned router, std::int32_t sequence,
                                      ByteView extension) {
  std::vector<ospf::Lsa> lsas;
  for (Bytes& part : ospf::split_extension(extension)) {
    const auto id = static_cast<std::uint32_t>(lsas.size());
    const ospf::LsaKey key = make_key(family, ospf::Kind::extension, router_number(router), id);
    lsas.push_back(ospf::make_lsa({.key = key, .sequence = sequence}, std::move(part)));
  }
  return lsas;
}

Bytes sample_extension(Family family, unsigned router) {
  qos::Extension extension{.classes = {qos::ClassHash{1}},
                           .tunnel_key = rib::TunnelKey{router},
                           .tunnel_addresses = {prefix_of(family, router).address()},
                           .order_step = 250ms,
                           .number = static_cast<rib::RouterNumber>(router)};
  for (const unsigned other : {1, 2, 3, 4}) {
    if ((router == 4) == (other == 1 || other == 4)) continue;
    qos::Figures& link = extension.links[link_id(family, router, other)];
    link = {.bandwidth = Bandwidth{1'000'000'000}, .risk_groups = {router + other}};
    if (other == 4) link.delay = 2ms;
    link.measured.neighbors[router_number(other)] = {qos::DelayFigure{}, qos::Loss{10}};
    link.measured.use[qos::any_class] = {};
  }
  return encode(extension);
}

}  // namespace byway::fuzz
