#include <fmt/format.h>

#include <algorithm>

#include "core/can/log_lines.h"
#include "core/can/log_reader.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

/// The frames of a log's lines, and what else was there.
class TextLog final : public FrameLog {
 public:
  TextLog(LogFormat format, LineSource lines) : format_(format), lines_(std::move(lines)) {
    constexpr std::size_t kOpeningFrames = 256;
    for (Frame frame; opening_.size() < kOpeningFrames && Parse(frame);) opening_.push_back(frame);
    sums_times_ = format_ == LogFormat::kCandump && TimesAreSteps();
  }

  bool NextFrame(Frame& frame) override {
    if (opening_taken_ < opening_.size()) {
      frame = opening_[opening_taken_++];
    } else if (!Parse(frame)) {
      return false;
    }
    if (!sums_times_) return true;
    constexpr std::int64_t kLatestNs = 4'000'000'000'000'000'000;
    frame.time_ns = time_ns_ = std::min(time_ns_ + std::max<std::int64_t>(frame.time_ns, 0), kLatestNs);
    return true;
  }

  void AddNotes(std::vector<std::string>& notes) const override {
    if (unreadable_lines_ > 0) {
      notes.push_back(
          fmt::format("unreadable lines skipped: {}; the first is {}", unreadable_lines_, first_unreadable_));
    }
    if (candump_.DroppedFrames() > 0) {
      notes.push_back(fmt::format("frames that the logger says it dropped: {}", candump_.DroppedFrames()));
    }
    if (sums_times_) notes.emplace_back("timestamps were read as the time since the previous frame");
  }

 private:
  bool Parse(Frame& frame) {
    for (std::string_view line; !ended_ && lines_(line);) {
      ++line_number_;
      const LineKind kind =
          format_ == LogFormat::kAsc ? asc_.Parse(line, frame) : candump_.Parse(line, frame);
      if (kind == LineKind::kFrame) return true;
      if (kind == LineKind::kUnreadable && unreadable_lines_++ == 0) {
        first_unreadable_ = fmt::format("line {}: {}", line_number_, QuotedExcerpt(line));
      }
    }
    ended_ = true;
    return false;
  }

  /// `candump -t d` writes the time since the previous frame, and does not say so. Such times never get far,
  /// and fall about as often as they rise.
  [[nodiscard]] bool TimesAreSteps() const {
    if (opening_.size() < 2 || opening_[0].time_ns != 0) return false;
    std::size_t rises = 0;
    std::size_t under_a_second = 0;
    std::size_t falls = 0;
    for (std::size_t i = 1; i < opening_.size(); ++i) {
      rises += opening_[i].time_ns > opening_[i - 1].time_ns ? 1 : 0;
      falls += opening_[i].time_ns < opening_[i - 1].time_ns ? 1 : 0;
      under_a_second += opening_[i].time_ns >= 0 && opening_[i].time_ns < 1'000'000'000 ? 1 : 0;
    }
    return 10 * under_a_second > 9 * opening_.size() && 3 * falls > rises;
  }

  LogFormat format_;
  LineSource lines_;
  CandumpParser candump_;
  AscParser asc_;
  std::vector<Frame> opening_;
  std::size_t opening_taken_ = 0;
  bool ended_ = false;
  bool sums_times_ = false;
  std::int64_t time_ns_ = 0;
  std::uint64_t line_number_ = 0;
  std::uint64_t unreadable_lines_ = 0;
  std::string first_unreadable_;
};

}  // namespace

std::optional<LogFormat> DetectLogFormat(std::string_view head) {
  CandumpParser candump;
  AscParser asc;
  Frame frame;
  int untimed_frames = 0;
  while (!head.empty()) {
    const std::size_t end = std::min(head.find_first_of("\r\n"), head.size());
    const std::string_view line = head.substr(0, end);
    if (candump.Parse(line, frame) == LineKind::kFrame) {
      // Without a timestamp, one line may be the title of a CSV file, such as "Truck 17#".
      if (frame.time_ns != kNoTime || ++untimed_frames == 3) return LogFormat::kCandump;
    }
    if (asc.Parse(line, frame) == LineKind::kFrame || asc.HasHeader()) return LogFormat::kAsc;
    head.remove_prefix(std::min(end + 1, head.size()));
  }
  return {};
}

std::unique_ptr<FrameLog> ReadLogLines(LogFormat format, LineSource lines) {
  return std::make_unique<TextLog>(format, std::move(lines));
}

}  // namespace strutd::can
