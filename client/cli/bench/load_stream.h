#pragma once

#include <grpcpp/completion_queue.h>
#include <grpcpp/generic/generic_stub.h>

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/bench/load_plan.h"
#include "client/cli/bench/workload.h"
#include "client/internal/clock.h"
#include "core/annotated_mutex.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::cli {

/// The trucks whose batches share a message.
struct TruckGroup {
  std::size_t first_truck = 0;
  std::size_t truck_count = 0;
  client::Clock::duration phase{};  ///< Within a tick.
};

/// One connection of the load generator. The pacing thread calls its commands, and the completion queue's
/// thread calls Complete(), which alone touches the result.
class LoadStream {
 public:
  /// What the completion queue returns.
  struct Tag {
    LoadStream* stream;
    void (LoadStream::*handle)(bool ok);

    void Complete(bool ok) const;
  };

  /// Connects, and attaches the trucks of `groups`, which are consecutive.
  LoadStream(const LoadPlan& plan, const Workload& workload, std::vector<TruckGroup> groups,
             grpc::CompletionQueue& queue, LoadResult& result);

  void SetStart(client::Clock::time_point start);
  /// Never waits: while flow control holds the stream back, messages queue and their latency grows.
  void Send(std::size_t group, std::size_t tick);
  /// Ends the trucks' recordings, and then the stream.
  void Close();
  void Cancel() { context_->TryCancel(); }

  struct Progress {
    std::uint64_t responses = 0;
    bool attached = false;
    bool finished = false;
    std::optional<client::RpcError> refusal;  ///< Of the call, or of a truck at its attachment.
  };
  [[nodiscard]] Progress GetProgress();
  [[nodiscard]] const std::vector<TruckGroup>& Groups() const { return groups_; }

 private:
  struct Message {
    enum class Kind { kAttach, kSamples, kEnd, kEchoReply };
    Kind kind;
    std::size_t group = 0;
    std::size_t tick = 0;
  };
  struct Truck {
    std::string id;
    std::size_t group;
    std::uint64_t confirmed_sequence = 0;
  };

  void OnStarted(bool ok) STRUTD_REQUIRES(mutex_);
  void OnWritten(bool ok) STRUTD_REQUIRES(mutex_);
  void OnRead(bool ok) STRUTD_REQUIRES(mutex_);
  void OnFinished(bool ok) STRUTD_REQUIRES(mutex_);

  void WriteNext() STRUTD_REQUIRES(mutex_);
  [[nodiscard]] grpc::ByteBuffer Encode(const Message& message) STRUTD_REQUIRES(mutex_);
  void CheckResponse(client::Clock::time_point now) STRUTD_REQUIRES(mutex_);
  void TimeEcho(client::Clock::time_point now) STRUTD_REQUIRES(mutex_);
  void CountAnswers(std::size_t group, std::size_t tick, std::size_t count, client::Clock::time_point now)
      STRUTD_REQUIRES(mutex_);
  void NoteProblem(const std::string& problem) STRUTD_REQUIRES(mutex_);
  /// The index into trucks_, or its size.
  [[nodiscard]] std::size_t FindTruck(const std::string& id) const STRUTD_REQUIRES(mutex_);

  const LoadPlan& plan_;
  const Workload& workload_;
  const std::vector<TruckGroup> groups_;
  LoadResult& result_;
  Tag started_{this, &LoadStream::OnStarted};
  Tag written_{this, &LoadStream::OnWritten};
  Tag read_{this, &LoadStream::OnRead};
  Tag finished_{this, &LoadStream::OnFinished};

  Mutex mutex_;
  std::vector<Truck> trucks_ STRUTD_GUARDED_BY(mutex_);
  client::Clock::time_point start_ STRUTD_GUARDED_BY(mutex_);
  std::deque<Message> unsent_ STRUTD_GUARDED_BY(mutex_);
  std::deque<Message> awaiting_echo_ STRUTD_GUARDED_BY(mutex_);
  std::size_t attached_count_ STRUTD_GUARDED_BY(mutex_) = 0;
  bool can_write_ STRUTD_GUARDED_BY(mutex_) = false;
  bool closing_ STRUTD_GUARDED_BY(mutex_) = false;
  bool ended_ STRUTD_GUARDED_BY(mutex_) = false;
  Progress progress_ STRUTD_GUARDED_BY(mutex_);
  v1::EstimateRequest request_ STRUTD_GUARDED_BY(mutex_);
  v1::EstimateResponse response_ STRUTD_GUARDED_BY(mutex_);
  grpc::ByteBuffer received_ STRUTD_GUARDED_BY(mutex_);
  grpc::Status status_ STRUTD_GUARDED_BY(mutex_);
  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call_;
};

}  // namespace strutd::cli
