#include "control/ospf/extension.h"

#include <openssl/sha.h>

#include <algorithm>
#include <array>

namespace byway::ospf {
namespace {

constexpr std::uint32_t magic = 0x62797701;  // "byw", and the format's version
constexpr std::size_t part_size = 1024;      // with every header, fits the smallest IPv6 link

// By OpenSSL's older calls. The newer ones load its providers, which is 2 MB on every router.
std::uint64_t digest_of(ByteView bytes) {
  std::array<std::uint8_t, SHA256_DIGEST_LENGTH> digest{};
  SHA256_CTX context;
  SHA256_Init(&context);
  SHA256_Update(&context, bytes.data(), bytes.size());
  SHA256_Final(digest.data(), &context);
  return Reader{digest}.u64();
}

}  // namespace

std::vector<Bytes> split_extension(ByteView extension) {
  if (extension.empty()) return {};
  Writer stream;
  stream.u32(static_cast<std::uint32_t>(extension.size()));
  stream.u64(digest_of(extension));
  stream.append(extension);
  stream.zeros((4 - stream.size() % 4) % 4);

  std::vector<Bytes> parts;
  for (Reader in{stream.view()}; in.remaining() > 0;) {
    Writer part;
    part.u32(magic);
    part.append(in.take(std::min(part_size, in.remaining())));
    parts.push_back(part.finish());
  }
  return parts;
}

bool is_extension_part(ByteView body) { return Reader{body}.u32() == magic; }

std::optional<Bytes> join_extension(const std::vector<ByteView>& parts) {
  Writer stream;
  for (const ByteView part : parts) {
    if (!is_extension_part(part)) break;
    stream.append(part.subspan(sizeof magic));
  }
  Reader in{stream.view()};
  const std::uint32_t size = in.u32();
  const std::uint64_t digest = in.u64();
  const ByteView extension = in.take(size);
  if (in.overrun() || digest_of(extension) != digest) return std::nullopt;
  return Bytes(extension.begin(), extension.end());
}

}  // namespace byway::ospf
