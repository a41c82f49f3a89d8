#include "control/dataplane/anycast_flows.h"

#include <sys/random.h>

#include <bit>
#include <system_error>

namespace byway::dataplane {
namespace {

constexpr const char* flows_name = "anycast_flows";
// At the configured number, one pair of buckets in a million has to turn a flow away.
constexpr std::uint32_t flows_per_bucket = bpf::FLOW_WAYS / 4;
// Even the largest table is swept within an hour.
constexpr std::size_t buckets_per_sweep = 1024;

}  // namespace

void AnycastFlows::prepare(std::uint32_t flows) {
  const std::uint32_t size = flows / flows_per_bucket & ~1U;  // they go in pairs
  if (buckets_.size() == size) return;
  if (program_.entries(flows_name) == size && program_.settings().flow_buckets == size) {
    buckets_ = {program_.map_fd(flows_name), size};
    fresh_ = Descriptor{};
    return;
  }
  Descriptor table{program_.create_like(flows_name, flows_name, size)};
  if (!table) {
    throw std::system_error{errno, std::generic_category(), "cannot make the anycast flow table"};
  }
  buckets_ = {table.get(), size};
  fresh_ = std::move(table);
}

void AnycastFlows::install() {
  if (!fresh_) return;
  std::uint64_t secret = 0;
  if (getrandom(&secret, sizeof secret, 0) != sizeof secret) {
    throw std::system_error{errno, std::generic_category(), "getrandom"};
  }
  program_.replace(flows_name, "buckets_holder", std::move(fresh_));
  publish(program_.settings().flow_secret, secret);
  publish(program_.settings().flow_buckets, static_cast<std::uint32_t>(buckets_.size()));
}

void AnycastFlows::sweep() {
  for (std::size_t i = 0; i < std::min(buckets_per_sweep, buckets_.size()); ++i) {
    cursor_ = (cursor_ + 1) % buckets_.size();
    for (bpf::anycast_flow& flow : buckets_[cursor_].flows) {
      std::atomic_ref word{reinterpret_cast<std::uint64_t&>(flow)};
      std::uint64_t bits = word.load();
      // The clock is read after the word, or a pause here would make the flow seem from the future.
      if (bits != 0 && bpf::is_current(std::bit_cast<bpf::anycast_flow>(bits),
                                       observe(program_.settings().seconds)) == 0) {
        word.compare_exchange_strong(bits, 0);
      }
    }
  }
}

}  // namespace byway::dataplane
