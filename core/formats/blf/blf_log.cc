#include "core/formats/blf/blf_log.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "core/formats/binary.h"
#include "core/input_error.h"

// A BLF file is a header and a row of objects. Most are containers, whose contents join into a second row of
// objects, the frames; a frame may start in one container and end in the next.
namespace strutd {
namespace {

constexpr std::string_view kObjectMark = "LOBJ";
constexpr std::size_t kObjectHeaderBytes = 16;
/// Writers make containers of 128 KiB.
constexpr std::size_t kMaxObjectBytes = std::size_t{16} << 20;
constexpr std::size_t kMaxPaddingBytes = 7;

enum ObjectType : std::uint32_t {
  kCanMessage = 1,
  kCanError = 2,
  kContainer = 10,
  kCanErrorExt = 73,
  kCanMessage2 = 86,
  kCanFdMessage = 100,
  kCanFdMessage64 = 101,
  kCanFdError64 = 104,
};

std::uint32_t SizeOfObject(std::string_view object) { return LittleEndian<std::uint32_t>(object, 8); }
std::uint32_t TypeOfObject(std::string_view object) { return LittleEndian<std::uint32_t>(object, 12); }

/// From a Windows SYSTEMTIME; 0 if it is not set.
std::int64_t StartOfLogNs(std::string_view header) {
  const auto field = [header](std::size_t index) -> int {
    return LittleEndian<std::uint16_t>(header, 40 + 2 * index);
  };
  if (field(0) < 1970 || field(0) > 2090 || field(1) > 12 || field(3) > 31 || field(4) > 23) return 0;
  const std::chrono::year_month_day date = std::chrono::year(field(0)) / field(1) / field(3);
  if (!date.ok()) return 0;
  const std::int64_t days = std::chrono::sys_days{date}.time_since_epoch().count();
  return ((((days * 24 + field(4)) * 60 + field(5)) * 60 + field(6)) * 1000 + field(7)) * 1'000'000;
}

/// All but the time. False if the object is of another kind.
bool DecodeFrame(std::string_view object, can::Frame& frame) {
  const std::size_t header_bytes =
      std::min<std::size_t>(LittleEndian<std::uint16_t>(object, 4), object.size());
  const std::string_view body = object.substr(header_bytes);
  const auto byte = [body](std::size_t offset) { return LittleEndian<std::uint8_t>(body, offset); };
  frame = {};
  frame.bus = byte(0);
  std::size_t data_offset = 0;
  std::size_t data_end = body.size();
  switch (TypeOfObject(object)) {
    case kCanMessage:
    case kCanMessage2:
      frame.remote = (byte(2) & 0x80U) != 0;
      frame.size = std::min<std::size_t>(byte(3), can::kMaxClassicBytes);
      data_offset = 8;
      break;
    case kCanFdMessage:
      frame.remote = (byte(2) & 0x80U) != 0;
      frame.fd = (byte(13) & 1U) != 0;
      frame.size = byte(14);
      data_offset = 20;
      break;
    case kCanFdMessage64:
      frame.remote = (byte(12) & 0x10U) != 0;
      frame.fd = (byte(13) & 0x10U) != 0;
      frame.size = byte(2);
      data_offset = 40;
      // Other fields may follow the data, and then cut it short.
      if (byte(35) > header_bytes) data_end = std::min(data_end, byte(35) - header_bytes);
      break;
    case kCanError:
    case kCanErrorExt:
    case kCanFdError64:
      frame.error = true;
      return true;
    default:
      return false;
  }
  if (data_end < data_offset) return false;
  const auto id = LittleEndian<std::uint32_t>(body, 4);
  frame.id = id & can::kMaxExtendedId;
  frame.extended = (id >> 31U) != 0 || frame.id > can::kMaxStandardId;
  // Only the bytes that are there: zeros in place of the others would read as pressures.
  frame.size = std::min<std::size_t>(
      {frame.size, can::kMaxFdBytes, frame.remote ? frame.size : data_end - data_offset});
  if (!frame.remote) std::copy_n(body.begin() + data_offset, frame.size, frame.data.begin());
  return true;
}

class BlfLog final : public can::FrameLog {
 public:
  BlfLog(std::shared_ptr<ByteSource> bytes, std::string name)
      : bytes_(std::move(bytes)), name_(std::move(name)) {
    constexpr std::size_t kFieldsBytes = 72;
    const std::size_t header_bytes = Fill(kFieldsBytes) ? LittleEndian<std::uint32_t>(outer_, 4) : 0;
    if (header_bytes < kFieldsBytes || header_bytes > kMaxObjectBytes || !Fill(header_bytes)) {
      Fail("its header is damaged or cut short");
    }
    start_ns_ = StartOfLogNs(outer_);
    DropOuter(header_bytes);
  }

  bool NextFrame(can::Frame& frame) override {
    for (;;) {
      const std::string_view object = TakeInnerObject();
      if (object.empty()) {
        if (!ReadOuterObject()) return false;
      } else if (DecodeFrame(object, frame)) {
        constexpr std::uint32_t kTensOfMicroseconds = 1;
        const double tick_ns = LittleEndian<std::uint32_t>(object, 16) == kTensOfMicroseconds ? 1e4 : 1;
        const auto ticks = static_cast<double>(LittleEndian<std::uint64_t>(object, 24));
        frame.time_ns = TimeAfter(start_ns_, ticks * tick_ns).value_or(can::kNoTime);
        if (frame.time_ns != can::kNoTime) return true;
        ++damaged_places_;
      }
    }
  }

  void AddNotes(std::vector<std::string>& notes) const override {
    if (damaged_places_ > 0)
      notes.push_back(fmt::format("{}: damaged places skipped: {}", name_, damaged_places_));
    if (cut_short_) notes.push_back(name_ + ": the log is cut short, and was read as far as it goes");
  }

 private:
  [[noreturn]] void Fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: this BLF log cannot be read: {}", name_, cause));
  }

  /// Whether `outer_` could be brought to `count` bytes.
  bool Fill(std::size_t count) {
    const std::size_t kept = outer_.size();
    if (kept >= count) return true;
    outer_.resize(count);
    outer_.resize(kept + ReadFully(*bytes_, std::span(outer_).subspan(kept)));
    return outer_.size() == count;
  }

  void DropOuter(std::size_t count) {
    outer_.erase(0, count);
    packed_bytes_ += count;
    CheckUnpackedSize(name_, bytes_->PackedBytes().value_or(packed_bytes_),
                      std::max(packed_bytes_, unpacked_bytes_));
  }

  /// Empty if no whole object is waiting.
  std::string_view TakeInnerObject() {
    while (inner_.size() - taken_ >= kObjectHeaderBytes) {
      const std::string_view rest = std::string_view{inner_}.substr(taken_);
      if (!rest.starts_with(kObjectMark)) {
        const std::size_t skipped = std::min(rest.find(kObjectMark), rest.size() - kObjectMark.size());
        damaged_places_ += skipped > kMaxPaddingBytes ? 1 : 0;
        taken_ += skipped;
        continue;
      }
      const std::size_t size = SizeOfObject(rest);
      if (size < kObjectHeaderBytes || size > kMaxObjectBytes) {
        ++taken_;
        continue;
      }
      if (size > rest.size()) break;
      if (TypeOfObject(rest) == kContainer) Fail("it has a container inside a container");
      taken_ += size;
      return rest.substr(0, size);
    }
    return {};
  }

  /// Adds the next object of the file, or its contents, to `inner_`. False at the end.
  bool ReadOuterObject() {
    inner_.erase(0, std::exchange(taken_, 0));
    std::size_t skipped = 0;
    while (Fill(kObjectHeaderBytes) &&
           (!outer_.starts_with(kObjectMark) || SizeOfObject(outer_) < kObjectHeaderBytes)) {
      const std::size_t count = std::min(outer_.find(kObjectMark.front(), 1), outer_.size());
      DropOuter(count);
      skipped += count;
    }
    if (outer_.size() < kObjectHeaderBytes) return false;
    if (skipped > kMaxPaddingBytes) LoseThePlace();
    const std::size_t size = SizeOfObject(outer_);
    if (size > kMaxObjectBytes)
      Fail(fmt::format("an object claims {} bytes, and {} is the limit", size, kMaxObjectBytes));
    const bool whole = Fill(size);
    cut_short_ = cut_short_ || !whole;
    if (TypeOfObject(outer_) == kContainer) {
      Unpack(outer_, whole);
    } else if (whole) {
      inner_ += outer_;
    }
    DropOuter(outer_.size());
    return true;
  }

  void Unpack(std::string_view container, bool whole) {
    constexpr std::size_t kContentOffset = 32;
    constexpr std::uint16_t kStored = 0;
    constexpr std::uint16_t kDeflated = 2;
    const std::string_view content = container.substr(std::min(kContentOffset, container.size()));
    const auto method = LittleEndian<std::uint16_t>(container, 16);
    if (method == kStored) {
      inner_ += content;
      return;
    }
    if (method != kDeflated) Fail(fmt::format("it is packed by method {}; export it as ASC", method));
    uLongf size = LittleEndian<std::uint32_t>(container, 24);
    if (size > kMaxObjectBytes) {
      Fail(fmt::format("a container unpacks to {} bytes, and {} is the limit", size, kMaxObjectBytes));
    }
    unpacked_bytes_ += size;
    const std::size_t kept = inner_.size();
    inner_.resize(kept + size);
    const int status = uncompress(reinterpret_cast<Bytef*>(&inner_[kept]), &size,
                                  reinterpret_cast<const Bytef*>(content.data()), content.size());
    inner_.resize(kept + size);
    // What precedes a cut is good, but nothing is where the checksum fails.
    if (status != Z_OK && whole) LoseThePlace();
  }

  /// The start of a frame must not be joined to the end of another.
  void LoseThePlace() {
    inner_.clear();
    ++damaged_places_;
  }

  std::shared_ptr<ByteSource> bytes_;
  std::string name_;
  std::int64_t start_ns_ = 0;
  std::string outer_;
  std::string inner_;
  std::size_t taken_ = 0;  ///< Of `inner_`.
  std::uint64_t packed_bytes_ = 0;
  std::uint64_t unpacked_bytes_ = 0;
  std::uint64_t damaged_places_ = 0;
  bool cut_short_ = false;
};

}  // namespace

std::unique_ptr<can::FrameLog> OpenBlf(std::shared_ptr<ByteSource> bytes, std::string name) {
  return std::make_unique<BlfLog>(std::move(bytes), std::move(name));
}

}  // namespace strutd
