#include "control/dataplane/class_maps.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include <algorithm>
#include <span>

namespace byway::dataplane {
namespace {

static_assert(config::most_rules == bpf::MAX_RULES);

std::uint64_t dscps_of(const rib::ClassSet& classes, const rib::Forwarding& forwarding) {
  std::uint64_t dscps = 0;
  for (std::size_t dscp = 0; dscp < forwarding.class_of_dscp.size(); ++dscp) {
    if (classes[raw(forwarding.class_of_dscp[dscp])]) dscps |= std::uint64_t{1} << dscp;
  }
  return dscps;
}

std::uint64_t strict_dscps(const rib::Forwarding& forwarding) {
  rib::ClassSet strict = forwarding.strict;
  for (const auto& [port, classes] : forwarding.barred) strict |= classes;
  return dscps_of(strict, forwarding);
}

bpf::class_rule rule_entry(const config::Match& match, const config::Class& of) {
  const config::PortRange from = match.source_ports.value_or(config::PortRange{});
  const config::PortRange to = match.destination_ports.value_or(config::PortRange{});
  bpf::class_rule rule{.source = masked(match.source),
                       .destination = masked(match.destination),
                       .source_ports = {from.first, from.last},
                       .destination_ports = {to.first, to.last},
                       .dscp = of.is_expedited() ? config::expedited_dscp : of.dscp.front(),
                       .strict = of.strict,
                       .families = bpf::RULE_IPV4 | bpf::RULE_IPV6,
                       .names_protocol = match.protocol.has_value(),
                       .protocol = match.protocol.value_or(0),
                       .names_ports = match.source_ports || match.destination_ports};
  for (const std::uint8_t dscp : of.dscp) rule.kept_dscps |= std::uint64_t{1} << dscp;
  if (const auto& prefix = match.source ? match.source : match.destination) {
    rule.families = prefix->family() == Family::ipv4 ? bpf::RULE_IPV4 : bpf::RULE_IPV6;
  }
  return rule;
}

std::vector<rib::SentBytes> for_each_processor() {
  return std::vector<rib::SentBytes>(libbpf_num_possible_cpus());
}

}  // namespace

bpf::masked_address masked(const std::optional<Prefix>& prefix) {
  bpf::masked_address entry{};
  if (!prefix) return entry;
  const Address address = prefix->address();
  std::memcpy(entry.address, address.bytes().data(), address.bytes().size());
  std::array<std::uint8_t, sizeof entry.mask> mask{};
  for (unsigned bit = 0; bit < prefix->length(); ++bit) mask[bit / 8] |= 0x80U >> bit % 8;
  std::memcpy(entry.mask, mask.data(), mask.size());
  return entry;
}

ClassMaps::ClassMaps(Program& program) : program_{program}, policies_{program.port_policies_fd()} {
  wanted_ = policies_.read_back();
}

void ClassMaps::prepare(const PortPolicies& ports, const rib::Forwarding& forwarding) {
  write_ports(ports, forwarding, true);
}

void ClassMaps::write(const PortPolicies& ports, const rib::Forwarding& forwarding,
                      const std::vector<config::Class>& classes) {
  std::vector<bpf::class_rule> rules;
  for (const config::Class& entry : classes) {
    for (const config::Match& match : entry.match) rules.push_back(rule_entry(match, entry));
  }
  // After a reload the routes come a moment later than the rules, which wait for their bars.
  const std::uint64_t strict = strict_dscps(forwarding);
  if (std::ranges::none_of(
          rules, [&](const auto& rule) { return rule.strict && (strict >> rule.dscp & 1) == 0; })) {
    write_rules(rules);
  }
  write_ports(ports, forwarding, false);
}

void ClassMaps::write_ports(const PortPolicies& ports, const rib::Forwarding& forwarding,
                            bool keep_bars) {
  bpf::settings& settings = program_.settings();
  const Policies::Content before = std::exchange(wanted_, {});
  bool any_untrusted = false;
  bool any_queues = false;
  for (const auto& [index, port] : ports) {
    if (wanted_.size() == bpf::MAX_PORTS) break;
    bpf::port_policy& policy = wanted_[index] = {.has_ingress = port.has_ingress,
                                                 .classifies = port.edge || !port.trusted,
                                                 .trusted = port.trusted,
                                                 .has_queues = port.has_queues,
                                                 .is_edge = port.edge,
                                                 .linux_forwards = port.linux_forwards};
    if (const auto bar = forwarding.barred.find(index); bar != forwarding.barred.end()) {
      policy.barred_dscps = dscps_of(bar->second, forwarding);
    }
    if (keep_bars && before.contains(index)) policy.barred_dscps |= before.at(index).barred_dscps;
    any_untrusted = any_untrusted || !port.trusted;
    any_queues = any_queues || port.has_queues;
  }
  policies_.assign(wanted_);
  const auto same_port = [](const auto& a, const auto& b) { return a.first == b.first; };
  if (!std::ranges::equal(before, wanted_, same_port)) make_counters();

  const bool any_class = ~dscps_of(rib::ClassSet{1}, forwarding) != 0;
  publish(settings.strict_dscps,
          strict_dscps(forwarding) | (keep_bars ? settings.strict_dscps : 0));
  publish(settings.has_queues, any_queues);
  publish(settings.watches_departures, any_class || any_queues || settings.strict_dscps != 0);
  publish(settings.classifies, any_untrusted || (settings.rule_span & 0xffff) != 0);
}

void ClassMaps::write_rules(const std::vector<bpf::class_rule>& rules) {
  std::uint32_t& span = program_.settings().rule_span;
  const std::size_t in_use = span >> 16 == 0 ? 0 : bpf::MAX_RULES;
  const std::span<const bpf::class_rule> present{
      &program_.class_rules[in_use], std::min<std::size_t>(span & 0xffff, bpf::MAX_RULES)};
  if (std::ranges::equal(present, rules, same_bytes<bpf::class_rule>)) return;
  const std::size_t other = bpf::MAX_RULES - in_use;
  std::ranges::copy(rules, &program_.class_rules[other]);
  publish(span, static_cast<std::uint32_t>(other << 16 | rules.size()));
  program_.wait_for_readers();  // of the old rules, whose bars and whose half may then go
}

void ClassMaps::make_counters() {
  std::vector<IfIndex> gone;
  IfIndex port{};
  const int fd = program_.sent_fd();
  for (bool more = next_key(fd, nullptr, &port); more; more = next_key(fd, &port, &port)) {
    if (!wanted_.contains(port)) gone.push_back(port);
  }
  for (const IfIndex index : gone) erase_entry(fd, &index);
  const auto zeros = for_each_processor();
  for (const auto& entry : wanted_)
    bpf_map_update_elem(fd, &entry.first, zeros.data(), BPF_NOEXIST);
}

void ClassMaps::audit() {
  policies_.read_back();
  policies_.assign(wanted_);
  make_counters();
}

rib::SentBytes ClassMaps::sent(IfIndex port) const {
  static_assert(sizeof(rib::SentBytes) == sizeof(bpf::sent_bytes));
  auto processors = for_each_processor();
  find_entry(program_.sent_fd(), &port, processors.data());
  rib::SentBytes sum{};
  for (const rib::SentBytes& counts : processors) {
    std::ranges::transform(sum, counts, sum.begin(), std::plus{});
  }
  return sum;
}

}  // namespace byway::dataplane
