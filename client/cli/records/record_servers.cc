#include "client/cli/records/record_servers.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <list>
#include <thread>

#include "client/cli/common/connection_options.h"
#include "client/cli/live/interrupt.h"
#include "client/cli/live/link_reporter.h"
#include "client/internal/channel.h"
#include "client/internal/redialer.h"
#include "core/annotated_mutex.h"
#include "core/text/text.h"
#include "strutd/v1/record_service.grpc.pb.h"

namespace strutd::cli {
namespace {

v1::RecordQuery FromCursor(v1::RecordQuery query, const std::string& cursor) {
  if (!cursor.empty()) query.set_cursor(Printable(cursor));
  return query;
}

/// Returns whether there were any.
bool ReportGaps(const client::Connection& connection, const v1::RecordPage& page) {
  for (const v1::RecordGap& gap : page.gaps()) {
    fmt::print(stderr, "strutctl: {}: records may be missing: {}\n", connection.server,
               Printable(gap.message()));
  }
  return !page.gaps().empty();
}

/// One daemon's records, a page at a time.
class RecordPager {
 public:
  RecordPager(const client::Connection& connection, v1::RecordQuery query)
      : connection_(connection), stub_(client::OpenChannel(connection)) {
    *request_.mutable_query() = std::move(query);
  }

  /// Null at the end. Throws RpcError.
  const v1::Record* Peek() {
    while (next_ == page_.records_size() && (page_.more() || page_.cursor().empty())) {
      v1::ListRecordsResponse response;
      client::Check(connection_,
                    stub_.ListRecords(client::MakeContext(connection_).get(), request_, &response));
      page_ = std::move(*response.mutable_page());
      next_ = 0;
      request_.mutable_query()->set_cursor(page_.cursor());
      saw_gap_ |= ReportGaps(connection_, page_);
      if (page_.records().empty()) cursor_ = page_.cursor();
    }
    return next_ < page_.records_size() ? &page_.records(next_) : nullptr;
  }

  void Pop() {
    cursor_ = next_ + 1 == page_.records_size() ? page_.cursor() : page_.records(next_).id();
    ++next_;
  }

  /// Notes how far the records have been popped.
  void Update(Cursors& cursors) const {
    if (!cursor_.empty()) cursors.Set(connection_.server, cursor_);
  }

  [[nodiscard]] bool SawGap() const { return saw_gap_; }

 private:
  const client::Connection& connection_;
  v1::RecordService::Stub stub_;
  v1::ListRecordsRequest request_;
  v1::RecordPage page_;
  int next_ = 0;
  std::string cursor_;
  bool saw_gap_ = false;
};

/// Prints the earliest record that any pager holds; false if none holds one.
bool PrintEarliest(std::list<RecordPager>& pagers, RecordPrinter& printer) {
  RecordPager* earliest = nullptr;
  for (RecordPager& pager : pagers) {
    const v1::Record* record = pager.Peek();
    if (record == nullptr) continue;
    if (earliest == nullptr || record->stored_time_ns() < earliest->Peek()->stored_time_ns())
      earliest = &pager;
  }
  if (earliest == nullptr) return false;
  printer.Add(*earliest->Peek());
  earliest->Pop();
  return true;
}

/// What the threads that follow daemons share.
struct FollowedOutput {
  Cursors& cursors;
  RecordPrinter& printer;
  Mutex mutex{};  ///< Also for the two above.
  bool saw_gap STRUTD_GUARDED_BY(mutex) = false;
};

class RecordStream final : private LinkReporter {
 public:
  RecordStream(const client::Connection& connection, v1::RecordQuery query, bool wait_for_daemon,
               FollowedOutput& output)
      : LinkReporter(connection.server),
        connection_(connection),
        redialer_({.wait_for_first_connection = wait_for_daemon}),
        output_(output) {
    std::ignore = client::OpenChannel(connection);  // Checks the settings, without connecting.
    *request_.mutable_query() = std::move(query);
  }

  void Run() {
    redialer_.Run(connection_, *this, [this](const auto& channel, grpc::ClientContext& context) {
      v1::RecordService::Stub stub(channel);
      const auto reader = stub.FollowRecords(&context, request_);
      for (v1::FollowRecordsResponse response; reader->Read(&response);) {
        redialer_.NoteResponse(*this, !response.page().records().empty());
        Print(response.page());
      }
      return reader->Finish();
    });
  }

  void Cancel() { redialer_.Cancel(); }

 private:
  void Print(const v1::RecordPage& page) {
    request_.mutable_query()->set_cursor(page.cursor());
    const MutexLock lock(output_.mutex);
    output_.saw_gap |= ReportGaps(connection_, page);
    for (const v1::Record& record : page.records()) output_.printer.Add(record);
    output_.printer.Flush();
    output_.cursors.Set(connection_.server, page.cursor());
    output_.cursors.Save();
  }

  void OnEstimates(const client::Rows& /*rows*/) override {}

  const client::Connection& connection_;
  client::Redialer redialer_;
  FollowedOutput& output_;
  v1::FollowRecordsRequest request_;
};

}  // namespace

int ListRecords(const std::vector<client::Connection>& connections, const v1::RecordQuery& query,
                Cursors& cursors, RecordPrinter& printer) {
  std::list<RecordPager> pagers;
  const int status = AskEach(connections, [&](const client::Connection& connection) {
    std::list<RecordPager> answering;
    answering.emplace_back(connection, FromCursor(query, cursors.Of(connection.server))).Peek();
    pagers.splice(pagers.end(), answering);
  });
  const auto save = [&] {
    printer.Flush();
    for (const RecordPager& pager : pagers) pager.Update(cursors);
    cursors.Save();
  };
  try {
    for (std::size_t count = 1; PrintEarliest(pagers, printer); ++count) {
      if (count % RecordPrinter::kMaxHeldRecords == 0) save();
    }
  } catch (const client::RpcError&) {
    save();
    throw;
  }
  save();
  return std::ranges::any_of(pagers, &RecordPager::SawGap) ? 1 : status;
}

int FollowRecords(const std::vector<client::Connection>& connections, const v1::RecordQuery& query,
                  Cursors& cursors, RecordPrinter& printer) {
  FollowedOutput output{cursors, printer};
  std::list<RecordStream> streams;
  for (const client::Connection& connection : connections) {
    // One daemon that is down must not hide the others, but a lone one may be a typing mistake.
    streams.emplace_back(connection, FromCursor(query, cursors.Of(connection.server)), connections.size() > 1,
                         output);
  }
  CatchInterrupts();
  std::atomic<bool> has_failed = false;
  std::exception_ptr failure;
  std::vector<std::jthread> threads;
  for (RecordStream& stream : streams) {
    threads.emplace_back([&] {
      try {
        stream.Run();
      } catch (const std::exception&) {
        if (!has_failed.exchange(true)) failure = std::current_exception();
      }
    });
  }
  while (!Interrupted() && !has_failed) std::this_thread::sleep_for(std::chrono::milliseconds(50));
  for (RecordStream& stream : streams) stream.Cancel();
  threads.clear();
  if (failure) std::rethrow_exception(failure);
  const MutexLock lock(output.mutex);
  return output.saw_gap ? 1 : 0;
}

}  // namespace strutd::cli
