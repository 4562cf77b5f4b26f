#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include "server/store/record_store.h"
#include "strutd/v1/records.pb.h"

namespace strutd::server {

/// An empty folder for each test.
class StoreFixture : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(folder_.data()), nullptr); }
  void TearDown() override { std::filesystem::remove_all(folder_); }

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
