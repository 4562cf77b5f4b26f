#pragma once

#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "core/text/byte_source.h"

namespace strutd {

/// The lines of a text file in UTF-8, in constant memory. It reads UTF-8, UTF-16 (with or without a
/// byte-order mark) and cp1252, with LF, CRLF or CR. Every failure is an InputError that names the file.
class LineReader {
 public:
  static constexpr std::size_t kMaxLineBytes = std::size_t{256} << 10;
  static constexpr std::size_t kMaxPeekBytes = std::size_t{8} << 20;

  /// A file, which may be gzipped, or standard input for "-".
  [[nodiscard]] static LineReader Open(const std::string& path);
  [[nodiscard]] static LineReader FromBytes(std::string content, std::string name);

  LineReader(std::shared_ptr<ByteSource> source, std::string name);

  /// False at the end. `line` has no line ending, and is valid until the next call of Next() or Peek().
  bool Next(std::string_view& line);

  /// The line that Next() will return after `index` others, valid until then. Empty past the end, or once
  /// kMaxPeekBytes are waiting.
  [[nodiscard]] std::optional<std::string_view> Peek(std::size_t index);

  /// Peeks at up to `count` lines. If a live source keeps it waiting for a second, it makes do with those
  /// that have come: Peek() then sees no further until Next() has taken them.
  void Gather(std::size_t count);
  /// Whether Gather() made do with fewer lines, and whether Next() has taken them.
  [[nodiscard]] bool IsLive() const { return horizon_ != 0; }
  [[nodiscard]] bool PassedGathered() const { return IsLive() && line_number_ >= horizon_; }
  /// `call` runs whenever reading is about to wait for a live source.
  void BeforeWaiting(std::function<void()> call) { before_waiting_ = std::move(call); }

  /// For a file that may not be text, and only before any line is read: its first 16 bytes or more, if it has
  /// as many, and all of its bytes.
  [[nodiscard]] std::string_view Signature();
  [[nodiscard]] std::shared_ptr<ByteSource> TakeBytes();

  /// Of the line that Next() returned last; the first is 1.
  [[nodiscard]] std::size_t LineNumber() const { return line_number_; }
  /// Whether that line ends the file without a line ending, as when a logger lost power.
  [[nodiscard]] bool LineIsUnterminated() const { return unterminated_ && peeked_.empty(); }
  [[nodiscard]] const std::string& Name() const { return name_; }
  [[nodiscard]] std::shared_ptr<const ByteSource> Source() const { return source_; }

  /// Throws "name:line: cause" for the line that Next() returned last.
  [[noreturn]] void Fail(std::string_view cause) const;

 private:
  enum class Encoding { kUndecided, kBytes, kUtf16Little, kUtf16Big };

  bool ReadLine(std::string_view& line);
  bool Refill();
  void ReadRaw();
  void DecideEncoding();
  void DecodeUtf16();

  std::shared_ptr<ByteSource> source_;
  std::string name_;
  Encoding encoding_ = Encoding::kUndecided;
  std::string raw_;   ///< Read, but not yet decoded.
  std::string text_;  ///< Decoded; lines before `position_` have been taken.
  std::size_t position_ = 0;
  bool ended_ = false;
  bool after_carriage_return_ = false;
  bool unterminated_ = false;
  std::string converted_line_;
  std::deque<std::string> peeked_;
  std::size_t peeked_bytes_ = 0;
  std::string current_line_;
  std::size_t line_number_ = 0;
  std::size_t horizon_ = 0;
  std::exception_ptr failure_;  ///< What follows the lines in `peeked_`.
  std::function<void()> before_waiting_;
};

}  // namespace strutd
