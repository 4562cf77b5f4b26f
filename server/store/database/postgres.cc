#include "server/store/database/postgres.h"

#include <fmt/core.h>
#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <sstream>
#include <vector>

namespace strutd::server {
namespace {

constexpr std::chrono::seconds kAnswerTimeout(10);
constexpr std::chrono::seconds kLastAnswerTimeout(1);
constexpr std::chrono::milliseconds kPollSlice(100);
// The advisory lock by which writers take turns: "strd".
constexpr std::string_view kTakeWritersTurn = "SELECT pg_advisory_xact_lock(1937011300)";

// The numbers of PostgreSQL's built-in types, which never change.
constexpr Oid kBool = 16;
constexpr Oid kBytea = 17;
constexpr Oid kInt8 = 20;
constexpr Oid kInt2 = 21;
constexpr Oid kInt4 = 23;
constexpr Oid kFloat8 = 701;
constexpr Oid kNumeric = 1700;

std::string OneLine(const char* message) {
  std::istringstream words(message);
  std::string line;
  for (std::string word; words >> word;) line += (line.empty() ? "" : " ") + word;
  return line;
}

sql::Error ErrorOf(const PGresult* result) {
  const char* state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  const char* message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
  // These classes are faults of the data, of a constraint, and of a statement or the right to it.
  const std::string_view group = state == nullptr ? "" : std::string_view(state, 2);
  return sql::Error(OneLine(message != nullptr ? message : PQresultErrorMessage(result)),
                    group != "22" && group != "23" && group != "42");
}

std::int64_t FromBigEndian(std::string_view bytes) {
  std::uint64_t bits = static_cast<signed char>(bytes.front()) < 0 ? ~std::uint64_t{0} : 0;
  for (const unsigned char byte : bytes) bits = bits << 8 | byte;
  return static_cast<std::int64_t>(bits);
}

/// The type of a sum. Its 16-bit words are a count, a weight, a sign, a scale, and digits in base 10,000.
sql::Value FromNumeric(std::string_view bytes) {
  const auto word = [&](std::int64_t index) { return FromBigEndian(bytes.substr(2 * index, 2)); };
  long double number = 0;
  for (int digit = 0; digit < word(0); ++digit) number += word(4 + digit) * std::pow(1e4L, word(1) - digit);
  if (word(2) != 0) number = -number;
  return word(3) == 0 ? sql::Value(static_cast<std::int64_t>(number)) : static_cast<double>(number);
}

class PostgresRows final : public sql::Rows::Source {
 public:
  explicit PostgresRows(std::shared_ptr<PGresult> result) : result_(std::move(result)) {}

  bool Next() override { return ++row_ < PQntuples(result_.get()); }

  [[nodiscard]] sql::Value At(int column) const override {
    if (PQgetisnull(result_.get(), row_, column) != 0) return {};
    const std::string_view bytes(PQgetvalue(result_.get(), row_, column),
                                 PQgetlength(result_.get(), row_, column));
    const Oid type = PQftype(result_.get(), column);
    if (type == kInt8 || type == kInt4 || type == kInt2 || type == kBool) return FromBigEndian(bytes);
    if (type == kFloat8) return std::bit_cast<double>(FromBigEndian(bytes));
    if (type == kNumeric) return FromNumeric(bytes);
    return type == kBytea ? sql::Value(sql::Blob{bytes}) : sql::Value(bytes);
  }

 private:
  std::shared_ptr<PGresult> result_;
  int row_ = -1;
};

}  // namespace

bool Postgres::IsUrl(const std::string& url) {
  if (!url.starts_with("postgresql://") && !url.starts_with("postgres://")) return false;
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  const bool is_valid = options != nullptr;
  PQconninfoFree(options);
  return is_valid;
}

Postgres::Postgres(const std::string& url, const std::string& password, const std::atomic<bool>& give_up)
    : connection_(nullptr, PQfinish), give_up_(give_up) {
  // The URL overrides what stands before it.
  const std::array<const char*, 8> keys = {"connect_timeout",  "keepalives_idle", "tcp_user_timeout",
                                           "application_name", "dbname",          "password",
                                           "client_encoding"};
  const std::array<const char*, 8> values = {"2",   "5", "15000", "strutd", url.c_str(), password.c_str(),
                                             "UTF8"};
  connection_.reset(PQconnectdbParams(keys.data(), values.data(), /*expand_dbname=*/1));
  Require(PQstatus(connection_.get()) == CONNECTION_OK && PQsetnonblocking(connection_.get(), 1) == 0);
  PQsetNoticeProcessor(
      connection_.get(), [](void* /*context*/, const char* /*notice*/) {}, nullptr);
  Require(PQenterPipelineMode(connection_.get()) == 1);
  if (std::string_view(PQparameterStatus(connection_.get(), "server_encoding")) != "UTF8")
    throw sql::Error("the database's encoding is not UTF8, which vehicles' names need");
}

bool Postgres::IsAlive() {
  // A server that shuts down sends a last message, and only then closes.
  while (connection_ && Poll(false, {})) {
    if (PQconsumeInput(connection_.get()) == 0) connection_.reset();
  }
  return connection_ != nullptr;
}

void Postgres::Script(const std::string& statements) {
  // Only outside pipeline mode may one message hold several statements.
  Collect();
  Require(PQexitPipelineMode(connection_.get()) == 1 &&
          PQsendQuery(connection_.get(), statements.c_str()) == 1);
  Collect();
}

void Postgres::ExecuteWith(std::string_view statement, std::span<const sql::Value> values) {
  Send(statement, values);
  if (!in_transaction_) Collect();
}

sql::Rows Postgres::QueryWith(std::string_view statement, std::span<const sql::Value> values) {
  Send(statement, values);
  return sql::Rows(std::make_unique<PostgresRows>(Collect()));
}

bool Postgres::WaitForNotification(std::chrono::milliseconds timeout) {
  const auto take_all = [this] {
    bool found = false;
    while (PGnotify* notification = PQnotifies(connection_.get())) {
      PQfreemem(notification);
      found = true;
    }
    return found;
  };
  Require(connection_ != nullptr);
  if (take_all()) return true;
  Poll(false, timeout);
  Require(PQconsumeInput(connection_.get()) == 1);
  return take_all();
}

void Postgres::Begin(sql::Mode mode) {
  in_transaction_ = true;
  if (mode == sql::Mode::kRead) return Send("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", {});
  Send("BEGIN ISOLATION LEVEL READ COMMITTED", {});
  Send(kTakeWritersTurn, {});
}

void Postgres::Commit() {
  Send("COMMIT", {});
  Collect();
  in_transaction_ = false;
}

void Postgres::RollBack() noexcept {
  in_transaction_ = false;
  try {
    Script("ROLLBACK");
  } catch (const std::exception&) {
    connection_.reset();  // Which rolls back too.
  }
}

void Postgres::Send(std::string_view statement, std::span<const sql::Value> values) {
  const std::size_t count = values.size();
  std::vector<std::string> texts(count);
  std::vector<Oid> types(count);  // 0 lets the server choose, so that text can fill a JSON column.
  std::vector<const char*> data(count);
  std::vector<int> lengths(count);
  std::vector<int> is_binary(count);
  for (std::size_t i = 0; i < count; ++i) {
    if (const auto* integer = std::get_if<std::int64_t>(&values[i])) {
      types[i] = kInt8;
      texts[i] = std::to_string(*integer);
    } else if (const auto* real = std::get_if<double>(&values[i])) {
      types[i] = kFloat8;
      texts[i] = fmt::format("{}", *real);
    } else if (const auto* text = std::get_if<std::string_view>(&values[i])) {
      // libpq would cut it short there, and so make it another's name.
      if (text->find('\0') != std::string_view::npos) throw sql::Error("a text holds a null character");
      texts[i] = *text;
    }
    if (values[i].index() != 0) data[i] = texts[i].c_str();
    if (const auto* blob = std::get_if<sql::Blob>(&values[i])) {
      types[i] = kBytea;
      is_binary[i] = 1;
      lengths[i] = static_cast<int>(blob->bytes.size());
      if (lengths[i] > 0) data[i] = blob->bytes.data();
    }
  }
  std::string command(statement);
  std::ranges::replace(command, '?', '$');
  Require(connection_ && PQsendQueryParams(connection_.get(), command.c_str(), static_cast<int>(count),
                                           types.data(), data.data(), lengths.data(), is_binary.data(),
                                           /*resultFormat=*/1) == 1);
}

Postgres::Result Postgres::Collect() {
  Require(connection_ != nullptr);
  const bool is_pipeline = PQpipelineStatus(connection_.get()) != PQ_PIPELINE_OFF;
  Require(!is_pipeline || PQpipelineSync(connection_.get()) == 1);
  Result last(nullptr, PQclear);
  while (true) {
    AwaitResult();
    Result result(PQgetResult(connection_.get()), PQclear);
    if (is_pipeline ? PQresultStatus(result.get()) == PGRES_PIPELINE_SYNC : !result) break;
    Require(PQstatus(connection_.get()) == CONNECTION_OK);
    if (result && (!last || PQresultStatus(last.get()) != PGRES_FATAL_ERROR)) last = std::move(result);
  }
  Require(PQenterPipelineMode(connection_.get()) == 1);
  if (last && PQresultStatus(last.get()) == PGRES_FATAL_ERROR) throw ErrorOf(last.get());
  return last;
}

void Postgres::AwaitResult() {
  auto last_sign_of_life = std::chrono::steady_clock::now();
  while (true) {
    const int unsent = PQflush(connection_.get());
    Require(unsent >= 0);
    if (PQisBusy(connection_.get()) == 0) return;
    if (Poll(unsent > 0, kPollSlice)) {
      last_sign_of_life = std::chrono::steady_clock::now();
    } else {
      Require(std::chrono::steady_clock::now() - last_sign_of_life <
                  (give_up_ ? kLastAnswerTimeout : kAnswerTimeout),
              "the database does not answer");
    }
    Require(PQconsumeInput(connection_.get()) == 1);
  }
}

bool Postgres::Poll(bool to_write, std::chrono::milliseconds timeout) {
  pollfd socket{PQsocket(connection_.get()), POLLIN, 0};
  if (to_write) socket.events |= POLLOUT;
  return poll(&socket, 1, static_cast<int>(timeout.count())) > 0;
}

void Postgres::Require(bool succeeded, const char* cause) {
  if (succeeded) return;
  if (cause == nullptr) cause = connection_ ? PQerrorMessage(connection_.get()) : "the connection is closed";
  const std::string message = OneLine(cause);
  connection_.reset();
  throw sql::Error(message, /*is_transient=*/true);
}

}  // namespace strutd::server
