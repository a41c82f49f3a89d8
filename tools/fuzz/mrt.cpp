// MRT records, replayed into a table. The dump of that table must replay without a complaint.
#include "control/bgp/mrt.h"

#include "control/bgp/packing.h"
#include "tools/fuzz/bgp_samples.h"
#include "tools/fuzz/target.h"

namespace byway::bgp {
namespace {

// A step is a record without its time and length. Its verb is the type.
void replay_script(const fuzz::Script& script, Replay& replay) {
  for (const fuzz::Step& step : script) {
    Reader in{step.bytes};
    Writer header;
    header.u32(0);
    header.u16(step.verb);
    header.u16(in.u8());
    header.u32(static_cast<std::uint32_t>(in.remaining()));
    replay.apply(decode_mrt_header(header.view()), in.take(in.remaining()));
  }
}

fuzz::Step record_step(unsigned type, unsigned subtype, ByteView body) {
  fuzz::Step step{static_cast<std::uint8_t>(type), {body.begin(), body.end()}};
  step.bytes.insert(step.bytes.begin(), static_cast<std::uint8_t>(subtype));
  return step;
}

fuzz::Script dump_of(const Table& table) {
  Writer file;
  file.append(write_peer_index(table, 0));
  std::uint32_t sequence = 0;
  table.nodes().for_each([&](NodeId node) {
    write_rib_record(table, node, table.sources().size(), 0, sequence, file);
  });
  fuzz::Script script;
  for (Reader in{file.view()}; in.remaining() > 0;) {
    const MrtHeader header = decode_mrt_header(in.take(mrt_header_size));
    script.push_back(record_step(header.type, header.subtype, in.take(header.length)));
  }
  return script;
}

void run_replay(ByteView input) {
  Replay replay{1};
  replay_script(fuzz::script_of(input), replay);
  fuzz::report_routes(replay.table());
  Replay again{1};
  replay_script(dump_of(replay.table()), again);
  fuzz::require(!again.counters().contains("malformed"), "our own dump is well formed");
}

// RFC 6396, section 4.4.
fuzz::Step session_record(unsigned subtype, bool four_byte_as, ByteView content) {
  Writer out;
  for (const std::uint16_t as : std::array<std::uint16_t, 2>{65002, 65001}) {
    if (four_byte_as) out.u16(0);
    out.u16(as);
  }
  out.u32(afi_of(Family::ipv4));
  out.u64(0x0a000102'0a000101);
  out.append(content);
  return record_step(16, subtype, out.view());
}

// RFC 6396, section 4.2.
fuzz::Step old_dump_record() {
  const Bytes attributes = encode(Attributes{}, false, Address::ipv4(0x0a000102));
  Writer out;
  for (const std::uint32_t word : {0U, 0xc6120000U}) out.u32(word);
  out.u16(24 << 8 | 1);
  out.u64(0x0a000102);
  out.u16(65002);
  out.u16(static_cast<std::uint16_t>(attributes.size()));
  out.append(attributes);
  return record_step(12, 1, out.view());
}

std::vector<Bytes> replay_seeds() {
  std::vector<Bytes> seeds{fuzz::input_of({old_dump_record()})};
  for (const unsigned subtype : {1, 4, 9}) {
    const Dialect dialect{{}, subtype != 1, {subtype == 9, subtype == 9}};
    fuzz::Script script;
    for (const Bytes& update : fuzz::sample_updates(65002, Address::ipv4(0x0a000102), dialect)) {
      script.push_back(session_record(subtype, dialect.four_byte_as, update));
      seeds.push_back(fuzz::input_of({script.back()}));
      Replay replay{1};
      replay_script(script, replay);
      seeds.push_back(input_of(dump_of(replay.table())));
    }
    script.push_back(session_record(0, false, Bytes{0, 6, 0, 1}));
    seeds.push_back(input_of(script));
  }
  return seeds;
}

}  // namespace
}  // namespace byway::bgp

byway::fuzz::Target byway::fuzz::mrt_target() {
  return {"mrt", bgp::run_replay, bgp::replay_seeds};
}
