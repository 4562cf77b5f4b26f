#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <optional>
#include <system_error>
#include <utility>

#include "client/cli/common/output.h"
#include "client/cli/forward/bus.h"
#include "core/can/assembler.h"
#include "core/can/log_lines.h"
#include "core/input_error.h"
#include "core/text/text.h"
#include "core/text/text_output.h"

namespace strutd::cli {
namespace {

bool IsReady(int descriptor, decltype(pollfd::events) event, int wait_ms) {
  pollfd request{descriptor, event, 0};
  return poll(&request, 1, wait_ms) > 0;
}

class CandumpBus final : public Bus {
 public:
  CandumpBus(std::shared_ptr<const can::Binding> binding, double rate_hz)
      : binding_(std::move(binding)), rate_hz_(rate_hz) {}

  std::span<const Sample> Receive() override {
    samples_.Clear();
    frames_.clear();
    if (IsReady(STDIN_FILENO, POLLIN, kWaitMs)) ReadLines();
    if (frames_.empty()) return {};
    if (!assembler_) Start(frames_.front());
    if (!stamp_offset_ns_) {
      for (can::Frame& frame : frames_) frame.time_ns = can::kNoTime;
    }
    assembler_->Push(frames_, {stamp_offset_ns_ ? can::kNoTime : NowNs<std::chrono::steady_clock>()},
                     samples_);
    return TakeSamples();
  }

  std::span<const Sample> Drain() override {
    samples_.Clear();
    if (assembler_) assembler_->Flush(samples_);
    return TakeSamples();
  }

  void Send(std::span<const can::Frame> frames) override {
    std::string time;
    AppendSeconds(NowNs<std::chrono::system_clock>(), time);
    std::string text;
    for (const can::Frame& frame : frames) {
      text += fmt::format("({}) can0 {:0{}X}#{:02X}\n", time, frame.id, frame.extended ? 8 : 3,
                          fmt::join(frame.Bytes(), ""));
    }
    // A pipe that is ready has room for a page, which is more than one row's frames.
    if (IsReady(STDOUT_FILENO, POLLOUT, 0)) WriteStandardOutput(text);
  }

 private:
  void ReadLines() {
    // Little enough that a kill loses next to nothing that has left the pipe.
    std::array<char, 4096> buffer{};
    const ssize_t size = read(STDIN_FILENO, buffer.data(), buffer.size());
    if (size < 0 && (errno == EINTR || errno == EAGAIN)) return;
    if (size < 0) throw std::system_error(errno, std::generic_category(), "cannot read standard input");
    has_ended_ = size == 0;
    constexpr std::size_t kLongestLineBytes = 1024;
    for (const char letter : std::span(buffer).first(size)) {
      if (letter == '\n' || letter == '\r') {
        TakeLine();
      } else if (line_.size() < kLongestLineBytes) {
        line_ += letter;
      }
    }
    // A frame that was cut short would read as one with fewer bytes.
    if (has_ended_ && !line_.empty()) Skip(fmt::format("the line {} has no end", QuotedExcerpt(line_)));
  }

  void TakeLine() {
    can::Frame frame;
    const can::LineKind kind = line_.empty() ? can::LineKind::kOther : parser_.Parse(line_, frame);
    if (kind == can::LineKind::kUnreadable)
      Skip(fmt::format("{} is not a line of candump", QuotedExcerpt(line_)));
    if (kind == can::LineKind::kFrame) {
      RefuseStepTimes(frame.time_ns);
      frames_.push_back(frame);
    }
    line_.clear();
  }

  /// `candump -t d` gives the time since the previous frame, which falls about as often as it rises.
  void RefuseStepTimes(std::int64_t time_ns) {
    constexpr int kMostFalls = 16;
    const bool is_step = time_ns >= 0 && time_ns < 1'000'000'000;
    if (time_ns < std::exchange(last_time_ns_, time_ns) && is_step && ++falls_ > kMostFalls) {
      throw InputError("the frames' times seem to count from the previous frame; run candump with -L");
    }
    if (!is_step) falls_ = 0;
  }

  /// The kernel's timestamps are better than the time of reading, which is the fallback.
  void Start(const can::Frame& first) {
    constexpr std::int64_t kYear2001Ns = 1'000'000'000'000'000'000;
    if (first.time_ns != can::kNoTime) {
      stamp_offset_ns_ =
          first.time_ns >= kYear2001Ns ? 0 : NowNs<std::chrono::system_clock>() - first.time_ns;
    }
    using Source = can::SampleAssembler::Source;
    assembler_.emplace(binding_, rate_hz_, stamp_offset_ns_ ? Source::kLog : Source::kOrderedDatagrams, 0,
                       counters_);
  }

  std::span<const Sample> TakeSamples() { return samples_.Take(stamp_offset_ns_.value_or(DateOffsetNs())); }

  std::shared_ptr<const can::Binding> binding_;
  double rate_hz_;
  can::CandumpParser parser_;
  std::optional<can::SampleAssembler> assembler_;
  std::optional<std::int64_t> stamp_offset_ns_;  ///< Empty if the frames have no times.
  std::int64_t last_time_ns_ = 0;
  int falls_ = 0;
  std::string line_;
  std::vector<can::Frame> frames_;
  can::SampleList samples_;
};

}  // namespace

std::unique_ptr<Bus> OpenCandumpBus(std::shared_ptr<const can::Binding> binding, double rate_hz) {
  return std::make_unique<CandumpBus>(std::move(binding), rate_hz);
}

}  // namespace strutd::cli
