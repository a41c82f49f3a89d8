#include "control/router/memory.h"

#include "control/net/checksum.h"

namespace byway::router {
namespace {

constexpr std::uint32_t magic = 0x62797772;  // "bywr"
constexpr std::uint16_t format_version = 2;
constexpr std::size_t checksum_offset = 6;

// One description of the layout serves both directions. `Io` is a Saver or a Loader.
template <typename Io, typename Value>
void layout(Io& io, Value& value) {
  using Plain = std::remove_const_t<Value>;
  if constexpr (std::same_as<Plain, Record>) {
    io(value.host, value.memory);
  } else if constexpr (std::same_as<Plain, Memory>) {
    io(value.router_id, value.clock_offset, value.drained, value.tunnel_key, value.had_neighbors[0],
       value.had_neighbors[1], value.bfd, value.marks, value.drained_interfaces);
  } else if constexpr (std::same_as<Plain, anycast::LocalMember>) {
    io(value.group, value.port, value.member, value.has_key);
  } else if constexpr (std::same_as<Plain, anycast::Member>) {
    io(value.address, value.router, value.index, value.state, value.is_on_router, value.figures);
  } else if constexpr (std::same_as<Plain, anycast::Figures>) {
    io(value.load, value.sessions, value.capacity, value.last_resort, value.shed);
  } else if constexpr (std::same_as<Plain, bfd::Settings>) {
    io(value.local, value.interval, value.multiplier, value.min_echo_rx, value.resume.ours,
       value.resume.theirs);
  } else if constexpr (std::same_as<Plain, marks::Memory>) {
    io(value.life, value.next_mark, value.granted, value.held, value.lives);
  } else if constexpr (std::same_as<Plain, marks::Granted>) {
    io(value.mark, value.askers);
  } else if constexpr (std::same_as<Plain, marks::Suffix>) {
    io(value.family, value.steps);
  } else if constexpr (std::same_as<Plain, marks::Path>) {
    io(value.first, value.rest);
  } else if constexpr (std::same_as<Plain, marks::Step>) {
    io(value.link, value.router);
  } else if constexpr (std::same_as<Plain, rib::AdjacencyKey>) {
    io(value.port, value.gateway);
  } else {
    io(value.first, value.second);
  }
}

// What version 2 appends.
void anycast_layout(auto&& io, auto& memory) {
  io(memory.numbers[0], memory.numbers[1], memory.members);
}

template <typename Value>
concept Number = std::is_integral_v<Value> || std::is_enum_v<Value>;
template <typename Value>
concept List = requires(Value list) {
  list.size();
};

class Saver {
 public:
  explicit Saver(Writer& out) : out_{out} {}

  void operator()(const auto&... values) { (put(values), ...); }

 private:
  void put(const Address& address) {
    put(address.family());
    out_.address(address);
  }

  void put(Duration duration) { put(static_cast<std::uint32_t>(duration.count())); }

  template <typename Value>
  void put(const Value& value) {
    if constexpr (Number<Value>) {
      for (std::size_t byte = sizeof value; byte-- > 0;) {
        out_.u8(static_cast<std::uint8_t>(static_cast<std::uint64_t>(value) >> (8 * byte)));
      }
    } else if constexpr (List<Value>) {
      put(static_cast<std::uint32_t>(value.size()));
      for (const auto& item : value) put(item);
    } else {
      layout(*this, value);
    }
  }

  Writer& out_;
};

class Loader {
 public:
  explicit Loader(Reader& in) : in_{in} {}

  void operator()(auto&... values) { (get(values), ...); }

 private:
  void get(Address& address) {
    address = in_.address(in_.u8() == raw(Family::ipv4) ? Family::ipv4 : Family::ipv6);
  }

  void get(Duration& duration) { duration = Duration{in_.u32()}; }

  template <typename Key, typename Value>
  void get(std::map<Key, Value>& map) {
    std::vector<std::pair<Key, Value>> entries;
    get(entries);
    map.insert(entries.begin(), entries.end());
  }

  template <typename Value>
  void get(Value& value) {
    if constexpr (Number<Value>) {
      std::uint64_t number = 0;
      for (const std::uint8_t byte : in_.take(sizeof value)) number = number << 8 | byte;
      value = static_cast<Value>(number);
    } else if constexpr (List<Value>) {
      for (std::uint32_t left = in_.u32(); left > 0 && !in_.overrun(); --left) {
        typename Value::value_type item{};
        get(item);
        value.insert(value.end(), std::move(item));
      }
    } else {
      layout(*this, value);
    }
  }

  Reader& in_;
};

bool is_valid(rib::Mark mark) { return mark != rib::Mark::none && raw(mark) <= rib::max_mark; }

// What the engines take for granted.
bool is_sound(const Memory& memory) {
  bool sound = is_valid(memory.marks.next_mark) && memory.tunnel_key != rib::TunnelKey::none;
  constexpr std::int64_t widest_offset = std::int64_t{1} << 33;  // OSPF's wall clock has 32 bits
  sound &= memory.clock_offset > -widest_offset && memory.clock_offset < widest_offset;
  std::set<rib::Mark> taken;
  for (const auto& [suffix, grant] : memory.marks.granted) {
    sound &= !suffix.steps.empty() && suffix.steps.size() <= marks::max_steps &&
             is_valid(grant.mark) && taken.insert(grant.mark).second;
  }
  for (const auto& [path, mark] : memory.marks.held) {
    sound &= !path.rest.empty() && path.rest.size() <= marks::max_steps && is_valid(mark);
  }
  for (const auto& [key, session] : memory.bfd) {
    sound &= session.interval != 0s && session.multiplier != 0;
  }
  for (const rib::RouterNumber number : memory.numbers) {
    sound &= raw(number) <= rib::max_router_number;
  }
  for (const auto& [group, port, member, has_key] : memory.members) {
    sound &= member.address.family() == group.family() && member.state <= anycast::State::gone &&
             member.index <= rib::max_steering_index &&
             member.figures.shed.size() <= anycast::most_shed &&
             member.figures.load <= anycast::greatest_load;
  }
  return sound;
}

}  // namespace

Bytes encode(const Record& record) {
  Writer out;
  Saver{out}(magic, format_version, std::uint16_t{0}, record);
  anycast_layout(Saver{out}, record.memory);
  out.patch_u16(checksum_offset, internet_checksum(out.view()));
  return out.finish();
}

Result<Record, RecordError> decode_record(ByteView bytes) {
  Reader in{bytes};
  if (in.u32() != magic) return RecordError::damaged;
  const std::uint16_t version = in.u16();
  in.skip(2);
  if (in.overrun() || internet_checksum(bytes) != 0) return RecordError::damaged;
  if (version > format_version) return RecordError::later_version;
  Record record;
  Loader{in}(record);
  if (version >= 2) anycast_layout(Loader{in}, record.memory);
  if (in.overrun() || in.remaining() > 0 || !is_sound(record.memory)) return RecordError::damaged;
  return record;
}

}  // namespace byway::router
