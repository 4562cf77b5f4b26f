#include "client/cli/gateway/gateway.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <random>
#include <system_error>
#include <thread>

#include "client/cli/gateway/frame_source.h"
#include "client/cli/gateway/udp_socket.h"
#include "client/cli/live/interrupt.h"
#include "core/can/wire.h"
#include "core/input_error.h"
#include "core/text/text.h"
#include "core/text/text_output.h"

namespace strutd::gateway {
namespace {

using SteadyClock = std::chrono::steady_clock;

constexpr int kMaxGateways = 20'000;

/// Writes the frames that come back as a candump log.
class ResultLog {
 public:
  ResultLog(const std::string& path, can::WireFormat format) : path_(path), format_(format), file_(path) {
    Check();
  }

  void Collect(UdpSocket& socket) {
    while (const auto datagram = socket.Receive(buffer_)) {
      if (!can::DecodeDatagram(format_, *datagram, frames_)) continue;
      const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
      std::string time;
      AppendSeconds(now.count(), time);
      for (const can::Frame& frame : frames_) {
        file_ << fmt::format("({}) udp0 {:0{}X}#{}{:02X}\n", time, frame.id, frame.extended ? 8 : 3,
                             frame.fd ? "#0" : "", fmt::join(frame.Bytes(), ""));
      }
      frame_count_ += frames_.size();
      file_.flush();
      Check();
    }
  }

  [[nodiscard]] std::size_t FrameCount() const { return frame_count_; }

 private:
  void Check() const {
    if (!file_) throw std::system_error(errno, std::generic_category(), "cannot write " + Printable(path_));
  }

  std::string path_;
  can::WireFormat format_;
  std::ofstream file_;
  std::array<std::uint8_t, can::kMaxDatagramBytes> buffer_{};
  std::vector<can::Frame> frames_;
  std::size_t frame_count_ = 0;
};

class Player {
 public:
  Player(const Options& options, const Profile& profile, std::span<SampleReader* const> trucks)
      : options_(options), format_(can::ParseWireFormat(options.format)) {
    OpenBoxes(trucks.size() * options.copies);
    const auto binding = can::LoadBinding(profile);
    for (SampleReader* truck : trucks) sources_.emplace_back(*truck, binding);
    if (!options.results_path.empty()) results_.emplace(options.results_path, format_);
  }

  /// Each gateway sends once in each hold time, and the gateways take turns evenly within it.
  void Run() {
    const double window_ns = std::max(options_.hold_ms, 1.0) * 1e6;
    const SteadyClock::time_point start = SteadyClock::now();
    const auto is_playing = [](const FrameSource& source) { return !source.Ended(); };
    for (double windows = 1; std::ranges::any_of(sources_, is_playing) && !cli::Interrupted(); ++windows) {
      for (std::size_t box = 0; box < boxes_.size(); ++box) {
        if (box % options_.copies == 0) TakeFrames(sources_[box / options_.copies], windows * window_ns);
        const double turn = static_cast<double>(box) / static_cast<double>(boxes_.size());
        WaitUntil(start +
                  std::chrono::nanoseconds(std::llround((windows + turn) * window_ns / options_.speed)));
        SendFrames(boxes_[box]);
      }
      if (results_) results_->Collect(boxes_[0].socket);
    }
    for (Box& box : boxes_) SendDelayed(box);
    AwaitLastResults();
  }

  /// Returns the exit status.
  [[nodiscard]] int Report() const {
    std::string text = fmt::format("sent {} frames in {} {} datagrams from {} gateway{}", frames_sent_,
                                   datagrams_, options_.format, boxes_.size(), boxes_.size() == 1 ? "" : "s");
    if (lost_ + duplicated_ + swapped_ > 0) {
      text += fmt::format("; on purpose, {} were lost, {} duplicated and {} swapped", lost_, duplicated_,
                          swapped_);
    }
    if (uncarried_ > 0) text += fmt::format("; left out {} frames that the format cannot carry", uncarried_);
    if (results_) text += fmt::format("; received {} frames", results_->FrameCount());
    if (refused_ > 0)
      text += fmt::format("; nothing was listening at {} for {} datagrams", options_.target, refused_);
    fmt::print(stderr, "{}\n", text);
    return 2 * refused_ > datagrams_ || frames_sent_ == 0 ? 1 : 0;
  }

 private:
  /// One truck's gateway.
  struct Box {
    UdpSocket socket;
    can::DatagramWriter writer;
    std::vector<std::uint8_t> delayed;  ///< A datagram that the next one is to overtake.
  };

  void OpenBoxes(std::size_t count) {
    if (count > kMaxGateways)
      throw InputError(fmt::format("at most {} gateways can be played", kMaxGateways));
    if (count > 1 && options_.source.empty() && format_ != can::WireFormat::kIeee1722) {
      throw InputError(
          "several gateways need an address each: give the first, such as --udp-source 127.1.0.1");
    }
    const auto stream_id = can::ParseStreamId(options_.stream_id);
    if (!stream_id) throw InputError("--udp-stream-id takes up to 16 hexadecimal digits");
    const SocketAddress target = ResolveTarget(options_.target);
    std::optional<SocketAddress> source;
    if (!options_.source.empty()) source = ParseSource(options_.source);
    AllowManySockets();
    for (std::size_t i = 0; i < count; ++i) {
      boxes_.push_back({UdpSocket(target, source), can::DatagramWriter(format_, *stream_id + i), {}});
      if (source) source = source->Plus(1);
    }
  }

  void TakeFrames(FrameSource& source, double end_ns) {
    source.TakeUntil(std::llround(end_ns), frames_);
    uncarried_ +=
        std::erase_if(frames_, [this](const can::Frame& frame) { return !boxes_[0].writer.Carries(frame); });
    if (options_.sort_by_id) std::ranges::stable_sort(frames_, {}, &can::Frame::id);
  }

  /// A large fleet's turns are microseconds apart, so they are taken in groups.
  static void WaitUntil(SteadyClock::time_point due) {
    if (due - SteadyClock::now() > std::chrono::microseconds(500)) std::this_thread::sleep_until(due);
  }

  void SendFrames(Box& box) {
    for (const can::Frame& frame : frames_) {
      if (!box.writer.Add(frame)) {
        SendWithFaults(box, box.writer.Finish());
        box.writer.Add(frame);
      }
      if (options_.hold_ms == 0) SendWithFaults(box, box.writer.Finish());
    }
    if (!box.writer.Empty()) SendWithFaults(box, box.writer.Finish());
    frames_sent_ += frames_.size();
  }

  bool Happens(double percent, std::uint64_t& count) {
    const bool happens = percent > 0 && std::uniform_real_distribution<>(0, 100)(random_) < percent;
    count += happens ? 1 : 0;
    return happens;
  }

  void SendWithFaults(Box& box, can::Datagram datagram) {
    ++datagrams_;
    if (Happens(options_.loss_percent, lost_)) return;
    if (box.delayed.empty() && Happens(options_.swap_percent, swapped_)) {
      box.delayed.assign(datagram.begin(), datagram.end());
      return;
    }
    Send(box, datagram);
    if (Happens(options_.duplicate_percent, duplicated_)) Send(box, datagram);
    SendDelayed(box);
  }

  void SendDelayed(Box& box) {
    if (!box.delayed.empty()) Send(box, box.delayed);
    box.delayed.clear();
  }

  void Send(Box& box, can::Datagram datagram) { refused_ += box.socket.Send(datagram) ? 0 : 1; }

  void AwaitLastResults() {
    constexpr auto kQuiet = std::chrono::milliseconds(500);
    while (results_ && !cli::Interrupted()) {
      const std::size_t before = results_->FrameCount();
      std::this_thread::sleep_for(kQuiet);
      results_->Collect(boxes_[0].socket);
      if (results_->FrameCount() == before) break;
    }
  }

  const Options& options_;
  can::WireFormat format_;
  std::vector<FrameSource> sources_;
  std::vector<Box> boxes_;  ///< The copies of each source in turn.
  std::optional<ResultLog> results_;
  std::vector<can::Frame> frames_;
  std::mt19937 random_;  ///< With its default seed, so that a run can be repeated.
  std::uint64_t frames_sent_ = 0;
  std::uint64_t uncarried_ = 0;
  std::uint64_t datagrams_ = 0;
  std::uint64_t refused_ = 0;
  std::uint64_t lost_ = 0;
  std::uint64_t duplicated_ = 0;
  std::uint64_t swapped_ = 0;
};

}  // namespace

void AddOptions(cli::Command& command, Options& options) {
  command.Add("--udp", options.target, "Act as a CAN gateway that sends to this [[gateway]] of a daemon")
      .Placeholder("HOST:PORT");
  command.Add("--udp-format", options.format, "The gateway's format")
      .OneOf({can::kWireFormatNames.begin(), can::kWireFormatNames.end()});
  command.Add("--udp-source", options.source, "The address to send from; further gateways count up from it")
      .Placeholder("ADDRESS");
  command
      .Add("--udp-stream-id", options.stream_id, "The ieee1722 stream id; further gateways count up from it")
      .Placeholder("HEX");
  command
      .Add("--udp-hold-ms", options.hold_ms,
           "How long frames collect before they are sent; 0 sends each alone")
      .Range(0, 1000);
  command.AddFlag("--udp-sort", options.sort_by_id, "Sort the collected frames by id, like cannelloni -s");
  command.Add("--udp-copies", options.copies, "Send each truck's frames from this many gateways")
      .Range(1, kMaxGateways);
  command.Add("--udp-loss-percent", options.loss_percent, "Leave out this share of the datagrams")
      .Range(0, 100);
  command.Add("--udp-duplicate-percent", options.duplicate_percent, "Send this share twice").Range(0, 100);
  command.Add("--udp-swap-percent", options.swap_percent, "Send this share after their successors")
      .Range(0, 100);
  command
      .Add("--udp-results", options.results_path,
           "Save the frames that the first gateway receives as a candump log")
      .Placeholder("FILE");
}

int Play(const Options& options, const Profile& profile, std::span<SampleReader* const> trucks) {
  Player player(options, profile, trucks);
  cli::CatchInterrupts();
  player.Run();
  return player.Report();
}

}  // namespace strutd::gateway
