#include "server/support/grpc/inflate.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <memory>
#include <new>
#include <type_traits>
#include <vector>

#include "server/support/limits/refusal.h"

namespace strutd::server {

bool IsCompressed(const grpc::ByteBuffer& message) {
  // Only gRPC's C interface tells. Its C++ class is the C pointer and nothing else.
  static_assert(std::is_standard_layout_v<grpc::ByteBuffer> && sizeof(grpc::ByteBuffer) == sizeof(void*));
  const grpc_byte_buffer* buffer = *reinterpret_cast<const grpc_byte_buffer* const*>(&message);
  return buffer != nullptr && buffer->data.raw.compression != GRPC_COMPRESS_NONE;
}

bool Inflate(grpc::Slice& message, std::size_t max_bytes) {
  constexpr int kEitherHeader = MAX_WBITS + 32;
  z_stream stream{};
  if (inflateInit2(&stream, kEitherHeader) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> owner(&stream, inflateEnd);
  stream.next_in = message.begin();
  stream.avail_in = static_cast<uInt>(message.size());

  std::vector<Bytef> content;
  int result = Z_OK;
  while (result == Z_OK && stream.total_out <= max_bytes) {
    content.resize(std::min(2 * std::max<std::size_t>(stream.total_out, message.size()), max_bytes + 1));
    stream.next_out = content.data() + stream.total_out;
    stream.avail_out = static_cast<uInt>(content.size() - stream.total_out);
    result = inflate(&stream, Z_NO_FLUSH);
  }
  if (stream.total_out > max_bytes) return false;
  if (result != Z_STREAM_END || stream.avail_in != 0) {
    throw Refusal(Reason::kInvalidRequest, "a compressed message is damaged");
  }
  message = grpc::Slice(content.data(), stream.total_out);
  return true;
}

}  // namespace strutd::server
