// The files of the state folder: restart.bin, the journal, and the record of a reload on trial.
#include "tools/fuzz/state.h"

#include "control/daemon/log.h"
#include "control/daemon/reloader.h"
#include "control/dataplane/journal.h"
#include "control/net/checksum.h"
#include "tools/fuzz/ospf_neighbor.h"
#include "tools/fuzz/scratch.h"
#include "tools/fuzz/target.h"

namespace byway::fuzz {
namespace {

enum class StateFile : std::uint8_t { restart, journal, trial };

void read_restart_file(ByteView bytes) {
  std::ignore = router::decode_record(bytes);
  const auto record = mended_record(bytes);
  if (!record) return;
  const auto same = router::decode_record(encode(*record));
  require(same && same->memory == record->memory, "a memory comes back");
}

// It is only read: nothing here sets a sysctl. "HOST" stands for this boot and namespace.
void read_journal(std::string text) {
  static const std::string host = dataplane::boot_and_namespace();
  if (const std::size_t at = text.find("HOST"); at != std::string::npos) text.replace(at, 4, host);
  write_scratch("host.json", text);
  try {
    const dataplane::Journal journal{scratch_folder(), dataplane::Log{[](const Notice&) {}}};
  } catch (const std::runtime_error& error) {
    require(std::string_view{error.what()}.ends_with("only a later byway can read"), error.what());
  }
}

void read_trial_record(std::string_view text) {
  daemon::divert_log([](const Notice&) {});
  write_scratch("unconfirmed.json", text);
  daemon::starting_edition({"tried"}, "f", scratch_folder());
}

void run_state(ByteView input) {
  if (input.empty()) return;
  const ByteView content = input.subspan(1);
  switch (static_cast<StateFile>(input[0] % 3)) {
    case StateFile::restart: return read_restart_file(content);
    case StateFile::journal: return read_journal(std::string{text_of(content)});
    case StateFile::trial: return read_trial_record(text_of(content));
  }
}

std::vector<Bytes> state_seeds() {
  const Bytes journal = bytes_of(
      R"({"version":1,"host":"HOST","sysctls":{"net/ipv4/ip_forward":"0"},"clsact":[2,3]})");
  const Bytes trial =
      bytes_of(R"({"version":1,"tried":"tried","confirmed":"router-id='1.1.1.1'"})");
  return {input_of({{raw(StateFile::restart), sample_record()}}),
          input_of({{raw(StateFile::journal), journal}}),
          input_of({{raw(StateFile::trial), trial}})};
}

}  // namespace

Bytes sample_record() {
  const auto adjacency = [](unsigned n) {
    return rib::AdjacencyKey{IfIndex{n}, host_on(Family::ipv4, n, n)};
  };
  const marks::Vector onward{{host_on(Family::ipv4, 7, 3).to_u32(), router_number(4)}};
  const marks::Vector through{{host_on(Family::ipv4, 3, 1).to_u32(), router_number(3)}, onward[0]};
  const anycast::Member member{
      host_on(Family::ipv4, 2, 9), router_number(1), 1, anycast::State::up, false,
      {.shed = {router_number(3)}}};
  const router::Memory memory{
      .router_id = router_number(1),
      .tunnel_key = rib::TunnelKey{1},
      .had_neighbors = {true, true},
      .bfd = {{adjacency(2),
               {.local = host_on(Family::ipv4, 2, 1), .interval = 50ms, .resume = {1, 2}}}},
      .marks = {marks::Life{1},
                rib::Mark{2},
                {{{Family::ipv4, through}, {rib::Mark{1}, {adjacency(2)}}}},
                {{{adjacency(3), onward}, rib::Mark{5}}},
                {{adjacency(3), marks::Life{1}}}},
      .drained_interfaces = {"p3"},
      .numbers = {rib::RouterNumber{1}, rib::RouterNumber{1}},
      .members = {{Address::ipv4(0xc0000201), IfIndex{2}, member}}};
  return encode(router::Record{"host", memory});
}

Result<router::Record, router::RecordError> mended_record(ByteView bytes) {
  constexpr std::size_t checksum_at = 6;
  Writer file;
  file.append(bytes);
  if (bytes.size() >= checksum_at + 2) {
    file.patch_u16(checksum_at, 0);
    file.patch_u16(checksum_at, internet_checksum(file.view()));
  }
  return router::decode_record(file.view());
}

Target state_target() { return {"state", run_state, state_seeds}; }

}  // namespace byway::fuzz
