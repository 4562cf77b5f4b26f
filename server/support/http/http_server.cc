#include "server/support/http/http_server.h"

// Boost 1.74 uses std::exchange without including its header.
// clang-format off
#include <utility>
// clang-format on

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>

#include <algorithm>
#include <array>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <list>
#include <system_error>
#include <thread>

#include "core/input_error.h"
#include "server/support/http/tls_context.h"

namespace strutd::server {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using Tcp = asio::ip::tcp;
using ErrorCode = boost::system::error_code;
using SteadyClock = std::chrono::steady_clock;
// One type for every completion, so that Asio's templates are compiled once.
using Completion = std::function<void(const ErrorCode&, std::size_t)>;

template <typename Function>
HttpResponse AnswerSafely(const Function& answer) {
  try {
    return answer();
  } catch (const InputError& error) {
    return TextResponse(400, error.what());
  } catch (const std::exception& error) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kError, "could not answer an HTTP request: {}", error.what());
    return TextResponse(500, "the daemon failed to answer; its log says why");
  }
}

}  // namespace

/// Everything here belongs to the server's thread, once that runs.
class HttpServer::Listener {
 public:
  Listener(const ListenAddress& address, const HttpSettings& settings, Handlers handlers,
           prometheus::Registry& metrics);
  ~Listener();

  void Reconfigure(const HttpSettings& settings);
  [[nodiscard]] const ListenAddress& BoundAddress() const { return bound_; }

 private:
  friend class Connection;

  void Accept();
  void Admit(Tcp::socket socket);
  void Tick();
  void RetireConnections();
  void CountDrop(const char* reason) { drops_.Add({{"reason", reason}}).Increment(); }

  Handlers handlers_;
  HttpSettings settings_;
  std::optional<TlsContext> tls_;
  prometheus::Family<prometheus::Counter>& responses_;
  prometheus::Family<prometheus::Counter>& drops_;
  prometheus::Gauge& connection_count_;

  asio::io_context io_;
  Tcp::acceptor acceptor_{io_};
  asio::steady_timer ticker_{io_};
  ListenAddress bound_;
  bool accepting_ = false;
  std::list<std::shared_ptr<Connection>> connections_;  ///< The oldest first.
  asio::thread_pool helper_{1};  ///< Joined before `io_`, which it posts to, is destroyed.
  std::thread thread_;
};

class HttpServer::Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Listener& listener, Tcp::socket socket) : listener_(listener), socket_(std::move(socket)) {}

  void Start() {
    ErrorCode ignored;
    socket_.set_option(Tcp::no_delay(true), ignored);
    if (!listener_.tls_) return AwaitRequest();
    // Asio's context frees the reference that it is given, and the stream takes one of its own.
    SSL_CTX_up_ref(listener_.tls_->Native());
    asio::ssl::context context(listener_.tls_->Native());
    tls_.emplace(socket_, context);
    RestartClock();
    tls_->async_handshake(asio::ssl::stream_base::server,
                          [this, self = shared_from_this()](const ErrorCode& error) {
                            if (error) return Drop("tls");
                            certificate_names_ = VerifiedPeerNames(tls_->native_handle());
                            AwaitRequest();
                          });
  }

  void Close() {
    if (!socket_.is_open()) return;
    const auto self = shared_from_this();
    ErrorCode ignored;
    socket_.close(ignored);
    listener_.connections_.remove(self);
    listener_.connection_count_.Decrement();
  }

  void Drop(const char* reason) {
    if (socket_.is_open()) listener_.CountDrop(reason);
    Close();
  }

  void CloseIfLate(SteadyClock::time_point now) {
    if (now < deadline_) return;
    if (is_idle_) return Close();
    Drop("timeout");
  }

  [[nodiscard]] bool HasBeenServed() const { return has_been_served_; }

 private:
  void RestartClock() {
    deadline_ =
        SteadyClock::now() + std::chrono::milliseconds(std::llround(1e3 * listener_.settings_.timeout_s));
  }

  /// Goes on with `next`, unless the operation failed or the connection has been closed.
  Completion Then(void (Connection::*next)(std::size_t)) {
    return [this, next, self = shared_from_this()](const ErrorCode& error, std::size_t bytes) {
      if (error || !socket_.is_open()) return Close();
      (this->*next)(bytes);
    };
  }

  void AwaitRequest() {
    RestartClock();
    parser_.emplace();
    parser_->header_limit(kMaxRequestBytes);
    request_bytes_ = 0;
    is_idle_ = has_been_served_;
    Parse(0);
  }

  void Parse(std::size_t received) {
    input_.append(chunk_.data(), received);
    if (!input_.empty()) {
      is_idle_ = false;
      ErrorCode error;
      const std::size_t used = parser_->put(asio::buffer(std::as_const(input_)), error);
      input_.erase(0, used);
      request_bytes_ += used;
      const std::size_t size = request_bytes_ + (parser_->is_header_done() ? 0 : input_.size());
      if (size > kMaxRequestBytes || error == http::error::header_limit) {
        return Refuse(431, fmt::format("a request may have at most {} bytes", kMaxRequestBytes));
      }
      if (error && error != http::error::need_more) return Refuse(400, "this is not an HTTP request");
      if (parser_->is_header_done()) return Answer();
    }
    if (tls_) return tls_->async_read_some(asio::buffer(chunk_), Then(&Connection::Parse));
    socket_.async_read_some(asio::buffer(chunk_), Then(&Connection::Parse));
  }

  void Answer() {
    const auto& message = parser_->get();
    wants_body_ = message.method() != http::verb::head;
    if (wants_body_ && message.method() != http::verb::get)
      return Refuse(405, "only GET and HEAD are served");
    if (!parser_->is_done()) return Refuse(413, "a request may have no body");
    if (message.count(http::field::host) > 1 || message.count(http::field::authorization) > 1) {
      return Refuse(400, "the Host or Authorization header is repeated");
    }
    keep_alive_ = message.keep_alive();
    const HttpRequest request{message.target().to_string(), message[http::field::host].to_string(),
                              message[http::field::authorization].to_string(), certificate_names_};
    HttpResponse response = AnswerSafely([&] { return listener_.handlers_.answer(request); });
    if (response.status < 400) has_been_served_ = true;
    if (!response.deferred) return Send(response);

    // The helper's queue holds a job for each open connection at most, plus those that it skips at once.
    asio::post(listener_.helper_,
               [weak = weak_from_this(), &io = listener_.io_, make = std::move(response.deferred)] {
                 if (weak.expired()) return;
                 asio::post(io, [weak, made = AnswerSafely(make)] {
                   if (const auto self = weak.lock()) self->Send(made);
                 });
               });
  }

  void Refuse(int status, std::string_view message) {
    keep_alive_ = false;
    Send(TextResponse(status, message));
  }

  void Send(const HttpResponse& response) {
    listener_.responses_.Add({{"code", std::to_string(response.status)}}).Increment();
    const auto reason = http::obsolete_reason(http::int_to_status(response.status));
    output_ = ResponseHead(response, {reason.data(), reason.size()}, keep_alive_);
    if (std::exchange(wants_body_, true)) output_ += response.body;
    RestartClock();
    Write(0);
  }

  void Write(std::size_t written) {
    output_.erase(0, written);
    if (!output_.empty()) {
      const asio::const_buffer rest = asio::buffer(output_);
      if (tls_) return tls_->async_write_some(rest, Then(&Connection::Write));
      return socket_.async_write_some(rest, Then(&Connection::Write));
    }
    if (keep_alive_) return AwaitRequest();
    ErrorCode ignored;
    socket_.shutdown(Tcp::socket::shutdown_send, ignored);
    deadline_ = SteadyClock::now() + std::chrono::seconds(1);
    is_idle_ = true;
    Discard(0);
  }

  /// Closing with input unread would reset the connection, and the client could lose the response.
  void Discard(std::size_t /*received*/) {
    socket_.async_read_some(asio::buffer(chunk_), Then(&Connection::Discard));
  }

  Listener& listener_;
  Tcp::socket socket_;
  std::optional<asio::ssl::stream<Tcp::socket&>> tls_;
  std::vector<std::string> certificate_names_;
  SteadyClock::time_point deadline_;
  bool is_idle_ = false;  ///< Reaching the deadline is no fault of the client's.
  bool has_been_served_ = false;

  std::array<char, 4096> chunk_{};
  std::string input_;  ///< Received, and not parsed yet.
  std::optional<http::request_parser<http::empty_body>> parser_;
  std::size_t request_bytes_ = 0;
  bool wants_body_ = true;
  bool keep_alive_ = false;
  std::string output_;
};

HttpServer::Listener::Listener(const ListenAddress& address, const HttpSettings& settings, Handlers handlers,
                               prometheus::Registry& metrics)
    : handlers_(std::move(handlers)),
      settings_(settings),
      responses_(prometheus::BuildCounter()
                     .Name("strutd_web_responses_total")
                     .Help("Responses of the live page, by HTTP status.")
                     .Register(metrics)),
      drops_(prometheus::BuildCounter()
                 .Name("strutd_web_dropped_connections_total")
                 .Help("Connections that the live page cut off, by reason.")
                 .Register(metrics)),
      connection_count_(prometheus::BuildGauge()
                            .Name("strutd_web_connections")
                            .Help("Open connections to the live page.")
                            .Register(metrics)
                            .Add({})),
      bound_(address) {
  for (const char* reason : {"limit", "timeout", "tls"}) drops_.Add({{"reason", reason}});
  if (settings.tls) tls_.emplace(*settings.tls);
  try {
    acceptor_ = Tcp::acceptor(io_, Tcp::endpoint(asio::ip::make_address(address.host), address.port));
  } catch (const boost::system::system_error& error) {
    throw std::system_error(error.code().value(), std::generic_category(),
                            fmt::format("{} cannot listen on {}", settings.name, address.ToString()));
  }
  bound_.port = acceptor_.local_endpoint().port();
  Tick();
  thread_ = std::thread([this] { io_.run(); });
}

HttpServer::Listener::~Listener() {
  io_.stop();
  thread_.join();
}

void HttpServer::Listener::Reconfigure(const HttpSettings& settings) {
  std::optional<TlsContext> tls;
  if (settings.tls) tls.emplace(*settings.tls);
  asio::post(io_, [this, settings, tls] {
    if (tls || tls_) RetireConnections();
    settings_ = settings;
    tls_ = tls;
  });
}

/// A certificate that was accepted under the old settings may not be under the new. Browsers reconnect.
void HttpServer::Listener::RetireConnections() {
  while (!connections_.empty()) connections_.front()->Close();
}

void HttpServer::Listener::Accept() {
  accepting_ = true;
  acceptor_.async_accept([this](const ErrorCode& error, Tcp::socket socket) {
    if (error) {
      // Such as no descriptor left. Trying again at once would spin, so Tick() does.
      accepting_ = false;
      static LogLimiter limiter;
      return limiter.Log(LogLevel::kWarning, "{} cannot accept a connection: {}", settings_.name,
                         error.message());
    }
    Admit(std::move(socket));
    Accept();
  });
}

void HttpServer::Listener::Admit(Tcp::socket socket) {
  if (connections_.size() >= settings_.max_connections) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kWarning, "{} is at its max_connections, {}", settings_.name,
                settings_.max_connections);
    // Idle strangers must not lock the dispatchers out.
    const auto stranger = std::ranges::find_if_not(connections_, &Connection::HasBeenServed);
    if (stranger == connections_.end()) return CountDrop("limit");
    (*stranger)->Drop("limit");
  }
  const auto connection = connections_.emplace_back(std::make_shared<Connection>(*this, std::move(socket)));
  connection_count_.Increment();
  connection->Start();
}

void HttpServer::Listener::Tick() {
  if (!accepting_) Accept();
  const auto now = SteadyClock::now();
  for (auto next = connections_.begin(); next != connections_.end();) (*next++)->CloseIfLate(now);
  if (tls_ && tls_->Refresh()) RetireConnections();
  handlers_.every_second();
  ticker_.expires_after(std::chrono::seconds(1));
  ticker_.async_wait([this](const ErrorCode& /*error*/) { Tick(); });
}

HttpServer::HttpServer(const ListenAddress& address, const HttpSettings& settings, Handlers handlers,
                       prometheus::Registry& metrics)
    : listener_(std::make_unique<Listener>(address, settings, std::move(handlers), metrics)) {}

HttpServer::~HttpServer() = default;

void HttpServer::Reconfigure(const HttpSettings& settings) { listener_->Reconfigure(settings); }

ListenAddress HttpServer::BoundAddress() const { return listener_->BoundAddress(); }

}  // namespace strutd::server
