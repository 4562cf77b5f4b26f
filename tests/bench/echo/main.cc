// The baseline of the benchmarks: what gRPC costs with no work behind it. It answers every message of a
// stream with the stream's first one, unparsed, which `strutctl bench --echo` makes a reply of the daemon's
// size.
//
//   echo_server HOST:PORT THREADS [CERTIFICATE KEY CLIENT_CA]
#include <absl/synchronization/mutex.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <cstdio>
#include <fstream>
#include <iterator>
#include <memory>
#include <string>
#include <thread>
#include <vector>

namespace {

/// Owns itself. It has one operation pending at a time, and so is its own tag.
class EchoCall {
 public:
  static void Await(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue) {
    auto* call = new EchoCall(service, queue);
    service.RequestCall(&call->context_, &call->stream_, &queue, &queue, call);
  }

  void Proceed(bool ok) {
    if (pending_ == Pending::kAccept && ok) Await(service_, queue_);
    if (pending_ == Pending::kFinish || (pending_ == Pending::kAccept && !ok)) {
      delete this;
    } else if (!ok) {
      pending_ = Pending::kFinish;
      stream_.Finish(grpc::Status::OK, this);
    } else if (pending_ == Pending::kRead) {
      if (!reply_.Valid()) reply_ = request_;
      pending_ = Pending::kWrite;
      stream_.Write(reply_, this);
    } else {
      pending_ = Pending::kRead;
      stream_.Read(&request_, this);
    }
  }

 private:
  enum class Pending { kAccept, kRead, kWrite, kFinish };

  EchoCall(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue)
      : service_(service), queue_(queue) {}

  grpc::AsyncGenericService& service_;
  grpc::ServerCompletionQueue& queue_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer request_;
  grpc::ByteBuffer reply_;
  Pending pending_ = Pending::kAccept;
};

void Serve(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& queue) {
  EchoCall::Await(service, queue);
  void* tag = nullptr;
  for (bool ok = false; queue.Next(&tag, &ok);) static_cast<EchoCall*>(tag)->Proceed(ok);
}

std::shared_ptr<grpc::ServerCredentials> MutualTls(const char* certificate, const char* key,
                                                   const char* client_ca) {
  const auto read = [](const char* path) {
    std::ifstream file(path);
    return std::string(std::istreambuf_iterator<char>(file), {});
  };
  grpc::SslServerCredentialsOptions options(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = read(client_ca);
  options.pem_key_cert_pairs = {{read(key), read(certificate)}};
  return grpc::SslServerCredentials(options);
}

}  // namespace

int main(int argc, char** argv) {
  // Debian builds Abseil with its deadlock detector on, which sends every lock in gRPC through one spinlock.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);

  const long thread_count = argc == 3 || argc == 6 ? std::strtol(argv[2], nullptr, 10) : 0;
  if (thread_count < 1) {
    std::fputs("usage: echo_server HOST:PORT THREADS [CERTIFICATE KEY CLIENT_CA]\n", stderr);
    return 2;
  }
  grpc::AsyncGenericService service;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(
      argv[1], argc == 6 ? MutualTls(argv[3], argv[4], argv[5]) : grpc::InsecureServerCredentials());
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
  builder.RegisterAsyncGenericService(&service);
  std::vector<std::unique_ptr<grpc::ServerCompletionQueue>> queues(thread_count);
  for (auto& queue : queues) queue = builder.AddCompletionQueue();
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server) return 1;

  std::vector<std::jthread> threads;
  threads.reserve(queues.size());
  for (const auto& queue : queues) threads.emplace_back(Serve, std::ref(service), std::ref(*queue));
  std::fputs("ready\n", stderr);
}
