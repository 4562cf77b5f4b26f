#include "server/store/store_config.h"

#include <tuple>

#include "server/store/database/postgres.h"
#include "server/store/record_store.h"

namespace strutd::server {
namespace {

TomlTable StoreTable(const Config& config) {
  TomlTable table = config.root.Table("store");
  table.AllowOnly({"url", "password_file", "max_records", "max_age_days", "max_queued_records",
                   "max_saved_vehicles", "max_vehicle_age_days"});
  return table;
}

}  // namespace

StoreOptions ReadStoreOptions(const Config& config) {
  const TomlTable table = StoreTable(config);
  StoreOptions options;
  options.max_records = table.Integer("max_records", 1, 1'000'000'000, options.max_records);
  options.max_age_days = table.Number("max_age_days", 0, 36'500, options.max_age_days);
  options.max_queued_records = table.Integer("max_queued_records", 1, 10'000'000, options.max_queued_records);
  options.max_saved_vehicles = table.Integer("max_saved_vehicles", 1, 10'000'000, options.max_saved_vehicles);
  options.max_vehicle_age_days =
      table.Number("max_vehicle_age_days", 0, 36'500, options.max_vehicle_age_days);
  return options;
}

StoreAddress ReadStoreAddress(const Config& config) {
  const TomlTable table = StoreTable(config);
  if (!table.Has("url")) {
    if (table.Has("password_file")) table.Fail("password_file", "password_file needs a url");
    if (config.state_dir.empty()) return {};
    // SQLite would read a relative path that starts with "file:" as a URI.
    return {.file = std::filesystem::absolute(config.state_dir / RecordStore::kFileName)};
  }
  StoreAddress address{.url = table.String("url")};
  if (!Postgres::IsUrl(address.url))
    table.Fail("url",
               "url must be of the form postgresql://USER@HOST:PORT/DATABASE, with options that libpq knows");
  if (table.Has("password_file")) {
    address.password_file = table.Path("password_file");
    std::ignore = ReadSecretFile(address.password_file);
  }
  return address;
}

}  // namespace strutd::server
