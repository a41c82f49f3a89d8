// Writes the uplinks' maps, and keeps conntrack in step with them.
#pragma once

#include "control/dataplane/uplink_flows.h"
#include "control/dataplane/uplink_routing.h"

namespace byway::dataplane {

// A bar holds for a whole port, so these are the classes that none of its families admits.
std::map<IfIndex, rib::ClassSet> barred_ports(const rib::Uplinks& uplinks);

class UplinkMaps {
 public:
  explicit UplinkMaps(const Program& program);

  // What adopted maps say: which ways lived, and which classes had chosen them.
  [[nodiscard]] std::vector<rib::UplinkWay> remembered() const;

  void write(const rib::Uplinks& wanted, const rib::Forwarding& forwarding,
             const netlink::Links& links);
  // Those whose default route is the uplinks'. While none lives, one of our own routes may have it.
  [[nodiscard]] rib::FamilySet steered() const { return steered_; }
  [[nodiscard]] UplinkRouting routing(const config::Dataplane& settings,
                                      const netlink::Links& links) const;
  // Once the routes have changed: deletes the NAT bindings to addresses that are no longer in use.
  void release_bindings();
  // Writes again what has been deleted from `uplink_owners`.
  void audit();

  // From the maps: the interface that a class's new flows take. Empty if they are dropped.
  [[nodiscard]] std::string chosen(Family family, rib::ClassId class_id) const;
  [[nodiscard]] std::uint32_t flow_count(const std::string& interface, Family family) const;
  [[nodiscard]] std::uint64_t bindings_released() const { return bindings_released_; }

  [[nodiscard]] bool owners_fit() const { return owners_fit_; }

  UplinkFlows flows;

 private:
  [[nodiscard]] std::string name_of(std::size_t slot) const;
  [[nodiscard]] std::optional<std::uint8_t> slot_of(const std::string& interface) const;
  [[nodiscard]] std::optional<std::uint8_t> owner_of(const Address& address) const;
  void write_ports(const netlink::Links& links);
  void write_owners();
  void write_choice(Family family);
  void adopt_connections();

  SharedArray<bpf::uplink> uplinks_;
  SharedArray<bpf::uplink_choice> choices_;
  HashMap<bpf::uplink_owner, std::uint8_t> owners_;
  rib::Uplinks wanted_;
  std::array<rib::ClassId, 64> class_of_dscp_{};
  rib::FamilySet steered_;
  rib::FamilySet has_way_out_;
  std::map<Prefix, bool> may_be_bound_;  // by source
  std::uint64_t bindings_released_ = 0;
  bool owners_fit_ = true;
};

}  // namespace byway::dataplane
