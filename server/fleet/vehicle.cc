#include "server/fleet/vehicle.h"

#include <algorithm>
#include <utility>

#include "core/input_error.h"
#include "server/fleet/fleet_state.h"
#include "server/fleet/snapshot.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

/// A bucket or a tip is over in seconds, and a sender that resends nothing would leave it unseen.
constexpr double kBusySaveIntervalS = 2;

}  // namespace

void Exchange::Restart(std::uint64_t new_sender_id) {
  sender_id = new_sender_id;
  last_sequence = 0;
  replies.Clear();
  thinner.reset();
  ahead_thinner.reset();
}

Vehicle::Vehicle(FleetState& fleet, StatusBoard& board, VehicleInfo info, Quota::Place place)
    : findings_(fleet, board, std::move(info)), exchange_(fleet.kept_reply_bytes), place_(std::move(place)) {}

void Vehicle::CheckClaim(const Claim& claim) const {
  if (holder_ == 0 || holder_ == claim.sender) return;
  if (claim.polite && findings_.board.IdleS(Clock::now()) < findings_.fleet.CurrentConfig()->silent_after_s) {
    throw Refusal(Reason::kSuperseded, "another sender holds this vehicle");
  }
  // A half-open stream may yet deliver a first batch, after the reconnect that replaced it.
  if (claim.sender_id != 0 && claim.sender_id == exchange_.sender_id && claim.sender < last_holder_) {
    throw Refusal(Reason::kSuperseded, "this sender has a newer stream for this vehicle");
  }
}

std::shared_ptr<Completion> Vehicle::Load(const Claim& claim, std::uint64_t since) {
  CheckClaim(claim);
  Journal::Loading loading = findings_.journal.Load(Info()->id, since, findings_.fleet.NextSerial());
  if (loading.state) Restore(*loading.state);
  return std::move(loading.wait);
}

void Vehicle::Restore(const std::string& state) {
  Snapshot saved;
  try {
    if (!state.empty()) saved = DecodeSnapshot(state);
  } catch (const InputError& error) {
    findings_.fleet.ReportUnusableState(Info()->id, error.what());
  }
  if (!saved.pipeline.empty()) findings_.fleet.counters.Add(Count::kRestoredVehicles);
  progress_ = saved.progress;
  findings_.alarms = std::move(saved.alarms);
  lanes_.Restore(std::move(saved.pipeline));
  exchange_.Restart(0);
  holder_ = 0;
}

bool Vehicle::Take(const Claim& claim) {
  CheckClaim(claim);
  FleetState& fleet = findings_.fleet;
  VehicleInfo info = Resolve(*fleet.CurrentConfig(), Info()->id, claim.request, Info().get());

  const bool same_sender = claim.sender_id != 0 && claim.sender_id == exchange_.sender_id;
  const bool served_elsewhere = same_sender && claim.confirmed_sequence > exchange_.last_sequence;
  const bool resumed = same_sender && !served_elsewhere;
  if (holder_ != 0 && holder_ != claim.sender) {
    fleet.counters.Add(Count::kTakeovers);
    static LogLimiter limiter;
    limiter.Log(LogLevel::kInfo, "vehicle {} was taken over by {}", Quoted(info.id),
                same_sender ? "its sender's new stream" : "another sender");
  }
  request_ = claim.request;
  holder_ = last_holder_ = claim.sender;
  config_generation_ = 0;
  // A sender that resumes is owed the rows of the old pipeline, so any change waits for FollowConfig().
  if (resumed) return true;

  if (progress_.IsReplay(claim)) {
    lanes_.Finish(nullptr, /*end_of_recording=*/false);
    findings_.EndWatchers();
    findings_.alarms = {};
    findings_.board.SetInfo(Info());
  } else if (claim.restart || served_elsewhere) {
    lanes_.Suspend(nullptr);
  }
  lanes_.EndAhead();
  lanes_.EndRepeats(nullptr);
  Adopt(std::move(info), nullptr);
  if (!progress_.IsOf(claim.sender_id)) findings_.journal.ForgetSampleNumbers();
  progress_.Attach(claim);
  findings_.clock = {};
  exchange_.Restart(claim.sender_id);
  // The state must name its sender at once, or after a crash that sender's `restart` would discard it.
  Save();
  return false;
}

void Vehicle::Release(std::uint64_t sender) {
  if (holder_ != sender) return;
  holder_ = 0;
  // The sender may turn up at another node at once, and that node's load would fence a save that waits.
  using enum Journal::Wait;
  if (findings_.journal.HasChanges()) Save(findings_.fleet.HasSharedStore() ? kAlways : kNever);
}

void Vehicle::FollowConfig(PipelineSink* results) {
  const std::uint64_t generation = findings_.fleet.config_generation;
  if (generation == config_generation_) [[likely]] {
    return;
  }
  config_generation_ = generation;
  const auto config = findings_.fleet.CurrentConfig();
  // The sender cannot be refused now: if the vehicle has been given a profile, that one holds.
  if (config->vehicles.contains(Info()->id)) request_.profile.clear();
  Adopt(Resolve(*config, Info()->id, request_, Info().get()), results);
  request_.profile.clear();
  lanes_.SetThresholds(ConfigOf(*config, Info()->id).thresholds);
  save_interval_s_ = config->save_interval_s;
}

void Vehicle::Adopt(VehicleInfo info, PipelineSink* results) {
  if (info == *Info()) return;
  const bool same_wheels = info.profile->WheelCount() == Info()->profile->WheelCount();
  if (same_wheels && info.profile->name == Info()->profile->name) {
    lanes_.Suspend(results);
  } else {
    // Rows of different widths cannot share a reply.
    lanes_.Finish(same_wheels ? results : nullptr, /*end_of_recording=*/false);
    if (!same_wheels) exchange_.thinner.reset();
  }
  exchange_.ahead_thinner.reset();
  // Records name their wheels by the profile that made them.
  if (findings_.journal.HasChanges()) Save();
  findings_.EndWatchers();
  findings_.info = std::make_shared<const VehicleInfo>(std::move(info));
  findings_.board.SetInfo(Info());
}

Vehicle::Outcome Vehicle::Process(const SampleRun& run, PipelineSink* results) {
  Journal& journal = findings_.journal;
  Outcome outcome;
  if (!run.samples.empty()) {
    if (run.lane != Lane::kBacklog && !progress_.IsRecording()) {
      findings_.clock.Update(run.samples.back().time_ns, WallTimeNs());
    }
    outcome.dropped_samples =
        run.lane == Lane::kAhead ? lanes_.RunAhead(run, results) : RunInOrder(run, results);
    if (outcome.dropped_samples < run.samples.size()) silent_ = false;
  }
  if (run.end_of_recording) {
    progress_.End(run.sequence);
    lanes_.Finish(results, /*end_of_recording=*/true);
    findings_.EndWatchers();
    findings_.board.EndRecording();
    holder_ = 0;
    journal.Hurry();
  }
  const HaulState state = lanes_.GetHaulState();
  const bool busy = state == HaulState::kLoading || state == HaulState::kTipping;
  const double interval_s = busy ? std::min(save_interval_s_, kBusySaveIntervalS) : save_interval_s_;
  if (run.samples.empty() ? journal.HasChanges() : journal.IsDue(interval_s)) {
    // After the end, a sender that waits for saved samples has nothing left with which to ask.
    const bool last_word = run.end_of_recording && LastSample() != 0;
    using enum Journal::Wait;
    outcome.saved = Save(last_word ? kAlways : run.kept_until_answered ? kIfRacing : kNever);
  }
  return outcome;
}

std::uint32_t Vehicle::RunInOrder(const SampleRun& run, PipelineSink* results) {
  const std::size_t repeats = progress_.CountRepeats(run);
  std::uint32_t dropped = 0;
  SampleRun part = run;
  if (repeats > 0) [[unlikely]] {
    if (lanes_.IsRunning() && progress_.IsJustLate(run.samples.front().time_ns)) {
      // These have had their rows, or wait for them in the look-ahead.
      dropped = repeats;
      findings_.fleet.counters.Add(Count::kDuplicateSamples, repeats);
    } else {
      if (lanes_.IsRunning()) lanes_.Suspend(nullptr);
      part.samples = run.samples.first(repeats);
      dropped = lanes_.RunRepeats(part, results);
      findings_.fleet.counters.Add(Count::kRepeatedSamples, repeats);
    }
  }
  part.samples = run.samples.subspan(repeats);
  if (!part.samples.empty()) {
    const HaulState before = lanes_.GetHaulState();
    dropped += lanes_.RunHistory(part, results);
    if (before != HaulState::kUnknown && before != lanes_.GetHaulState()) findings_.journal.Hurry();
  }
  // Repeats count too when they are numbered, since their sender waits to hear that they are saved.
  const std::size_t unsaved = run.first_sample != 0 ? run.samples.size() : part.samples.size();
  findings_.journal.AddSamples(static_cast<double>(unsaved) * PeriodS());
  progress_.Advance(run, repeats);
  return dropped;
}

std::shared_ptr<Completion> Vehicle::Save(Journal::Wait wait) {
  return findings_.journal.Save(Info(), Encode({progress_, findings_.alarms, lanes_.Save()}),
                                progress_.LastSample(), wait);
}

void Vehicle::Idle(const Config& config, double idle_s) {
  const bool expired = idle_s >= config.expire_after_s;
  if (gone_ || (silent_ && !expired)) return;
  findings_.journal.StopWaiting();
  lanes_.FallSilent(/*for_good=*/expired);
  if (!std::exchange(silent_, true)) findings_.TellSilence();
  if (expired) {
    findings_.fleet.counters.Add(Count::kExpiries);
    Leave();
  } else if (findings_.journal.HasChanges()) {
    Save();
  }
}

void Vehicle::Close() {
  if (!gone_) Leave();
}

void Vehicle::Leave() {
  if (lanes_.IsRunning()) findings_.journal.Hurry();
  lanes_.Suspend(nullptr);
  findings_.EndWatchers();
  if (findings_.journal.HasChanges() && !IsLost()) Save();
  findings_.journal.StopWaiting();
  lanes_.Restore({});
  exchange_.Restart(0);
  place_.reset();
  holder_ = 0;
  gone_ = true;
  findings_.fleet.Erase(Info()->id);
}

}  // namespace strutd::server
