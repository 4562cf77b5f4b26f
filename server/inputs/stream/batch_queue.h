#pragma once

#include <cstddef>
#include <deque>
#include <list>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>

#include "server/inputs/stream/sender.h"
#include "server/support/grpc/rpc_router.h"

namespace strutd::server {

/// Lets a stream's live batches pass those that can or must wait: backlogs, and batches whose vehicle is
/// being loaded or saved. Each vehicle's batches stay in order, but for those sent ahead. Once it is full,
/// the stream reads no more, so flow control holds the sender back and nothing is dropped.
class BatchQueue {
 public:
  /// `wake` says that the store has finished something.
  BatchQueue(Sender& sender, Counters& counters, Waker wake)
      : sender_(sender), counters_(counters), wake_(std::move(wake)) {}

  /// Takes a serialised SampleBatch. Returns whether it has appended the answer to `response`.
  bool Offer(std::string_view bytes, const Sender::Context& context, std::string& response);

  // Each takes one step, and may append an answer. The first returns false if it must wait for a wake.
  bool ServeAfterStore(Sender::Context context, std::string& response);
  void ServeBacklog(Sender::Context context, std::string& response);

  [[nodiscard]] bool HasBacklog() const { return !catching_up_.empty(); }
  [[nodiscard]] bool IsEmpty() const { return lines_.empty(); }
  [[nodiscard]] bool IsFull() const { return bytes_ >= kFullBytes; }

 private:
  static constexpr std::size_t kFullBytes = std::size_t{1} << 20;

  struct Waiting {
    std::string bytes;
    Clock::time_point arrival;
    bool backlog = false;
  };
  /// What waits of one vehicle. It stands in one of the two lists below.
  struct Line {
    std::list<Waiting> batches;
    std::shared_ptr<Completion> store;  ///< What it waits for.
    bool wake_asked = false;
    Waiting reply;  ///< Empty unless one is held back.
  };
  using Entry = std::pair<const std::string, Line>;

  /// Returns false if the batch has to be offered again. Puts the reply in `held` if it has to wait.
  bool Answer(const v1::SampleBatch& batch, const Sender::Context& context, std::string& response,
              Line& held);
  void ServeNext(Entry& entry, Sender::Context context, std::string& response);
  /// Puts the line in the list where it now belongs, or forgets it.
  void File(Entry& entry);

  Sender& sender_;
  Counters& counters_;
  Waker wake_;
  std::unordered_map<std::string, Line> lines_;
  std::deque<Entry*> after_store_;  ///< Served strictly in order, as the store works.
  std::deque<Entry*> catching_up_;  ///< Served in turn.
  std::size_t bytes_ = 0;
  std::size_t held_replies_ = 0;
};

}  // namespace strutd::server
