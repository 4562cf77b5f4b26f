#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <thread>
#include <unordered_map>

#include "server/support/grpc/call.h"
#include "server/support/grpc/grpc_server.h"
#include "server/support/grpc/helper_pool.h"
#include "server/support/grpc/mailbox.h"

namespace strutd::server {

class ServerCall;

/// A thread with a completion queue, and the calls that arrived on it. Only the constructor, Join() and
/// GetMailbox() are for other threads.
class Worker {
 public:
  Worker(std::unique_ptr<grpc::ServerCompletionQueue> queue, grpc::AsyncGenericService& service,
         const GrpcDependencies& shared, HelperPool& pool, std::shared_ptr<const Config> first_config);
  ~Worker();

  /// Waits for the last calls to end. The server must have been shut down, but must still exist.
  void Join();

  [[nodiscard]] const std::shared_ptr<Mailbox>& GetMailbox() const { return mailbox_; }

  /// Asks gRPC for the next call.
  void Accept();
  /// Does nothing if the call is gone.
  void WithCall(std::uint64_t id, const std::function<void(ServerCall&)>& act);
  void WithEachCall(const std::function<void(ServerCall&)>& act);
  void QueueTurn(std::uint64_t id, Urgency urgency);

  const GrpcDependencies dependencies;
  HelperPool& helpers;
  std::shared_ptr<const Config> config;
  bool shutting_down = false;

 private:
  void Run();
  void Dispatch(void* tag, bool ok);
  void GiveTurn();
  void Settle(ServerCall& call);

  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  grpc::AsyncGenericService& service_;
  std::shared_ptr<Mailbox> mailbox_;
  std::unordered_map<std::uint64_t, std::unique_ptr<ServerCall>> calls_;
  std::uint64_t calls_made_ = 0;
  std::deque<std::uint64_t> live_turns_;
  std::deque<std::uint64_t> backlog_turns_;
  std::uint64_t turns_given_ = 0;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace strutd::server
