#include "core/formats/tables/truck_filter.h"

#include <fmt/core.h>

#include <utility>

#include "core/text/text.h"

namespace strutd {
namespace {

constexpr std::size_t kMaxTrucksListed = 24;

}  // namespace

bool NamesTruck(const Heading& heading) {
  return heading.unit == nullptr && heading.KeyIn(
                                        " truck truckid truckname truckno trucknumber vehicle vehicleid "
                                        "vehiclename vehicleno asset assetid "
                                        "assetname equipment equipmentid equipmentname eqmt machine "
                                        "machineid unitid unitno fleetno device "
                                        "deviceid vin fahrzeug camion ");
}

std::optional<std::size_t> FindTruckColumn(const CsvTable& table, const CsvOptions& options) {
  const std::string& request = options.truck_column;
  if (request == "none") return std::nullopt;
  for (std::size_t column = 0; column < table.Headings().size(); ++column) {
    const Heading& heading = table.Headings()[column];
    if (request.empty()
            ? NamesTruck(heading)
            : AsciiLower(heading.text) == AsciiLower(request) || request == std::to_string(column + 1)) {
      return column;
    }
  }
  if (request.empty()) return std::nullopt;
  table.Fail(
      fmt::format("there is no column {} for truck; {}", QuotedExcerpt(request), table.DescribeColumns()));
}

TruckFilter::TruckFilter(CsvTable& table, std::optional<std::size_t> column, std::string chosen)
    : table_(table),
      column_(column),
      chosen_(!chosen.empty()),
      truck_(std::move(chosen)),
      keeping_(!chosen_) {
  if (!column || chosen_) return;
  table.Preview(CsvTable::kPreviewRows, [&](const CsvRow& row) { Remember(row[*column]); });
  if (seen_.size() > 1) FailForSeveral();
}

const CsvRow* TruckFilter::Next() {
  if (!column_) return table_.Next();
  while (const CsvRow* row = table_.Next()) {
    if (const std::string_view truck = (*row)[*column_]; !truck.empty()) {
      if (truck_.empty()) truck_ = truck;
      keeping_ = truck == truck_;
      if (!keeping_) Remember(truck);
      if (!keeping_ && !chosen_) FailForSeveral();
    }
    found_ = found_ || keeping_;
    if (keeping_) return row;
  }
  if (chosen_ && !found_) {
    table_.Fail(fmt::format("there is no truck {}; {} has {}", QuotedExcerpt(truck_), table_.Called(*column_),
                            ListTrucks()));
  }
  return nullptr;
}

void TruckFilter::Remember(std::string_view truck) {
  if (!truck.empty() && seen_.size() < kMaxTrucksListed && !seen_.contains(truck)) seen_.emplace(truck);
}

std::string TruckFilter::ListTrucks() const {
  std::string list;
  for (const std::string& truck : seen_) list += (list.empty() ? "" : ", ") + QuotedExcerpt(truck);
  return seen_.size() == kMaxTrucksListed ? list + ", ..." : list;
}

void TruckFilter::FailForSeveral() {
  const std::size_t column = column_.value_or(0);
  Remember(truck_);
  // A file that is ordered by truck names the others far down.
  for (const CsvRow* row = nullptr;
       !table_.Lines().IsLive() && seen_.size() < kMaxTrucksListed && (row = table_.Next()) != nullptr;) {
    Remember((*row)[column]);
  }
  table_.Fail(fmt::format("{} names several trucks: {}; choose one, as in --truck {}", table_.Called(column),
                          ListTrucks(), QuotedExcerpt(*seen_.begin())));
}

}  // namespace strutd
