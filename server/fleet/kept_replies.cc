#include "server/fleet/kept_replies.h"

#include <algorithm>
#include <cstring>
#include <limits>

namespace strutd::server {
namespace {

std::size_t ChargedBytes(std::size_t capacity) {
  return capacity - std::min(capacity, KeptReplies::kFreeBytes);
}

}  // namespace

std::size_t KeptReplies::Keep(std::uint64_t sequence, std::string_view reply, std::size_t max_bytes,
                              std::size_t max_fleet_bytes) {
  const std::size_t size = sizeof(Header) + reply.size();
  if (size > max_bytes) return 1;
  std::size_t evicted = EvictDownTo(max_bytes - size);
  if (buffer_.size() + size > buffer_.capacity()) {
    // Half as much again, so that the cost of moving is spread over many replies.
    std::size_t capacity = std::max(buffer_.capacity(), (HeldBytes() + size) * 3 / 2);
    const std::size_t growth = ChargedBytes(capacity) - ChargedBytes(buffer_.capacity());
    if (growth > 0 && fleet_bytes_ + growth > max_fleet_bytes) {
      capacity = std::max(buffer_.capacity(), kFreeBytes);
      if (size > capacity) return evicted + 1;
      evicted += EvictDownTo((capacity - size) * 2 / 3);
    }
    Repack(capacity);
  }
  const Header header{sequence, reply.size()};
  const auto* const header_bytes = reinterpret_cast<const char*>(&header);
  buffer_.insert(buffer_.end(), header_bytes, header_bytes + sizeof(Header));
  buffer_.insert(buffer_.end(), reply.begin(), reply.end());
  return evicted;
}

void KeptReplies::Confirm(std::uint64_t sequence) {
  while (HeldBytes() > 0 && HeaderAt(oldest_).sequence <= sequence) oldest_ = After(oldest_);
  if (HeldBytes() == 0) {
    buffer_.clear();
    oldest_ = last_found_ = 0;
  }
  if (buffer_.capacity() > kFreeBytes && HeldBytes() < buffer_.capacity() / 8) Repack(2 * HeldBytes());
}

void KeptReplies::Clear() { Confirm(std::numeric_limits<std::uint64_t>::max()); }

std::optional<std::string_view> KeptReplies::Find(std::uint64_t sequence) {
  const bool onward =
      last_found_ >= oldest_ && last_found_ < buffer_.size() && HeaderAt(last_found_).sequence <= sequence;
  for (std::size_t offset = onward ? last_found_ : oldest_; offset < buffer_.size(); offset = After(offset)) {
    const Header header = HeaderAt(offset);
    if (header.sequence > sequence) break;
    last_found_ = offset;
    if (header.sequence == sequence) {
      return std::string_view(buffer_.data() + offset + sizeof(Header), header.reply_bytes);
    }
  }
  return std::nullopt;
}

KeptReplies::Header KeptReplies::HeaderAt(std::size_t offset) const {
  Header header{};
  std::memcpy(&header, buffer_.data() + offset, sizeof(Header));
  return header;
}

std::size_t KeptReplies::EvictDownTo(std::size_t bytes) {
  std::size_t evicted = 0;
  for (; HeldBytes() > bytes; ++evicted) oldest_ = After(oldest_);
  return evicted;
}

void KeptReplies::Repack(std::size_t capacity) {
  const auto oldest = buffer_.begin() + static_cast<std::ptrdiff_t>(oldest_);
  if (capacity == buffer_.capacity()) {
    buffer_.erase(buffer_.begin(), oldest);
  } else {
    std::vector<char> moved;
    moved.reserve(capacity);
    moved.assign(oldest, buffer_.end());
    fleet_bytes_ += ChargedBytes(moved.capacity()) - ChargedBytes(buffer_.capacity());
    buffer_ = std::move(moved);
  }
  oldest_ = 0;
  last_found_ = 0;
}

}  // namespace strutd::server
