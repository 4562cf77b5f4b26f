#include "core/text/line_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/input_error.h"
#include "core/text/foreign_formats.h"
#include "core/text/text.h"

namespace strutd {
namespace {

constexpr std::size_t kReadBytes = std::size_t{64} << 10;
constexpr std::size_t kSignatureBytes = 16;

/// A source, with the bytes that were already taken from it put back.
class RestoredBytes final : public ByteSource {
 public:
  RestoredBytes(std::string taken, std::shared_ptr<ByteSource> rest)
      : taken_(std::move(taken)), rest_(std::move(rest)) {}

  std::size_t Read(std::span<char> buffer) override {
    if (given_ == taken_.size()) return rest_->Read(buffer);
    const std::size_t count = taken_.copy(buffer.data(), buffer.size(), given_);
    given_ += count;
    return count;
  }

  [[nodiscard]] std::optional<double> FractionRead() const override { return rest_->FractionRead(); }
  [[nodiscard]] std::optional<std::uint64_t> Size() const override { return rest_->Size(); }
  std::size_t ReadAt(std::uint64_t offset, std::span<char> buffer) override {
    return rest_->ReadAt(offset, buffer);
  }
  [[nodiscard]] std::optional<std::uint64_t> PackedBytes() const override { return rest_->PackedBytes(); }

 private:
  std::string taken_;
  std::size_t given_ = 0;
  std::shared_ptr<ByteSource> rest_;
};

/// Whether a line is a row of data rather than part of a header.
bool IsMostlyDigits(std::string_view line) {
  const auto is_letter = [](char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; };
  return std::ranges::count_if(line, IsAsciiDigit) > std::ranges::count_if(line, is_letter);
}

}  // namespace

LineReader LineReader::Open(const std::string& path) { return {OpenBytes(path), InputName(path)}; }

LineReader LineReader::FromBytes(std::string content, std::string name) {
  return {BytesOf(std::move(content)), std::move(name)};
}

LineReader::LineReader(std::shared_ptr<ByteSource> source, std::string name)
    : source_(std::move(source)), name_(std::move(name)) {}

bool LineReader::Next(std::string_view& line) {
  if (!peeked_.empty()) {
    current_line_ = std::move(peeked_.front());
    peeked_.pop_front();
    peeked_bytes_ -= current_line_.size() + sizeof(std::string);
    line = current_line_;
  } else if (failure_) {
    std::rethrow_exception(failure_);
  } else if (!ReadLine(line)) {
    return false;
  }
  ++line_number_;
  return true;
}

std::optional<std::string_view> LineReader::Peek(std::size_t index) {
  if (line_number_ < horizon_ && line_number_ + index >= horizon_) return std::nullopt;
  while (peeked_.size() <= index) {
    std::string_view line;
    if (failure_ || peeked_bytes_ >= kMaxPeekBytes || !ReadLine(line)) return std::nullopt;
    peeked_.emplace_back(line);
    peeked_bytes_ += line.size() + sizeof(std::string);
  }
  return peeked_[index];
}

void LineReader::Gather(std::size_t count) {
  // Waiting is counted in pauses, so that a pipe which keeps up gives what its file would.
  constexpr int kPauseMs = 20;
  constexpr int kPatiencePauses = 50;
  constexpr std::size_t kFewestRows = 4;
  constexpr std::size_t kLongestHeaderLines = 64;
  const auto would_wait = [this] {
    return !ended_ &&
           text_.find_first_of("\r\n", position_ + (after_carriage_return_ ? 1 : 0)) == std::string::npos &&
           !source_->Ready();
  };
  int pauses = 0;
  for (std::size_t index = 0, rows = 0; index < count; ++index) {
    const bool enough = rows >= kFewestRows || index >= kLongestHeaderLines;
    for (; index > 0 && pauses < kPatiencePauses && would_wait(); ++pauses) source_->Pause(kPauseMs);
    if (enough && pauses == kPatiencePauses && would_wait()) {
      horizon_ = line_number_ + index;
      return;
    }
    std::optional<std::string_view> line;
    try {
      line = Peek(index);
    } catch (const InputError&) {
      // The rows before the damage are still good.
      if (!enough) throw;
      failure_ = std::current_exception();
    }
    if (!line) return;
    if (!line->empty()) rows = IsMostlyDigits(*line) ? rows + 1 : 0;
  }
}

std::string_view LineReader::Signature() {
  while (encoding_ == Encoding::kUndecided && raw_.size() < kSignatureBytes && !ended_) ReadRaw();
  return encoding_ == Encoding::kUndecided ? raw_ : std::string_view();
}

std::shared_ptr<ByteSource> LineReader::TakeBytes() {
  return std::make_shared<RestoredBytes>(std::exchange(raw_, {}), source_);
}

void LineReader::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}:{}: {}", name_, line_number_, cause));
}

bool LineReader::ReadLine(std::string_view& line) {
  if (after_carriage_return_) {
    // A text-mode write of CRLF gives CR CR LF, which is one line ending too.
    while (text_.size() - position_ < 2 && Refill()) {
    }
    const std::string_view rest = std::string_view{text_}.substr(position_);
    position_ += rest.starts_with("\r\n") ? 2 : rest.starts_with('\n') ? 1 : 0;
    after_carriage_return_ = false;
  }
  std::size_t length = 0;
  unsigned char all_bits = 0;
  bool terminated = false;
  do {
    const std::string_view rest = std::string_view{text_}.substr(position_);
    // Eight bytes at a time, while none is a control character up to CR or has its top bit set.
    constexpr std::uint64_t kEachByte = 0x0101010101010101;
    for (std::uint64_t word = 0; length + sizeof word <= rest.size(); length += sizeof word) {
      std::memcpy(&word, &rest[length], sizeof word);
      if (((word | (word - ('\r' + 1) * kEachByte)) & (0x80 * kEachByte)) != 0) break;
    }
    for (; length < rest.size() && rest[length] != '\n' && rest[length] != '\r'; ++length) {
      all_bits |= static_cast<unsigned char>(rest[length]);
    }
    if (length > kMaxLineBytes) {
      throw InputError(fmt::format("{}:{}: the line is longer than {} KiB; is this a text file?", name_,
                                   line_number_ + peeked_.size() + 1, kMaxLineBytes >> 10U));
    }
    terminated = length < rest.size();
  } while (!terminated && Refill());

  line = std::string_view{text_}.substr(position_, length);
  position_ += length;
  if (terminated) {
    after_carriage_return_ = text_[position_++] == '\r';
  } else {
    // Preallocated logs end in zero bytes, and DOS programs in Ctrl-Z.
    while (line.ends_with('\0') || line.ends_with('\x1A')) line.remove_suffix(1);
    if (line.empty()) return false;
    unterminated_ = true;
  }
  if (all_bits >= 0x80) {
    // Files that were joined have a mark at the start of each part.
    while (line.starts_with("\uFEFF")) line.remove_prefix(3);
    if (!IsUtf8(line)) line = converted_line_ = Cp1252ToUtf8(line);
  }
  return true;
}

bool LineReader::Refill() {
  text_.erase(0, position_);
  position_ = 0;
  const std::size_t size_before = text_.size();
  while (text_.size() == size_before && (!ended_ || encoding_ == Encoding::kUndecided)) {
    if (encoding_ == Encoding::kUndecided) {
      DecideEncoding();
    } else {
      ReadRaw();
    }
    if (encoding_ == Encoding::kBytes) {
      text_ += raw_;
      raw_.clear();
    } else {
      DecodeUtf16();
    }
  }
  return text_.size() > size_before;
}

void LineReader::ReadRaw() {
  if (before_waiting_ && !source_->Ready()) before_waiting_();
  const std::size_t kept = raw_.size();
  raw_.resize(kept + kReadBytes);
  const std::size_t count = source_->Read(std::span(raw_).subspan(kept));
  raw_.resize(kept + count);
  ended_ = count == 0;
}

void LineReader::DecideEncoding() {
  if (const char* advice = AdviceForForeignFormat(Signature())) {
    throw InputError(fmt::format("{}: {}", name_, advice));
  }
  const std::string_view head = Signature().substr(0, 8);
  // Without a mark, UTF-16 shows by the zero byte of each Latin letter.
  const auto is_latin_utf16 = [head](std::size_t zero) {
    return head.size() >= 4 && head[zero] == 0 && head[zero + 2] == 0 && head[1 - zero] != 0 &&
           head[3 - zero] != 0;
  };
  if (head.starts_with("\xFF\xFE") || is_latin_utf16(1)) {
    encoding_ = Encoding::kUtf16Little;
  } else if (head.starts_with("\xFE\xFF") || is_latin_utf16(0)) {
    encoding_ = Encoding::kUtf16Big;
  } else if (head.find('\0') != std::string_view::npos) {
    throw InputError(name_ + ": this is not a text file");
  } else {
    encoding_ = Encoding::kBytes;
  }
}

void LineReader::DecodeUtf16() {
  const std::size_t high = encoding_ == Encoding::kUtf16Little ? 1 : 0;
  const auto unit_at = [this, high](std::size_t at) -> char32_t {
    return static_cast<unsigned char>(raw_[at + high]) << 8U |
           static_cast<unsigned char>(raw_[at + 1 - high]);
  };
  std::size_t at = 0;
  for (; at + 2 <= raw_.size(); at += 2) {
    char32_t code_point = unit_at(at);
    if ((code_point & 0xF800U) == 0xD800U) {
      const bool has_next = at + 4 <= raw_.size();
      if (!has_next && !ended_) break;
      if (has_next && code_point < 0xDC00 && (unit_at(at + 2) & 0xFC00U) == 0xDC00U) {
        at += 2;
        code_point = 0x10000 + ((code_point & 0x3FFU) << 10U | (unit_at(at) & 0x3FFU));
      } else {
        code_point = U'\uFFFD';
      }
    }
    AppendUtf8(code_point, text_);
  }
  raw_.erase(0, at);
}

}  // namespace strutd
