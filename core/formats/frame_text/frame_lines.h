#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>

#include "core/can/log_lines.h"
#include "core/can/log_reader.h"
#include "core/text/line_reader.h"
#include "core/text/text.h"

namespace strutd {

/// A log with one frame to a line. It counts the lines that it cannot read.
class FrameLines : public can::FrameLog {
 public:
  explicit FrameLines(LineReader lines) : lines_(std::move(lines)) {}

  bool NextFrame(can::Frame& frame) final {
    for (std::string_view line; lines_.Next(line);) {
      frame = {};
      const can::LineKind kind = TrimBlanks(line).empty() ? can::LineKind::kOther : Parse(line, frame);
      if (kind == can::LineKind::kFrame) return true;
      if (kind == can::LineKind::kUnreadable && unreadable_lines_++ == 0) {
        first_unreadable_ = fmt::format("line {}: {}", lines_.LineNumber(), QuotedExcerpt(line));
      }
    }
    return false;
  }

  void AddNotes(std::vector<std::string>& notes) const override {
    if (unreadable_lines_ == 0) return;
    notes.push_back(fmt::format("{}: unreadable lines skipped: {}; the first is {}", lines_.Name(),
                                unreadable_lines_, first_unreadable_));
  }

 protected:
  virtual can::LineKind Parse(std::string_view line, can::Frame& frame) = 0;
  [[nodiscard]] LineReader& Lines() { return lines_; }

 private:
  LineReader lines_;
  std::uint64_t unreadable_lines_ = 0;
  std::string first_unreadable_;
};

}  // namespace strutd
