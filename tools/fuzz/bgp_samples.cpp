#include "tools/fuzz/bgp_samples.h"

#include "control/bgp/packing.h"
#include "control/bgp/qos_attributes.h"
#include "control/bgp/reports.h"
#include "tools/fuzz/target.h"

namespace byway::fuzz {

std::vector<Bytes> sample_updates(bgp::Asn sender, const Address& address,
                                  const bgp::Dialect& dialect) {
  const bgp::Attributes plain{.as_path = {{{.members = {sender == 65001 ? 9 : sender, 7}}}}};
  bgp::Attributes rich = plain;
  rich.as_path.segments.push_back({bgp::Segment::Type::set, {8, 4'200'000'000}});
  rich.med = rich.local_pref = 50;
  rich.atomic_aggregate = true;
  rich.aggregator = {4'200'000'000, RouterId{1}};
  rich.communities = {bgp::Community{0x00070001}, bgp::Community::graceful_shutdown};
  rich.large_communities = {{1, 2, 3}};
  rich.originator = RouterId{2};
  rich.cluster_list = {RouterId{3}};
  rich.opaque = {{16, Bytes(8, 1)}, {99, {1, 2}}};
  bgp::Attributes classed = plain;
  const bgp::Block bulk{1 << 8, {100'000}, {5'000}};
  const bgp::Block voice{bgp::DscpSet{1} << 46, {100'000}, {5'000}};
  add_qos(classed, {}, address, encode(bgp::QosNlri{.blocks = {bulk, voice}}));

  std::vector<Bytes> updates;
  for (const Family family : families) {
    const bool is_v4 = family == Family::ipv4;
    const std::array routes{
        bgp::Nlri{Prefix::parse(is_v4 ? "198.18.0.0/24" : "2001:db8::/48").value()},
        bgp::Nlri{Prefix{Address::any(family), 0}}};
    const bgp::NextHop next_hop =
        is_v4 ? bgp::NextHop{address}
              : bgp::NextHop{Address::parse("fd00::2").value(), Address::parse("fe80::2")};
    for (const bgp::Attributes& attributes : {plain, rich, classed}) {
      Writer out;
      pack_announcements(out, dialect, attributes, next_hop, routes);
      updates.push_back(out.finish());
    }
    Writer out;
    pack_withdrawals(out, dialect, family, std::span{routes}.last(1));
    updates.push_back(out.finish());
    updates.push_back(bgp::end_of_rib(family));
  }
  return updates;
}

void report_routes(const bgp::Table& table) {
  table.nodes().for_each([&](bgp::NodeId node) {
    for (const bgp::PathReport& path : report_route(table, node).paths) {
      require_printable(to_string(path.attributes.as_path) + path.reason);
    }
  });
}

}  // namespace byway::fuzz
