#include "control/bgp/rtr.h"

#include <fmt/core.h>

#include <algorithm>

namespace byway::bgp {

enum class RtrClient::Pdu : std::uint8_t {
  serial_notify = 0,
  serial_query = 1,
  reset_query = 2,
  cache_response = 3,
  ipv4_prefix = 4,
  ipv6_prefix = 6,
  end_of_data = 7,
  cache_reset = 8,
  router_key = 9,
  error_report = 10,
};

enum class RtrClient::Problem : std::uint16_t {
  corrupt_data = 0,
  internal_error = 1,
  no_data = 2,
  unsupported_version = 4,
  unsupported_pdu = 5,
  unknown_withdrawal = 6,
  duplicate_announcement = 7,
  unexpected_version = 8,
};

namespace {

constexpr std::size_t pdu_header_size = 8;
constexpr std::size_t longest_pdu = 65536;
constexpr std::size_t most_roas = 4'000'000;
constexpr Duration longest_cache_silence = 60s;
constexpr Duration longest_cache_retry = 60s;
// RFC 8210, section 6. Version 0 does not send them.
constexpr Duration usual_refresh = 1h;
constexpr Duration usual_expiry = 2h;

std::string describe_rtr_error(std::size_t code) {
  constexpr std::array names{"corrupt data",
                             "internal error",
                             "no data available",
                             "invalid request",
                             "unsupported protocol version",
                             "unsupported PDU type",
                             "withdrawal of an unknown record",
                             "duplicate announcement",
                             "unexpected protocol version"};
  return code < names.size() ? names[code] : fmt::format("error {}", code);
}

}  // namespace

void RtrClient::on_deadline(Time now, Effects& out) {
  if (expires_ && *expires_ <= now) {
    expires_.reset();
    if (phase_ >= Phase::asked) on_closed(now, "it has not answered in time", out);
    serial_.reset();
    roas_ = {};
    has_news_ = true;
    out.notices.push_back(
        {Notice::Level::warning,
         fmt::format("the data of RPKI cache {} has expired", to_string(cache_.address))});
  }
  if (due_ > now) return;
  if (phase_ == Phase::synced) return ask(now, out);
  if (phase_ != Phase::waiting) return on_closed(now, "it does not answer", out);
  const ConnectionId id = speaker_.new_connection();
  connection_ = id;
  phase_ = Phase::connecting;
  due_ = now + longest_cache_silence;
  out.dials.push_back({id, {cache_.address, cache_.port}});
}

void RtrClient::on_connected(Time now, Effects& out) { ask(now, out); }

void RtrClient::ask(Time now, Effects& out) {
  phase_ = Phase::asked;
  due_ = now + longest_cache_silence;
  was_notified_ = false;
  if (!serial_) return send(Pdu::reset_query, 0, {}, out);
  Writer body;
  body.u32(*serial_);
  send(Pdu::serial_query, session_, body.view(), out);
}

void RtrClient::on_closed(Time now, const std::string& why, Effects& out) {
  if (connection_) out.closes.push_back(*connection_);
  connection_.reset();
  // Some caches just hang up on a version or a session that they do not know.
  if (phase_ == Phase::asked) {
    if (!serial_ && !is_version_agreed_) version_ = version_ == 0 ? 1 : 0;
    serial_.reset();
  }
  phase_ = Phase::waiting;
  is_version_agreed_ = false;
  edits_ = {};
  due_ = now + backoff_.next(longest_cache_retry, speaker_.random);
  inbox_.clear();
  if (why.empty() || std::exchange(last_error_, why) == why) return;
  out.notices.push_back(
      {Notice::Level::warning, fmt::format("RPKI cache {}: {}", to_string(cache_.address), why)});
}

void RtrClient::on_bytes(Time now, ByteView bytes, Effects& out) {
  Bytes all = std::exchange(inbox_, {});
  all.insert(all.end(), bytes.begin(), bytes.end());
  ByteView rest = all;
  while (connection_ && rest.size() >= pdu_header_size) {
    const std::size_t length = Reader{rest.subspan(4)}.u32();
    if (length < pdu_header_size || length > longest_pdu) {
      return complain(now, Problem::corrupt_data, rest.first(pdu_header_size), out);
    }
    if (rest.size() < length) break;
    const ByteView pdu = rest.first(length);
    rest = rest.subspan(length);
    if (const auto problem = on_pdu(now, pdu, out)) return complain(now, *problem, pdu, out);
  }
  if (connection_) inbox_.assign(rest.begin(), rest.end());
  if (phase_ == Phase::receiving) due_ = now + longest_cache_silence;
}

std::optional<RtrClient::Problem> RtrClient::on_pdu(Time now, ByteView pdu, Effects& out) {
  Reader in{pdu};
  const std::uint8_t version = in.u8();
  const Pdu type{in.u8()};
  const std::uint16_t field = in.u16();
  in.skip(4);
  if (type == Pdu::error_report) {
    on_error_report(now, version, Problem{field}, out);
    return std::nullopt;
  }
  if (!is_version_agreed_ && type == Pdu::serial_notify) return std::nullopt;  // section 7
  if (!is_version_agreed_ && version < version_) version_ = version;
  if (version != version_) return Problem::unexpected_version;
  is_version_agreed_ = true;
  switch (type) {
    case Pdu::serial_notify:
      was_notified_ = true;
      if (phase_ == Phase::synced) ask(now, out);
      return std::nullopt;
    case Pdu::cache_reset:
      if (phase_ != Phase::asked || !serial_) return Problem::corrupt_data;
      serial_.reset();
      ask(now, out);
      return std::nullopt;
    case Pdu::cache_response:
      if (phase_ != Phase::asked || (serial_ && field != session_)) return Problem::corrupt_data;
      session_ = field;
      phase_ = Phase::receiving;
      return std::nullopt;
    case Pdu::ipv4_prefix: return on_prefix(Family::ipv4, in);
    case Pdu::ipv6_prefix: return on_prefix(Family::ipv6, in);
    case Pdu::end_of_data:
      return field == session_ ? on_end_of_data(now, in) : Problem::corrupt_data;
    case Pdu::router_key: return std::nullopt;  // for BGPsec
    default: return Problem::unsupported_pdu;
  }
}

std::optional<RtrClient::Problem> RtrClient::on_prefix(Family family, Reader& in) {
  const bool announces = (in.u8() & 1) != 0;
  const unsigned length = in.u8();
  const std::uint8_t max_length = in.u8();
  in.skip(1);
  const Address address = in.address(family);
  const Asn as = in.u32();
  if (phase_ != Phase::receiving || in.overrun() || in.remaining() > 0 || length > max_length ||
      max_length > address_bits(family)) {
    return Problem::corrupt_data;
  }
  if (edits_.size() + (serial_ ? roas_.all().size() : 0) >= most_roas) {
    ++speaker_.counters["bgp_rtr_over_limit"];
    return Problem::internal_error;
  }
  edits_.push_back({{{address, length}, max_length, as}, announces});
  return std::nullopt;
}

// The edits count all together, or not at all.
std::optional<RtrClient::Problem> RtrClient::on_end_of_data(Time now, Reader& in) {
  const std::uint32_t serial = in.u32();
  Duration refresh = usual_refresh;
  Duration expiry = usual_expiry;
  if (version_ > 0) {
    refresh = std::clamp<Duration>(std::chrono::seconds{in.u32()}, 1s, 24h);
    in.skip(4);
    expiry = std::clamp<Duration>(std::chrono::seconds{in.u32()}, 10min, 48h);
  }
  if (phase_ != Phase::receiving || in.overrun()) return Problem::corrupt_data;

  std::ranges::stable_sort(edits_, {}, &Edit::roa);
  std::span<const Roa> old = roas_.all();
  if (!serial_) old = {};
  std::vector<Roa> next;
  next.reserve(old.size() + edits_.size());
  for (const auto& [roa, announces] : std::exchange(edits_, {})) {
    for (; !old.empty() && old.front() <= roa; old = old.subspan(1)) next.push_back(old.front());
    const bool is_known = !next.empty() && next.back() == roa;
    if (announces == is_known) {
      return announces ? Problem::duplicate_announcement : Problem::unknown_withdrawal;
    }
    announces ? next.push_back(roa) : next.pop_back();
  }
  next.insert(next.end(), old.begin(), old.end());
  if (next != roas_.all()) {
    roas_ = Roas{std::move(next)};
    has_news_ = true;
  }
  serial_ = serial;
  phase_ = Phase::synced;
  due_ = was_notified_ ? now : now + std::min(refresh, expiry / 2);
  expires_ = now + expiry;
  backoff_.reset();
  last_error_.clear();
  return std::nullopt;
}

void RtrClient::on_error_report(Time now, std::uint8_t version, Problem problem, Effects& out) {
  const bool falls_back = problem == Problem::unsupported_version && version_ > 0;
  if (falls_back || version < version_) version_ = 0;
  serial_.reset();
  is_version_agreed_ = true;
  on_closed(now, falls_back ? "" : "it reports: " + describe_rtr_error(raw(problem)), out);
}

void RtrClient::complain(Time now, Problem problem, ByteView pdu, Effects& out) {
  Writer body;
  body.u32(static_cast<std::uint32_t>(pdu.size()));
  body.append(pdu);
  body.u32(0);
  send(Pdu::error_report, raw(problem), body.view(), out);
  ++speaker_.counters["bgp_rtr_errors"];
  serial_.reset();
  on_closed(now, "we report: " + describe_rtr_error(raw(problem)), out);
}

void RtrClient::send(Pdu type, std::uint16_t field, ByteView body, Effects& out) {
  Writer pdu;
  pdu.u8(version_);
  pdu.u8(raw(type));
  pdu.u16(field);
  pdu.u32(static_cast<std::uint32_t>(pdu_header_size + body.size()));
  pdu.append(body);
  if (connection_) out.sends.push_back({*connection_, pdu.finish()});
}

CacheReport RtrClient::report() const {
  return {cache_,     phase_ >= Phase::asked && serial_, version_, serial_, roas_.all().size(),
          last_error_};
}

}  // namespace byway::bgp
