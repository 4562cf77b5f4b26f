#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/slice.h>

#include <cstddef>

namespace strutd::server {

/// Whether a received message is in gzip or deflate. A client decides that message by message.
[[nodiscard]] bool IsCompressed(const grpc::ByteBuffer& message);

/// Replaces a compressed message with its content. False, at no greater cost in memory, if that has more than
/// `max_bytes`. Throws Refusal if the message is damaged.
[[nodiscard]] bool Inflate(grpc::Slice& message, std::size_t max_bytes);

}  // namespace strutd::server
