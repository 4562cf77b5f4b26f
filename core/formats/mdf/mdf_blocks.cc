#include "core/formats/mdf/mdf_blocks.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/formats/binary.h"
#include "core/input_error.h"
#include "core/text/scratch_file.h"
#include "core/text/text.h"

namespace strutd::mdf {

File::File(std::shared_ptr<ByteSource> bytes, std::string name)
    : name_(std::move(name)), bytes_(Seekable(std::move(bytes), name_)), size_(bytes_->Size().value_or(0)) {
  std::string identity;
  Read(0, 8, identity);
  finalised_ = identity != "UnFinMF ";
}

void File::Read(std::uint64_t address, std::size_t count, std::string& out) {
  out.resize(address < size_ ? std::min<std::uint64_t>(count, size_ - address) : 0);
  out.resize(bytes_->ReadAt(address, out));
}

BlockHeader File::HeaderAt(std::uint64_t address) {
  std::string bytes;
  Read(address, BlockHeader::kBytes, bytes);
  const auto is_capital = [](char c) { return c >= 'A' && c <= 'Z'; };
  if (bytes.size() < BlockHeader::kBytes || !bytes.starts_with("##") || !is_capital(bytes[2]) ||
      !is_capital(bytes[3])) {
    return {};
  }
  return {bytes.substr(2, 2), LittleEndian<std::uint64_t>(bytes, 8), LittleEndian<std::uint64_t>(bytes, 16)};
}

Block File::BlockAt(std::uint64_t address, std::string_view kind) {
  constexpr std::uint64_t kMaxBlockBytes = std::uint64_t{16} << 20;
  const BlockHeader header = HeaderAt(address);
  const std::uint64_t length = header.length - BlockHeader::kBytes;
  if (header.kind.empty() || (!kind.empty() && header.kind != kind) || length > kMaxBlockBytes ||
      header.link_count > length / 8 || header.length > size_ - address) {
    Fail(fmt::format("the block at byte {} is damaged, or the file is cut short", address));
  }
  Block block{header.kind, std::vector<std::uint64_t>(header.link_count), {}};
  Read(address + BlockHeader::kBytes, length, block.fields);
  for (std::size_t index = 0; index < block.links.size(); ++index) {
    block.links[index] = LittleEndian<std::uint64_t>(block.fields, 8 * index);
  }
  block.fields.erase(0, 8 * block.links.size());
  return block;
}

std::string File::TextAt(std::uint64_t address) {
  constexpr std::uint64_t kMaxTextBytes = 512;
  const BlockHeader header = address == 0 ? BlockHeader{} : HeaderAt(address);
  if (header.kind != "TX" && header.kind != "MD") return {};
  std::string text;
  Read(address + BlockHeader::kBytes, std::min(header.length - BlockHeader::kBytes, kMaxTextBytes), text);
  text.resize(std::min(text.find('\0'), text.size()));
  if (header.kind == "MD") {
    const std::size_t start = text.find("<TX>");
    text = start == std::string::npos ? "" : text.substr(start + 4, text.find('<', start + 4) - start - 4);
  }
  return std::string(TrimBlanks(IsUtf8(text) ? text : Cp1252ToUtf8(text)));
}

void File::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: this MDF file cannot be read: {}", name_, cause));
}

void File::Note(std::string_view flaw) {
  if (std::ranges::find(notes_, flaw) == notes_.end()) notes_.emplace_back(flaw);
}

void File::AddNotes(std::vector<std::string>& notes) const {
  for (const std::string& note : notes_) notes.push_back(name_ + ": " + note);
}

}  // namespace strutd::mdf
