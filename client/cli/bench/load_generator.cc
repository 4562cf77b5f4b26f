#include "client/cli/bench/load_generator.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <deque>
#include <thread>

#include "client/cli/bench/load_stream.h"

namespace strutd::cli {
namespace {

using client::Clock;

/// The usual soft limit of 1024 descriptors is too few for a connection a truck.
void RaiseDescriptorLimit() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

/// Cuts a stream's share of the trucks into groups of about the same size. The streams take turns in a tick.
std::vector<TruckGroup> GroupsOfStream(const LoadPlan& plan, std::size_t stream) {
  const std::size_t first = stream * plan.truck_count / plan.stream_count;
  const std::size_t count = (stream + 1) * plan.truck_count / plan.stream_count - first;
  std::vector<TruckGroup> groups((count + plan.trucks_per_message - 1) / plan.trucks_per_message);
  for (std::size_t index = 0; index < groups.size(); ++index) {
    const std::size_t begin = index * count / groups.size();
    const double share_of_tick = static_cast<double>(index * plan.stream_count + stream) /
                                 static_cast<double>(groups.size() * plan.stream_count);
    groups[index] = {first + begin, (index + 1) * count / groups.size() - begin,
                     client::ToDuration(share_of_tick * plan.tick_s)};
  }
  return groups;
}

/// The streams, and the thread that serves their completion queue.
class LoadStreams {
 public:
  explicit LoadStreams(double patience_s) : patience_s_(patience_s) {}

  ~LoadStreams() {
    StartCompleter();
    for (LoadStream& stream : streams_) stream.Cancel();
    for (LoadStream& stream : streams_) {
      while (!stream.GetProgress().finished) std::this_thread::sleep_for(kPoll);
    }
    queue_.Shutdown();
    completer_.join();
  }

  LoadStream& Open(const LoadPlan& plan, const Workload& workload, LoadResult& result) {
    return streams_.emplace_back(plan, workload, GroupsOfStream(plan, streams_.size()), queue_, result);
  }

  /// Waits until every stream has reached `stage`. False if they all fall silent first.
  bool WaitUntil(bool LoadStream::Progress::*stage) {
    StartCompleter();
    std::uint64_t responses_before = 0;
    for (Clock::time_point heard_at = Clock::now();
         client::ToSeconds(Clock::now() - heard_at) < patience_s_;) {
      std::uint64_t responses = 0;
      bool all_there = true;
      for (LoadStream& stream : streams_) {
        const LoadStream::Progress progress = stream.GetProgress();
        if (progress.refusal) throw client::RpcError(*progress.refusal);
        responses += progress.responses;
        all_there = all_there && progress.*stage;
      }
      if (all_there) return true;
      if (std::exchange(responses_before, responses) != responses) heard_at = Clock::now();
      std::this_thread::sleep_for(kPoll);
    }
    return false;
  }

  std::deque<LoadStream>& All() { return streams_; }

 private:
  static constexpr auto kPoll = std::chrono::milliseconds(5);

  /// Once every stream is open, so that the thread's start is what hands them over.
  void StartCompleter() {
    if (completer_.joinable()) return;
    completer_ = std::thread([this] {
      void* tag = nullptr;
      for (bool ok = false; queue_.Next(&tag, &ok);) static_cast<LoadStream::Tag*>(tag)->Complete(ok);
    });
  }

  const double patience_s_;
  grpc::CompletionQueue queue_;
  std::deque<LoadStream> streams_;
  std::thread completer_;
};

struct Slot {
  Clock::duration phase;
  LoadStream* stream;
  std::size_t group;
};

void RunSchedule(const LoadPlan& plan, const Workload& workload,
                 const std::function<void(LoadPhase)>& on_phase, LoadResult& result) {
  LoadStreams streams(plan.patience_s);
  std::vector<Slot> slots;
  for (std::size_t index = 0; index < plan.stream_count; ++index) {
    LoadStream& stream = streams.Open(plan, workload, result);
    for (std::size_t group = 0; group < stream.Groups().size(); ++group) {
      slots.push_back({stream.Groups()[group].phase, &stream, group});
    }
  }
  std::ranges::sort(slots, {}, &Slot::phase);
  if (!streams.WaitUntil(&LoadStream::Progress::attached)) {
    throw client::RpcError(client::StatusCode::kDeadlineExceeded,
                           fmt::format("{}: no answer in {:g} s", plan.connection.server, plan.patience_s));
  }

  on_phase(LoadPhase::kWarmingUp);
  const Clock::time_point start = Clock::now() + std::chrono::milliseconds(5);
  for (LoadStream& stream : streams.All()) stream.SetStart(start);
  const auto start_of = [&](std::size_t tick) {
    return start + client::ToDuration(static_cast<double>(tick) * plan.tick_s);
  };
  const std::size_t tick_count = plan.warm_up_ticks + plan.measured_ticks;
  for (std::size_t tick = 0; tick < tick_count; ++tick) {
    for (const Slot& slot : slots) {
      std::this_thread::sleep_until(start_of(tick) + slot.phase);
      slot.stream->Send(slot.group, tick);
      if (tick == plan.warm_up_ticks && &slot == &slots.front()) on_phase(LoadPhase::kMeasuring);
    }
  }
  std::this_thread::sleep_until(start_of(tick_count));
  on_phase(LoadPhase::kDraining);
  // Releasing the trucks is work for the daemon, which should not delay the last answers.
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
  for (LoadStream& stream : streams.All()) stream.Close();
  streams.WaitUntil(&LoadStream::Progress::finished);
}

}  // namespace

LoadResult GenerateLoad(const LoadPlan& plan, const std::shared_ptr<const Profile>& profile, Method method,
                        std::size_t batch_samples, const std::function<void(LoadPhase)>& on_phase) {
  RaiseDescriptorLimit();
  const std::size_t tick_count = plan.warm_up_ticks + plan.measured_ticks;
  LoadResult result;
  result.scheduled = tick_count * plan.truck_count;
  result.measured_s = static_cast<double>(plan.measured_ticks) * plan.tick_s;
  RunSchedule(plan, Workload(profile, method, batch_samples, tick_count, plan.at_mine), on_phase, result);
  return result;
}

}  // namespace strutd::cli
