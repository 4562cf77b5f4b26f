#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <limits>
#include <map>
#include <memory>
#include <optional>

#include "client/cli/common/command.h"
#include "client/cli/common/connection_options.h"
#include "client/cli/common/input.h"
#include "client/cli/forward/bus.h"
#include "client/cli/live/interrupt.h"
#include "client/cli/live/link_reporter.h"
#include "client/estimate_stream.h"
#include "core/can/results.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

struct ForwardArguments {
  std::string vehicle;
  std::string profile;
  std::string daemon_profile;
  GatewayAddresses addresses;
  std::string format = "cannelloni";
  std::string backlog_dir;
  double backlog_mb = 1000;
  std::optional<double> results_hz;
  std::string results_id = fmt::format("0x{:X}", can::kDefaultResultId);
  /// A dead link is then replaced within the 3 s that a warning may take after its return.
  double keepalive_s = 1.2;
  ConnectionOptions connection;

  /// Nothing is put on a truck's bus unasked.
  [[nodiscard]] double ResultsHz() const { return results_hz.value_or(addresses.listen.empty() ? 10 : 0); }
};

std::uint32_t ParseResultsId(std::string_view text, std::size_t axle_count) {
  const std::string_view digits = text.starts_with("0x") || text.starts_with("0X") ? text.substr(2) : text;
  std::uint32_t id = 0;
  const auto parsed = std::from_chars(digits.data(), digits.data() + digits.size(), id, 16);
  const std::uint32_t highest = id > can::kMaxStandardId ? can::kMaxExtendedId : can::kMaxStandardId;
  if (parsed.ec != std::errc() || parsed.ptr != digits.data() + digits.size() || id > highest ||
      can::LastResultId(id, axle_count) > highest) {
    throw InputError(
        fmt::format("--results-id: {} is not a hexadecimal CAN id with room for {} more messages",
                    QuotedExcerpt(text), 1 + axle_count));
  }
  return id;
}

/// Hands the estimates of the present back to the truck.
class ResultRelay final : public LinkReporter {
 public:
  ResultRelay(std::string server, Bus* bus, std::uint32_t first_id)
      : LinkReporter(std::move(server)), bus_(bus), first_id_(first_id) {}

  void NoteSample(std::int64_t time_ns) { newest_sample_ns_ = time_ns; }

  void OnEstimates(const client::Rows& rows) override {
    if (!rows.backlog) OnEstimatesAhead(rows);
  }

  void OnEstimatesAhead(const client::Rows& rows) override {
    // The truck takes whatever it gets for the present, so of a burst it gets only the end.
    constexpr double kOldestResultNs = 3e9;
    constexpr double kLongestBurstNs = 1e8;
    if (bus_ == nullptr || rows.estimates.empty()) return;
    const double oldest_ns = std::max(static_cast<double>(newest_sample_ns_) - kOldestResultNs,
                                      static_cast<double>(rows.estimates.back().time_ns) - kLongestBurstNs);
    for (const Estimate& row : rows.estimates) {
      if (static_cast<double>(row.time_ns) < oldest_ns) continue;
      frames_.clear();
      can::EncodeResults(row, first_id_, counter_++, frames_);
      bus_->Send(frames_);
    }
  }

  void OnFault(const client::Fault& fault) override {
    if (fault.vehicle_removed) throw InputError(FaultText(fault));
    if (fault.code != std::exchange(last_fault_, fault.code)) PrintNotes({FaultText(fault)});
  }

 private:
  Bus* const bus_;  ///< Null if no results are wanted.
  const std::uint32_t first_id_;
  std::atomic<std::int64_t> newest_sample_ns_ = 0;
  std::uint8_t counter_ = 0;
  std::vector<can::Frame> frames_;
  std::optional<client::FaultCode> last_fault_;
};

/// Reports each kind of loss at once, and then its new total at most once a minute.
class LossReporter {
 public:
  explicit LossReporter(const can::Binding& binding) : expected_(binding.parts[0].Description()) {}

  void Report(const Bus& bus, const client::StreamCounters& stream, bool is_last) {
    is_last_ = is_last;
    const can::Counters& frames = bus.Counters();
    constexpr std::uint64_t kSuspiciousFrames = 1000;
    const std::uint64_t frame_count = frames.mapped_frames + frames.unmapped_frames;
    if (stream.samples == 0 && (is_last || frame_count > kSuspiciousFrames)) {
      Note("frames without one whole sample", frame_count, "the DBC expects " + expected_);
    }
    Note("inputs skipped", bus.SkippedCount(), bus.LastSkipped());
    Note("samples lost on the bus", frames.lost_samples + frames.incomplete_samples, "frames were missing");
    Note("samples dropped", stream.overflowed_samples, "the backlog is full");
    Note("samples refused", stream.refused_samples, "the daemon's log says why");
    Note("failed writes of the backlog", stream.disk.failures,
         stream.disk.last_failure.message() + ", so it is kept in memory");
    Note("damaged bytes in the backlog", stream.disk.damaged_bytes, "the rest is sent");
  }

 private:
  struct Told {
    std::uint64_t count = 0;
    std::chrono::steady_clock::time_point quiet_until;
  };

  void Note(std::string_view what, std::uint64_t count, std::string_view cause) {
    const auto now = std::chrono::steady_clock::now();
    Told& told = told_[what];
    if (count == told.count || (now < told.quiet_until && !is_last_)) return;
    told = {count, now + std::chrono::minutes(1)};
    PrintNotes({fmt::format("{}: {} ({})", what, count, cause)});
  }

  std::string expected_;
  std::map<std::string_view, Told> told_;
  bool is_last_ = false;
};

client::StreamOptions ToStreamOptions(const ForwardArguments& arguments) {
  client::StreamOptions options;
  options.max_backlog_s = std::numeric_limits<double>::infinity();
  options.backlog_dir = arguments.backlog_dir;
  options.max_disk_bytes = static_cast<std::size_t>(arguments.backlog_mb * 1e6);
  constexpr std::size_t kMemoryForAFailedDiskBytes = std::size_t{64} << 20;
  options.max_backlog_bytes =
      arguments.backlog_dir.empty() ? options.max_disk_bytes : kMemoryForAFailedDiskBytes;
  return options;
}

/// At the end of the input it waits for the daemon however long that takes, but after a signal only briefly.
bool AwaitSave(client::EstimateStream& stream) {
  constexpr double kPatienceS = 3;
  while (!Interrupted()) {
    if (stream.Flush(0.1)) return true;
  }
  return stream.Flush(kPatienceS);
}

int Forward(const ForwardArguments& arguments) {
  const auto profile = LoadProfile(arguments.profile);
  const auto binding = can::LoadBinding(*profile);
  PrintNotes(binding->warnings);
  const std::uint32_t results_id = ParseResultsId(arguments.results_id, profile->axles.size());
  const double rate_hz = profile->sample_rate_hz;
  const bool reads_candump = arguments.addresses.listen.empty();
  if (reads_candump && !arguments.addresses.gateway.empty()) throw InputError("--gateway needs --listen");
  const std::unique_ptr<Bus> bus =
      reads_candump
          ? OpenCandumpBus(binding, rate_hz)
          : OpenGatewayBus(arguments.addresses, can::ParseWireFormat(arguments.format), binding, rate_hz);

  client::Connection connection = arguments.connection.One(arguments.vehicle);
  connection.keepalive_s = arguments.keepalive_s;
  const bool wants_results = arguments.ResultsHz() > 0;
  ResultRelay relay(connection.server, wants_results ? bus.get() : nullptr, results_id);
  client::EstimateStream stream(connection, relay, ToStreamOptions(arguments));
  // Even unwanted rows tell the library how far the daemon has come.
  const client::Output output = wants_results ? client::Output{client::AllFields(), arguments.ResultsHz()}
                                              : client::Output{{client::Field::kRolloverLevel}, 1};
  stream.AddVehicle(arguments.vehicle,
                    {.profile = arguments.daemon_profile.empty() ? profile->name : arguments.daemon_profile,
                     .sample_rate_hz = rate_hz,
                     .output = output});
  CatchInterrupts();
  PrintNotes({fmt::format("forwarding {} from {} to {}", QuotedExcerpt(arguments.vehicle),
                          reads_candump ? "standard input" : arguments.addresses.listen, connection.server)});

  const auto push = [&](std::span<const Sample> samples) {
    if (!samples.empty()) relay.NoteSample(samples.back().time_ns);
    for (const Sample& sample : samples) stream.Push(arguments.vehicle, sample);
  };
  LossReporter losses(*binding);
  auto next_report = std::chrono::steady_clock::now();
  while (!Interrupted() && !bus->HasEnded()) {
    push(bus->Receive());
    if (std::chrono::steady_clock::now() < next_report) continue;
    stream.Flush(0);  // Throws if the stream has failed, which on a silent bus no Push() would.
    losses.Report(*bus, stream.Counters(), /*is_last=*/false);
    next_report = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  }
  push(bus->Drain());

  const bool is_saved = AwaitSave(stream);
  const client::StreamCounters counters = stream.Counters();
  losses.Report(*bus, counters, /*is_last=*/true);
  const bool is_on_disk = !arguments.backlog_dir.empty() && counters.disk.failures == 0;
  PrintNotes({fmt::format("samples {}, {}", counters.samples,
                          is_saved     ? "and nothing is left to send"
                          : is_on_disk ? "of which the unsaved ones wait on disk"
                                       : "of which the unsaved ones may be lost")});
  const bool read_nothing =
      counters.samples == 0 && bus->SkippedCount() + bus->Counters().unmapped_frames != 0;
  return (is_saved || is_on_disk) && !read_nothing && counters.refused_samples == 0 ? 0 : 1;
}

void DefineForward(Command& command) {
  auto arguments = std::make_shared<ForwardArguments>();
  command.Add("--vehicle", arguments->vehicle, "The truck").Required().Placeholder("ID");
  command
      .Add("--profile", arguments->profile, "The truck's profile, whose [can] table says how to read frames")
      .Required()
      .Placeholder("FILE");
  command
      .Add("--daemon-profile", arguments->daemon_profile,
           "What the daemon calls the truck's profile (default: the name in --profile)")
      .Placeholder("NAME");
  command
      .Add("--listen", arguments->addresses.listen,
           "Take a gateway's datagrams here, instead of candump's lines")
      .Placeholder("IP:PORT");
  command
      .Add("--gateway", arguments->addresses.gateway,
           "The one address that may send; required beyond loopback")
      .Placeholder("IP");
  command.Add("--udp-format", arguments->format, "The gateway's format")
      .OneOf({can::kWireFormatNames.begin(), can::kWireFormatNames.end()})
      .Placeholder("NAME");
  command
      .Add("--backlog-dir", arguments->backlog_dir, "Keep the backlog here, through restarts and power cuts")
      .Placeholder("DIR");
  command.Add("--backlog-mb", arguments->backlog_mb, "The size at which the backlog drops its oldest samples")
      .Range(0.1, 1e6)
      .Placeholder("MB");
  command
      .Add("--results-rate", arguments->results_hz,
           "Result frames a second, or 0 for none (default: 10 on standard output, and none to a gateway)")
      .Range(0, 100)
      .Placeholder("HZ");
  command.Add("--results-id", arguments->results_id, "The CAN id of the first result message")
      .Placeholder("HEX");
  command
      .Add("--results-port", arguments->addresses.results_port,
           "The gateway's port for results, or 0 for the one that it sends from")
      .Range(0, 65535)
      .Placeholder("PORT");
  command
      .Add("--keepalive", arguments->keepalive_s,
           "Seconds of silence before a ping, and then before a reconnect")
      .Range(1, 3600)
      .Placeholder("S");
  arguments->connection.AddTo(command);
  command.Examples(
      "  candump -L can0 | strutctl forward --vehicle truck-17 --profile truck.toml --server pit:50051 \\\n"
      "    --ca ca.crt --token-file token --backlog-dir backlog | canplayer -t\n"
      "  strutctl forward --vehicle truck-17 --profile truck.toml --listen 192.168.0.2:20000 \\\n"
      "    --gateway 192.168.0.10 --results-rate 10 --server pit:50051 --ca ca.crt --cert box.crt --key "
      "box.key");
  command.OnRun([arguments] { return Forward(*arguments); });
}

const Registration kForwardCommand(
    "forward", "Stream a truck's CAN frames to the daemon through outages, and hand back results",
    DefineForward);

}  // namespace
}  // namespace strutd::cli
