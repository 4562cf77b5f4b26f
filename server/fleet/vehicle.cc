#include "server/fleet/vehicle.h"

#include <utility>
#include <vector>

#include "server/fleet/fleet_state.h"
#include "server/support/log/log.h"

namespace strutd::server {

/// Hands what the pipeline emits during one run to the sender, the subscribers, the records and the status.
class Vehicle::Outlet final : public PipelineSink {
 public:
  Outlet(Vehicle& vehicle, PipelineSink* results) : vehicle_(vehicle), results_(results) {
    vehicle_.taps_.Refresh(vehicle_.fleet_.subscribers, vehicle_.Info()->id);
  }

  /// An estimate is a kilobyte, so only those that may be the run's last are copied for the status.
  void WatchRows() { watching_ = true; }
  [[nodiscard]] bool SawRow() const { return saw_row_; }

  void OnEstimate(const Estimate& estimate) override {
    constexpr std::size_t kRowsPerDelivery = 128;
    if (results_) results_->OnEstimate(estimate);
    if (watching_) {
      const std::scoped_lock lock(vehicle_.status_mutex_);
      vehicle_.status_.latest = estimate;
      vehicle_.status_.backlog = vehicle_.backlog_;
      saw_row_ = true;
    }
    if (vehicle_.taps_.Empty()) return;
    rows_.push_back(estimate);
    if (rows_.size() == kRowsPerDelivery) Deliver(/*flush=*/false, /*end_of_recording=*/false);
  }

  void OnEvent(const Event& event) override {
    vehicle_.fleet_.counters.AddEvent(event.kind);
    if (event.kind == EventKind::kRolloverWarning && !vehicle_.backlog_) {
      const std::scoped_lock lock(vehicle_.status_mutex_);
      ++vehicle_.status_.rollover_warnings;
    }
    for (RecordListener* listener : vehicle_.fleet_.record_listeners) {
      listener->OnEvent(*vehicle_.Info(), event, vehicle_.backlog_);
    }
  }

  void OnCycle(const HaulCycle& cycle) override {
    vehicle_.fleet_.counters.Add(Count::kCycles);
    for (RecordListener* listener : vehicle_.fleet_.record_listeners) {
      listener->OnCycle(*vehicle_.Info(), cycle, vehicle_.backlog_);
    }
  }

  void Deliver(bool flush, bool end_of_recording) {
    if (vehicle_.taps_.Empty()) return;
    vehicle_.taps_.Deliver({vehicle_.Info(), rows_, vehicle_.period_s_, vehicle_.backlog_, end_of_recording},
                           flush);
    rows_.clear();
  }

  /// After an exception, this vehicle's rows must not reach the next one's subscribers.
  ~Outlet() override {
    if (!vehicle_.taps_.Empty()) rows_.clear();
  }

 private:
  static inline thread_local std::vector<Estimate> rows_;

  Vehicle& vehicle_;
  PipelineSink* results_;
  bool watching_ = false;
  bool saw_row_ = false;
};

Vehicle::Vehicle(FleetState& fleet, VehicleInfo info, Quota::Place place)
    : fleet_(fleet), exchange_(fleet.kept_reply_bytes), place_(std::move(place)) {
  status_.info = std::make_shared<const VehicleInfo>(std::move(info));
}

bool Vehicle::Take(const Claim& claim) {
  const auto config = fleet_.CurrentConfig();
  const bool same_sender = claim.sender_id != 0 && claim.sender_id == exchange_.sender_id;
  const bool contested = holder_ != 0 && holder_ != claim.sender;
  if (contested && claim.polite && IdleS(Clock::now()) < config->silent_after_s) {
    throw Refusal(Reason::kSuperseded, "another sender holds this vehicle");
  }
  // A half-open stream may yet deliver a first batch, after the reconnect that replaced it.
  if (same_sender && claim.sender < last_holder_ && holder_ != 0) {
    throw Refusal(Reason::kSuperseded, "this sender has a newer stream for this vehicle");
  }
  VehicleInfo info = Resolve(*config, Info()->id, claim.request, Info().get());

  const bool served_elsewhere = same_sender && claim.confirmed_sequence > exchange_.last_sequence;
  const bool resumed = same_sender && !served_elsewhere;
  if (contested) {
    fleet_.counters.Add(Count::kTakeovers);
    static LogLimiter limiter;
    limiter.Log(LogLevel::kInfo, "vehicle {} was taken over by {}", Quoted(info.id),
                same_sender ? "its sender's new stream" : "another sender");
  }
  request_ = claim.request;
  // A sender that resumes is owed the rows of the old pipeline, so any change waits for FollowConfig().
  if (!resumed) {
    Adopt(std::move(info), served_elsewhere || claim.restart, nullptr);
    exchange_.sender_id = claim.sender_id;
    exchange_.last_sequence = 0;
    exchange_.replies.Clear();
    exchange_.rate_hz = 0;
    exchange_.thinner.reset();
  }
  holder_ = last_holder_ = claim.sender;
  config_generation_ = 0;
  return resumed;
}

void Vehicle::Release(std::uint64_t sender) {
  if (holder_ == sender) holder_ = 0;
}

void Vehicle::FollowConfig(PipelineSink* results) {
  const std::uint64_t generation = fleet_.config_generation;
  if (generation == config_generation_) [[likely]] {
    return;
  }
  config_generation_ = generation;
  const auto config = fleet_.CurrentConfig();
  // The sender cannot be refused now: if the vehicle has been given a profile, that one holds.
  if (config->vehicles.contains(Info()->id)) request_.profile.clear();
  Adopt(Resolve(*config, Info()->id, request_, Info().get()), /*restart=*/false, results);
  request_.profile.clear();
  if (pipeline_) pipeline_->SetThresholds(ConfigOf(*config, Info()->id).thresholds);
}

MemoryMap Vehicle::MapMemory() const {
  MemoryMap map;
  map.Add(*this);
  map.Add(*status_.info);
  exchange_.replies.MapMemory(map);
  if (pipeline_) pipeline_->MapMemory(map);
  return map;
}

std::uint32_t Vehicle::Process(const SampleRun& run, PipelineSink* results) {
  std::uint32_t dropped = 0;
  if (!run.samples.empty()) {
    if (run.backlog != backlog_) {
      FlushTaps();
      backlog_ = run.backlog;
    }
    if (!pipeline_) StartPipeline(run.period_s);
    Outlet outlet(*this, results);
    for (const Sample& sample : run.samples) {
      if (watch_every_row_ || &sample == &run.samples.back()) outlet.WatchRows();
      if (!pipeline_->Push(sample, outlet)) ++dropped;
    }
    watch_every_row_ = !outlet.SawRow() || dropped > 0;
    const double rate_hz = pipeline_->SampleRateHz();
    period_s_ = 1 / rate_hz;
    outlet.Deliver(/*flush=*/false, /*end_of_recording=*/false);
    CountTimeline();

    // Repeats of old samples are no sign of life: they must not make the last estimate look fresh.
    if (dropped < run.samples.size()) {
      const std::scoped_lock lock(status_mutex_);
      last_heard_ = run.arrival;
      ended_ = false;
      status_.samples += run.samples.size() - dropped;
      status_.sample_rate_hz = rate_hz;
    }
  }
  if (run.end_of_recording) {
    EndPipeline(results, /*end_of_recording=*/true);
    holder_ = 0;
    const std::scoped_lock lock(status_mutex_);
    ended_ = true;
  }
  return dropped;
}

VehicleStatus Vehicle::Status(const Config& config, Clock::time_point now) const {
  const std::scoped_lock lock(status_mutex_);
  VehicleStatus status = status_;
  status.idle_s = IdleS(now);
  if (ended_ || status.idle_s >= config.silent_after_s) {
    status.state = VehicleState::kSilent;
  } else if (status.backlog) {
    status.state = VehicleState::kCatchingUp;
  } else {
    const bool warm = status.latest && (status.latest->flags & flag::kWarmingUp) == 0;
    status.state = warm ? VehicleState::kLive : VehicleState::kWarmingUp;
  }
  return status;
}

void Vehicle::Sweep(const Config& config, Clock::time_point now) {
  {
    const std::scoped_lock lock(status_mutex_);
    if (IdleS(now) < config.silent_after_s) return;
  }
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || expired_ || IdleS(now) < config.silent_after_s) return;
  // The last moments before a box fell silent may be the ones that matter.
  FlushTaps();
  if (IdleS(now) < config.expire_after_s) return;
  EndPipeline(nullptr, /*end_of_recording=*/false);
  exchange_.replies.Clear();
  taps_ = {};
  place_.reset();
  holder_ = 0;
  expired_ = true;
  fleet_.counters.Add(Count::kExpiries);
  fleet_.Erase(Info()->id);
}

void Vehicle::Close() {
  const std::scoped_lock lock(mutex_);
  EndPipeline(nullptr, /*end_of_recording=*/false);
  holder_ = 0;
}

double Vehicle::IdleS(Clock::time_point now) const {
  return std::max(0.0, std::chrono::duration<double>(now - last_heard_).count());
}

void Vehicle::Adopt(VehicleInfo info, bool restart, PipelineSink* results) {
  const bool changed = info != *Info();
  if (!changed && !restart) return;
  // Rows of different widths cannot share a reply.
  const bool same_wheels = info.profile->WheelCount() == Info()->profile->WheelCount();
  EndPipeline(same_wheels ? results : nullptr, /*end_of_recording=*/false);
  if (!same_wheels && exchange_.thinner) *exchange_.thinner = Thinner(exchange_.rate_hz);
  const std::scoped_lock lock(status_mutex_);
  if (changed) status_.info = std::make_shared<const VehicleInfo>(std::move(info));
  status_.latest.reset();
}

void Vehicle::StartPipeline(double period_s) {
  const VehicleInfo& info = *Info();
  pipeline_.emplace(info.profile,
                    PipelineOptions{info.method, info.lookahead_s, period_s > 0 ? 1 / period_s : 0,
                                    ConfigOf(*fleet_.CurrentConfig(), info.id).thresholds});
  period_s_ = 1 / pipeline_->SampleRateHz();
  counted_ = {};
}

void Vehicle::EndPipeline(PipelineSink* results, bool end_of_recording) {
  Outlet outlet(*this, results);
  outlet.WatchRows();
  if (pipeline_) pipeline_->Flush(outlet);
  outlet.Deliver(/*flush=*/true, end_of_recording);
  pipeline_.reset();
}

void Vehicle::FlushTaps() { Outlet(*this, nullptr).Deliver(/*flush=*/true, /*end_of_recording=*/false); }

void Vehicle::CountTimeline() {
  const TimelineCounters& counters = pipeline_->Counters();
  const auto count = [&](Count total, std::uint64_t TimelineCounters::*member) {
    if (counters.*member == counted_.*member) return;
    fleet_.counters.Add(total, counters.*member - std::exchange(counted_.*member, counters.*member));
  };
  count(Count::kDuplicateSamples, &TimelineCounters::duplicates);
  count(Count::kLateSamples, &TimelineCounters::late);
  count(Count::kBridgedSamples, &TimelineCounters::bridged);
  count(Count::kLongGaps, &TimelineCounters::long_gaps);
  count(Count::kClockJumps, &TimelineCounters::clock_jumps);
  count(Count::kRateChanges, &TimelineCounters::rate_changes);
}

}  // namespace strutd::server
