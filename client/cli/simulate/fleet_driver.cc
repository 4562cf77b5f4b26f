#include "client/cli/simulate/fleet_driver.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <deque>
#include <thread>

#include "client/cli/live/interrupt.h"
#include "client/cli/live/link_reporter.h"
#include "client/estimate_stream.h"

namespace strutd::cli {
namespace {

class FaultPrinter final : public LinkReporter {
 public:
  using LinkReporter::LinkReporter;

  void OnEstimates(const client::Rows& /*rows*/) override {}

  void OnFault(const client::Fault& fault) override {
    // A daemon that refuses one batch usually refuses every one, forty times a second.
    constexpr int kMostPrinted = 10;
    if (++fault_count_ <= kMostPrinted) fmt::print(stderr, "strutctl: {}\n", FaultText(fault));
  }

  [[nodiscard]] bool HasFaults() const { return fault_count_ != 0; }

 private:
  std::atomic<std::int64_t> fault_count_ = 0;
};

struct FleetStream {
  FleetStream(const client::Connection& connection, const client::StreamOptions& options)
      : printer(connection.server), stream(connection, printer, options) {}

  FaultPrinter printer;
  client::EstimateStream stream;
};

/// False if no truck has more to send.
bool PushRound(const FleetPlan& plan, std::deque<FleetStream>& streams, long sample_count) {
  bool any_sent = false;
  for (std::size_t truck = 0; truck < plan.trucks.size(); ++truck) {
    client::EstimateStream& stream = streams[truck % streams.size()].stream;
    Sample sample;
    for (long sent = 0; sent < sample_count; ++sent) {
      if (!plan.trucks[truck]->Next(sample) || !stream.Push(plan.ids[truck], sample)) {
        stream.EndRecording(plan.ids[truck]);
        break;
      }
      any_sent = true;
    }
  }
  return any_sent;
}

int Summarise(const FleetPlan& plan, const std::deque<FleetStream>& streams) {
  client::StreamCounters total;
  bool has_faults = false;
  for (const FleetStream& entry : streams) {
    const client::StreamCounters counters = entry.stream.Counters();
    total.samples += counters.samples;
    total.estimates += counters.estimates;
    total.reconnects += counters.reconnects;
    total.restarts += counters.restarts;
    has_faults = has_faults || entry.printer.HasFaults();
  }
  fmt::print(stderr, "strutctl: trucks {}, samples {}, estimates {}, reconnects {}, restarts {}\n",
             plan.trucks.size(), total.samples, total.estimates, total.reconnects, total.restarts);
  return has_faults || total.estimates != total.samples ? 1 : 0;
}

}  // namespace

int DriveFleet(const FleetPlan& plan, const SenderArguments& sender) {
  const double rate_hz = plan.trucks.front()->SampleRateHz();
  const client::StreamOptions options = sender.ToStreamOptions(rate_hz);
  CatchInterrupts();
  std::deque<FleetStream> streams;
  for (std::size_t truck = 0; truck < plan.trucks.size(); ++truck) {
    if (truck < plan.stream_count) streams.emplace_back(plan.connection, options);
    streams[truck % plan.stream_count].stream.AddVehicle(plan.ids[truck],
                                                         sender.ToSettings(plan.profile, rate_hz));
  }

  const long round_samples = std::max(1L, std::lround(std::min(options.batch_s, 0.1) * rate_hz));
  const std::chrono::duration<double> round_time(static_cast<double>(round_samples) / rate_hz / sender.speed);
  const auto start = std::chrono::steady_clock::now();
  for (std::int64_t round = 1; !Interrupted(); ++round) {
    if (!sender.fast) std::this_thread::sleep_until(start + round * round_time);
    if (!PushRound(plan, streams, round_samples)) break;
  }

  // Someone who has pressed Ctrl-C will not wait out an outage.
  constexpr int kPatienceTicks = 50;
  int ticks_since_interrupt = 0;
  for (FleetStream& entry : streams) {
    while (!entry.stream.Finish(0.1) && ticks_since_interrupt < kPatienceTicks) {
      if (Interrupted()) ++ticks_since_interrupt;
    }
  }
  return Summarise(plan, streams);
}

}  // namespace strutd::cli
