#include "control/ospf/lsa.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cstdlib>

namespace byway::ospf {
namespace {

constexpr int max_age_diff = 900;
constexpr std::uint16_t do_not_age = 0x8000;

struct CodePoint {
  Kind kind;
  std::uint16_t v2_type;  // 0: none
  std::uint8_t opaque_type;
  std::uint16_t v3_type;
};

// The extension has a private opaque type, and the U-bit with experimental function code 8177.
constexpr std::array<CodePoint, 9> code_points{{
    {Kind::router, 1, 0, 0x2001},
    {Kind::network, 2, 0, 0x2002},
    {Kind::summary, 3, 0, 0x2003},
    {Kind::boundary_summary, 4, 0, 0x2004},
    {Kind::external, 5, 0, 0x4005},
    {Kind::link, 0, 0, 0x0008},
    {Kind::intra_area_prefix, 0, 0, 0x2009},
    {Kind::grace, 9, 3, 0x000b},
    {Kind::extension, 10, 177, 0xbff1},
}};

Kind v2_kind(std::uint32_t type, std::uint32_t id) {
  if (type == 0) return Kind::invalid;
  for (const CodePoint& code : code_points) {
    if (code.v2_type == type && (code.opaque_type == 0 || code.opaque_type == id >> 24)) {
      return code.kind;
    }
  }
  switch (type) {
    case 9: return Kind::other_link_scope;
    case 10: return Kind::other_area_scope;
    case 11: return Kind::other_as_scope;
    default: return Kind::invalid;
  }
}

// RFC 5340, appendix A.4.2.1. Without the U-bit, an unknown type stays on its link.
Kind v3_kind(std::uint16_t type) {
  for (const CodePoint& code : code_points) {
    if (code.v3_type == type) return code.kind;
  }
  constexpr std::array by_scope{Kind::other_link_scope, Kind::other_area_scope,
                                Kind::other_as_scope, Kind::invalid};
  const Kind kind = by_scope.at(type >> 13 & 3);
  return (type & 0x8000) != 0 || kind == Kind::invalid ? kind : Kind::other_link_scope;
}

struct FletcherSums {
  std::int64_t c0 = 0;
  std::int64_t c1 = 0;
};

// Over all but the age (RFC 2328, section 12.1.7).
FletcherSums fletcher_sums(const Lsa& lsa) {
  Writer header;
  write_lsa_header(lsa.header, header);
  FletcherSums sums;
  for (const ByteView part : {header.view().subspan(2), ByteView{lsa.body}}) {
    for (const std::uint8_t byte : part) {
      sums.c0 += byte;
      sums.c1 += sums.c0;
    }
  }
  return {sums.c0 % 255, sums.c1 % 255};
}

}  // namespace

LsaKey key_from_wire(Family family, std::uint32_t type, RouterId router, std::uint32_t id,
                     IfIndex link) {
  // A request has 32 bits for the type. OSPFv3 reserves the upper half, and OSPFv2 has no type 0.
  const auto short_type =
      static_cast<std::uint16_t>(family == Family::ipv4 && type > 0xff ? 0 : type);
  const Kind kind = family == Family::ipv4 ? v2_kind(short_type, id) : v3_kind(short_type);
  return {kind, short_type, router, id, has_link_scope(kind) ? link : IfIndex{}};
}

LsaKey make_key(Family family, Kind kind, RouterId router, std::uint32_t id, IfIndex link) {
  const auto* const code = std::ranges::find(code_points, kind, &CodePoint::kind);
  assert(code != code_points.end());
  if (family == Family::ipv6) return {kind, code->v3_type, router, id, link};
  return {kind, code->v2_type, router, std::uint32_t{code->opaque_type} << 24 | id, link};
}

LsaHeader read_lsa_header(Family family, IfIndex link, Reader& in) {
  LsaHeader header;
  header.age = std::min(static_cast<std::uint16_t>(in.u16() & ~do_not_age), max_age);
  if (family == Family::ipv4) header.options = in.u8();
  const std::uint16_t type = family == Family::ipv4 ? in.u8() : in.u16();
  const std::uint32_t id = in.u32();
  header.key = key_from_wire(family, type, RouterId{in.u32()}, id, link);
  header.sequence = static_cast<std::int32_t>(in.u32());
  header.checksum = in.u16();
  header.length = in.u16();
  return header;
}

void write_lsa_header(const LsaHeader& header, Writer& out) {
  out.u16(header.age);
  // OSPFv2's options stand where OSPFv3 has the high byte of the type.
  out.u16(static_cast<std::uint16_t>(header.options << 8 | header.key.type));
  out.u32(header.key.id);
  out.u32(raw(header.key.router));
  out.u32(static_cast<std::uint32_t>(header.sequence));
  out.u16(header.checksum);
  out.u16(header.length);
}

// RFC 905, annex B.
Lsa make_lsa(LsaHeader header, Bytes body) {
  assert(lsa_header_size + body.size() <= 0xffff);
  header.length = static_cast<std::uint16_t>(lsa_header_size + body.size());
  header.checksum = 0;
  Lsa lsa{header, std::move(body)};
  const FletcherSums sums = fletcher_sums(lsa);
  const std::int64_t bytes_after_x = header.length - 17;
  const auto check_byte = [](std::int64_t value) {
    value %= 255;
    return value <= 0 ? value + 255 : value;
  };
  const std::int64_t x = check_byte(bytes_after_x * sums.c0 - sums.c1);
  lsa.header.checksum = static_cast<std::uint16_t>(x << 8 | check_byte(-sums.c0 - x));
  return lsa;
}

bool has_valid_checksum(const Lsa& lsa) {
  const FletcherSums sums = fletcher_sums(lsa);
  return sums.c0 == 0 && sums.c1 == 0;
}

std::strong_ordering compare_instances(const LsaHeader& a, const LsaHeader& b) {
  if (a.sequence != b.sequence) return a.sequence <=> b.sequence;
  if (a.checksum != b.checksum) return a.checksum <=> b.checksum;
  if (a.age == max_age || b.age == max_age) return a.age <=> b.age;
  if (std::abs(a.age - b.age) > max_age_diff) return b.age <=> a.age;
  return std::strong_ordering::equal;
}

}  // namespace byway::ospf
