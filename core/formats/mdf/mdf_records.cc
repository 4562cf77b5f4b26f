#include "core/formats/mdf/mdf_records.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>

#include "core/formats/binary.h"

namespace strutd::mdf {
namespace {

constexpr std::size_t kChunkBytes = std::size_t{64} << 10;
/// The standard asks for blocks of at most 4 MiB.
constexpr std::uint64_t kMaxDeflatedBlockBytes = std::uint64_t{64} << 20;
constexpr std::uint64_t kMaxBufferedBytes = std::uint64_t{512} << 20;
constexpr std::string_view kCutShort = "the file is cut short, and was read as far as it goes";

}  // namespace

DataStream::DataStream(File& file, std::uint64_t link) : file_(file), list_{"DL", {0, link}, {}} {
  const std::string kind = file.HeaderAt(link).kind;
  if (kind == "HL") list_.links = {file.BlockAt(link).Link(0)};
  if (kind == "DL") list_.links = {link};
}

DataStream::~DataStream() { file_.buffered_bytes -= accounted_bytes_; }

std::optional<std::string_view> DataStream::Take(std::size_t count) {
  while (buffer_.size() - taken_ < count) {
    if (!Refill()) return std::nullopt;
  }
  taken_ += count;
  position_ += count;
  return std::string_view{buffer_}.substr(taken_ - count, count);
}

/// No honest stream reads more than the file holds, so this also ends lists that run in a circle.
void DataStream::Spend(std::uint64_t file_bytes) {
  packed_bytes_ += file_bytes;
  if (packed_bytes_ > file_.Size()) file_.Fail("its list of data blocks runs in a circle");
}

std::uint64_t DataStream::NextBlockAddress() {
  for (;;) {
    while (next_in_list_ < list_.links.size()) {
      // An unfinalised list has room for blocks that never came.
      if (const std::uint64_t address = list_.links[next_in_list_++]) return address;
    }
    if (list_.Link(0) == 0) return 0;
    list_ = file_.BlockAt(list_.Link(0), "DL");
    next_in_list_ = 1;
    Spend(BlockHeader::kBytes + 8 * list_.links.size() + list_.fields.size());
  }
}

bool DataStream::Refill() {
  buffer_.erase(0, taken_);
  taken_ = 0;
  if (plain_left_ > 0) {
    std::string chunk;
    file_.Read(plain_address_, std::min<std::uint64_t>(plain_left_, kChunkBytes), chunk);
    plain_address_ += chunk.size();
    plain_left_ = chunk.empty() ? 0 : plain_left_ - chunk.size();
    buffer_ += chunk;
  } else if (const std::uint64_t address = NextBlockAddress()) {
    const BlockHeader header = file_.HeaderAt(address);
    if (header.kind == "DZ") {
      Inflate(address);
    } else if (header.kind == "DT" || header.kind == "SD") {
      plain_address_ = address + BlockHeader::kBytes;
      const std::uint64_t to_end = file_.Size() - plain_address_;
      plain_left_ = std::min(std::max(header.length, BlockHeader::kBytes) - BlockHeader::kBytes, to_end);
      if (header.length > to_end + BlockHeader::kBytes) file_.Note(kCutShort);
      // The block that a logger was filling has a stale length: it is the one that no other follows.
      const std::uint64_t after = (plain_address_ + plain_left_ + 7) / 8 * 8;
      if (!file_.IsFinalised() && file_.HeaderAt(after).kind.empty()) plain_left_ = to_end;
      Spend(BlockHeader::kBytes + plain_left_);
    } else if (header.kind.empty()) {
      file_.Note(kCutShort);
      list_.links.clear();
    } else {
      file_.Fail(fmt::format("its data is in a block of kind {}, which is not read; save it as MDF 4.1",
                             header.kind));
    }
  } else {
    return false;
  }
  file_.buffered_bytes += buffer_.capacity() - accounted_bytes_;
  accounted_bytes_ = buffer_.capacity();
  if (file_.buffered_bytes > kMaxBufferedBytes) {
    file_.Fail(
        fmt::format("its groups unpack to over {} MiB at once; export only the channels that are needed",
                    kMaxBufferedBytes >> 20U));
  }
  return true;
}

void DataStream::Inflate(std::uint64_t address) {
  constexpr std::size_t kFieldsBytes = 24;
  constexpr std::uint8_t kTransposed = 1;
  std::string fields;
  file_.Read(address + BlockHeader::kBytes, kFieldsBytes, fields);
  const auto method = LittleEndian<std::uint8_t>(fields, 2);
  const std::size_t columns = LittleEndian<std::uint32_t>(fields, 4);
  const auto size = LittleEndian<std::uint64_t>(fields, 8);
  const auto packed_size = LittleEndian<std::uint64_t>(fields, 16);
  if (method > kTransposed) file_.Fail("it is packed with zstd or LZ4; save it as MDF 4.1");
  if (std::max(size, packed_size) > kMaxDeflatedBlockBytes) {
    file_.Fail(fmt::format("a block unpacks to {} bytes, and {} is the limit", size, kMaxDeflatedBlockBytes));
  }
  std::string packed;
  file_.Read(address + BlockHeader::kBytes + kFieldsBytes, packed_size, packed);
  if (fields.size() < kFieldsBytes || packed.size() < packed_size) {
    file_.Note(kCutShort);
    list_.links.clear();
    return;
  }
  Spend(BlockHeader::kBytes + kFieldsBytes + packed_size);
  CheckUnpackedSize(file_.Name(), file_.Size(), unpacked_bytes_ += size);
  std::string plain(size, 0);
  uLongf length = size;
  const int status = uncompress(reinterpret_cast<Bytef*>(plain.data()), &length,
                                reinterpret_cast<const Bytef*>(packed.data()), packed.size());
  if (status != Z_OK || length != size)
    file_.Fail(fmt::format("the deflated block at byte {} is damaged", address));
  const std::size_t kept = buffer_.size();
  buffer_ += plain;
  // Transposed data has the first byte of every record, then the second, and so on; what is left over
  // follows.
  const std::size_t rows = method == kTransposed && columns > 0 ? size / columns : 0;
  for (std::size_t column = 0; rows > 0 && column < columns; ++column) {
    for (std::size_t row = 0; row < rows; ++row)
      buffer_[kept + row * columns + column] = plain[column * rows + row];
  }
}

std::optional<std::size_t> Records::Next(std::string_view& record) {
  const auto end = [this](std::string_view flaw) {
    if (!flaw.empty()) file_.Note(flaw);
    ended_ = true;
    return std::nullopt;
  };
  if (ended_) return std::nullopt;
  auto group = data_.groups.begin();
  if (data_.id_bytes > 0) {
    const auto id_bytes = stream_.Take(data_.id_bytes);
    if (!id_bytes) return end("");
    std::uint64_t id = 0;
    std::memcpy(&id, id_bytes->data(), id_bytes->size());
    group = std::ranges::lower_bound(data_.groups, id, {}, &ChannelGroup::record_id);
    if (group == data_.groups.end() || group->record_id != id) {
      // Zeros are the room that a logger reserved.
      return end(id == 0 && !file_.IsFinalised() ? "" : "its data is damaged, and was read up to that place");
    }
  }
  std::uint64_t size = group->record_bytes;
  if (group->variable_length) {
    const auto length = stream_.Take(4);
    if (!length) return end(kCutShort);
    size = LittleEndian<std::uint32_t>(*length, 0);
    if (size > kMaxDeflatedBlockBytes) return end("its data is damaged, and was read up to that place");
  } else if (size == 0 && data_.id_bytes == 0) {
    return end("");
  }
  const auto bytes = stream_.Take(size);
  if (!bytes) return end(data_.id_bytes > 0 || stream_.HasRemainder() ? kCutShort : "");
  record = *bytes;
  return group - data_.groups.begin();
}

}  // namespace strutd::mdf
