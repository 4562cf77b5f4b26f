#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace strutd::server {

/// One vehicle's encoded replies that its sender has not confirmed, so that a cut link loses none. They lie
/// end to end in one buffer, which a sender that confirms promptly never makes grow.
class KeptReplies {
 public:
  /// A buffer up to this size is the vehicle's own, whatever the others hold.
  static constexpr std::size_t kFreeBytes = std::size_t{16} << 10;

  /// `fleet_bytes` is what all vehicles' buffers take beyond kFreeBytes each.
  explicit KeptReplies(std::atomic<std::size_t>& fleet_bytes) : fleet_bytes_(fleet_bytes) {}
  KeptReplies(const KeptReplies&) = delete;
  KeptReplies& operator=(const KeptReplies&) = delete;
  ~KeptReplies() { Clear(); }

  /// Sequence numbers must rise. Returns how many replies, the oldest first, were given up to stay in the
  /// limits.
  std::size_t Keep(std::uint64_t sequence, std::string_view reply, std::size_t max_bytes,
                   std::size_t max_fleet_bytes);

  /// Forgets the replies up to `sequence`.
  void Confirm(std::uint64_t sequence);
  void Clear();

  /// Valid until the next change.
  [[nodiscard]] std::optional<std::string_view> Find(std::uint64_t sequence);

  /// The start of the buffer, which is all that a sender uses if it confirms promptly.
  [[nodiscard]] std::span<const char> BusyBytes() const {
    return {buffer_.data(), std::min<std::size_t>(buffer_.capacity(), 768)};
  }

 private:
  struct Header {
    std::uint64_t sequence;
    std::size_t reply_bytes;
  };

  [[nodiscard]] std::size_t HeldBytes() const { return buffer_.size() - oldest_; }
  [[nodiscard]] Header HeaderAt(std::size_t offset) const;
  [[nodiscard]] std::size_t After(std::size_t offset) const {
    return offset + sizeof(Header) + HeaderAt(offset).reply_bytes;
  }
  /// Gives up the oldest replies until at most `bytes` are held, and returns their number.
  std::size_t EvictDownTo(std::size_t bytes);
  /// Moves the replies to the start of a buffer of this capacity.
  void Repack(std::size_t capacity);

  std::atomic<std::size_t>& fleet_bytes_;
  std::vector<char> buffer_;
  std::size_t oldest_ = 0;
  std::size_t last_found_ = 0;  ///< Resends come in order, so a search starts here.
};

}  // namespace strutd::server
