#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include "core/sql/sqlite.h"
#include "server/store/record_store.h"
#include "strutd/v1/records.pb.h"

namespace strutd::server {

/// A log with a database of its own.
class TestLog : private StoreDatabase, public RecordLog {
 public:
  explicit TestLog(const std::string& file = "")
      : StoreDatabase({.file = file}), RecordLog(static_cast<StoreDatabase&>(*this)) {}

  void Add(std::span<v1::Record> records, std::int64_t lost, std::int64_t now_ns) {
    Transact(sql::Mode::kWrite, [&](sql::Database& database) { Append(database, records, lost, now_ns); });
  }
};

/// An empty folder for each test.
class StoreFixture : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(folder_.data()), nullptr); }
  ~StoreFixture() override {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  [[nodiscard]] std::filesystem::path Folder() const { return folder_; }
  [[nodiscard]] std::string File() const { return Folder() / RecordStore::kFileName; }

  static bool Anyone(std::string_view /*vehicle_id*/) { return true; }

  static std::vector<std::int64_t> Times(const v1::RecordPage& page) {
    std::vector<std::int64_t> times;
    for (const v1::Record& record : page.records()) times.push_back(record.time_ns());
    return times;
  }

 private:
  std::string folder_ = ::testing::TempDir() + "strutd-store-XXXXXX";
};

}  // namespace strutd::server
