#include "control/ospf/wire.h"

#include <array>

namespace byway::ospf {
namespace {

constexpr std::uint8_t init_flag = 4;
constexpr std::uint8_t more_flag = 2;
constexpr std::uint8_t master_flag = 1;

constexpr std::uint8_t version_of(Family family) { return family == Family::ipv4 ? 2 : 3; }

Hello read_hello(Family family, Reader& in) {
  Hello hello;
  if (family == Family::ipv4) {
    hello.mask = in.u32();
    hello.hello = std::chrono::seconds{in.u16()};
    hello.options = in.u8();
    hello.priority = in.u8();
    hello.dead = std::chrono::seconds{in.u32()};
  } else {
    hello.interface_id = in.u32();
    hello.priority = in.u8();
    hello.options = in.u24();
    hello.hello = std::chrono::seconds{in.u16()};
    hello.dead = std::chrono::seconds{in.u16()};
  }
  hello.dr = in.u32();
  hello.backup = in.u32();
  while (in.remaining() > 0) hello.neighbors.push_back(RouterId{in.u32()});
  return hello;
}

std::vector<LsaHeader> read_headers(Family family, IfIndex link, Reader& in) {
  std::vector<LsaHeader> headers;
  while (in.remaining() > 0) headers.push_back(read_lsa_header(family, link, in));
  return headers;
}

Description read_description(Family family, IfIndex link, Reader& in) {
  Description description;
  if (family == Family::ipv6) description.options = in.u32() & 0xffffff;
  description.mtu = in.u16();
  const std::uint8_t v2_options = in.u8();
  if (family == Family::ipv4) description.options = v2_options;
  const std::uint8_t flags = in.u8();
  description.init = (flags & init_flag) != 0;
  description.more = (flags & more_flag) != 0;
  description.master = (flags & master_flag) != 0;
  description.sequence = in.u32();
  description.headers = read_headers(family, link, in);
  return description;
}

Request read_request(Family family, IfIndex link, Reader& in) {
  Request request;
  while (in.remaining() > 0) {
    const std::uint32_t type = in.u32();
    const std::uint32_t id = in.u32();
    request.keys.push_back(key_from_wire(family, type, RouterId{in.u32()}, id, link));
  }
  return request;
}

std::optional<Message> read_update(Family family, IfIndex link, Reader& in) {
  Update update;
  for (std::uint32_t count = in.u32(); count > 0; --count) {
    const LsaHeader header = read_lsa_header(family, link, in);
    if (header.length < lsa_header_size) return std::nullopt;
    const ByteView body = in.take(header.length - lsa_header_size);
    update.lsas.push_back({header, Bytes(body.begin(), body.end())});
  }
  return update;
}

std::optional<Message> read_message(std::uint8_t type, Family family, IfIndex link, Reader& in) {
  switch (type) {
    case 1: return read_hello(family, in);
    case 2: return read_description(family, link, in);
    case 3: return read_request(family, link, in);
    case 4: return read_update(family, link, in);
    default: return Acknowledgment{read_headers(family, link, in)};
  }
}

struct MessageWriter {
  Family family;
  Writer& out;

  void operator()(const Hello& hello) const {
    const auto interval = static_cast<std::uint16_t>(hello.hello.count());
    const auto dead = static_cast<std::uint32_t>(hello.dead.count());
    if (family == Family::ipv4) {
      out.u32(hello.mask);
      out.u16(interval);
      out.u8(static_cast<std::uint8_t>(hello.options));
      out.u8(hello.priority);
      out.u32(dead);
    } else {
      out.u32(hello.interface_id);
      out.u8(hello.priority);
      out.u24(hello.options);
      out.u16(interval);
      out.u16(static_cast<std::uint16_t>(dead));
    }
    out.u32(hello.dr);
    out.u32(hello.backup);
    for (const RouterId neighbor : hello.neighbors) out.u32(raw(neighbor));
  }

  void operator()(const Description& description) const {
    if (family == Family::ipv6) out.u32(description.options);
    out.u16(description.mtu);
    out.u8(family == Family::ipv4 ? static_cast<std::uint8_t>(description.options) : 0);
    out.u8((description.init ? init_flag : 0) | (description.more ? more_flag : 0) |
           (description.master ? master_flag : 0));
    out.u32(description.sequence);
    for (const LsaHeader& header : description.headers) write_lsa_header(header, out);
  }

  void operator()(const Request& request) const {
    for (const LsaKey& key : request.keys) {
      out.u32(key.type);
      out.u32(key.id);
      out.u32(raw(key.router));
    }
  }

  void operator()(const Update& update) const {
    out.u32(static_cast<std::uint32_t>(update.lsas.size()));
    for (const Lsa& lsa : update.lsas) {
      write_lsa_header(lsa.header, out);
      out.append(lsa.body);
    }
  }

  void operator()(const Acknowledgment& acknowledgment) const {
    for (const LsaHeader& header : acknowledgment.headers) write_lsa_header(header, out);
  }
};

Address multicast_group(Family family, std::uint8_t number) {
  if (family == Family::ipv4) return Address::ipv4(0xe0000000 | number);
  std::array<std::uint8_t, 16> bytes{0xff, 0x02};
  bytes.back() = number;
  return Address::from_bytes(family, bytes);
}

}  // namespace

Address all_spf_routers(Family family) { return multicast_group(family, 5); }
Address all_d_routers(Family family) { return multicast_group(family, 6); }

const char* counter_name(WireError error) {
  constexpr std::array names{"ospf_bad_length", "ospf_bad_version", "ospf_bad_type",
                             "ospf_other_instance"};
  return names.at(raw(error));
}

Result<Packet, WireError> decode(const Datagram& datagram) {
  const Family family = datagram.source.family();
  const std::size_t header_size = packet_header_size(family);
  if (datagram.payload.size() < header_size) return WireError::bad_length;
  Reader header{datagram.payload};
  if (header.u8() != version_of(family)) return WireError::bad_version;
  const std::uint8_t type = header.u8();
  if (type < 1 || type > std::variant_size_v<Message>) return WireError::bad_type;
  const std::size_t length = header.u16();
  if (length < header_size || length > datagram.payload.size()) return WireError::bad_length;
  const RouterId router{header.u32()};
  const AreaId area{header.u32()};
  header.skip(2);
  // OSPFv2 has its Instance ID in the same place (RFC 6549).
  if (header.u8() != 0) return WireError::other_instance;

  Reader in{ByteView{datagram.payload}.subspan(header_size, length - header_size)};
  auto message = read_message(type, family, datagram.port, in);
  if (!message || in.overrun()) return WireError::bad_length;
  return Packet{router, area, std::move(*message)};
}

Bytes encode(Family family, const Packet& packet) {
  Writer out;
  out.u8(version_of(family));
  out.u8(static_cast<std::uint8_t>(packet.message.index() + 1));
  out.u16(0);
  out.u32(raw(packet.router));
  out.u32(raw(packet.area));
  out.zeros(packet_header_size(family) - out.size());
  std::visit(MessageWriter{family, out}, packet.message);
  out.patch_u16(2, static_cast<std::uint16_t>(out.size()));
  return out.finish();
}

}  // namespace byway::ospf
