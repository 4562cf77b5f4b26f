#include "client/cli/records/record_table.h"

#include <fmt/core.h>

#include "core/estimate/flags.h"
#include "proto/record_conversion.h"

namespace strutd::cli {
namespace {

using wire::NumberField;
using wire::RecordField;
using wire::TextField;

std::string CycleRemarks(const v1::Record& record) {
  const v1::HaulCycle& cycle = record.cycle();
  std::string remarks;
  const auto remark_if = [&remarks](bool holds, const char* text) {
    if (holds) remarks.append(remarks.empty() ? "" : ", ").append(text);
  };
  remark_if(cycle.partial(), "seen in part");
  remark_if(!cycle.policy_met(), "10/10/20 not met");
  remark_if(!cycle.weighed_moving(), "weighed at rest");
  remark_if((cycle.flags() & flag::kBadReading) != 0, "sensor fault");
  remark_if(record.backlog(), "from a backlog");
  return remarks;
}

std::string EventText(const v1::Record& record) {
  std::string text = record.event().description();
  if (record.backlog()) text += " (from a backlog)";
  if ((record.event().flags() & flag::kClockOff) != 0) text += " (the sender's clock is off)";
  return text;
}

}  // namespace

std::vector<RecordField> TableFields(v1::RecordType type, const v1::Record& record) {
  const std::string date = wire::UtcText(record.time_ns());
  const RecordField time = TextField(
      "TIME", date.empty() ? fmt::format("{:9.3f} s", 1e-9 * static_cast<double>(record.time_ns())) : date);
  const RecordField vehicle = TextField("VEHICLE", record.vehicle_id());
  if (type == v1::RECORD_TYPE_EVENT) {
    return {time, vehicle, TextField("SEVERITY", wire::ShortName(record.event().severity())),
            TextField("EVENT", EventText(record))};
  }
  const v1::HaulCycle& cycle = record.cycle();
  const double duration_ns =
      static_cast<double>(cycle.end_time_ns()) - static_cast<double>(cycle.loading_start_time_ns());
  return {time,
          vehicle,
          NumberField("MINUTES", duration_ns / 60e9, 1),
          NumberField("PASSES", cycle.passes(), 0),
          NumberField("PAYLOAD_T", cycle.payload_kg() / 1e3, 1),
          NumberField("CARRY_BACK_T", cycle.carry_back_kg() / 1e3, 1),
          NumberField("KM", cycle.has_distance_m() ? cycle.distance_m() / 1e3 : kMissing, 2),
          NumberField("PEAK_LTR", cycle.peak_ltr(), 2),
          NumberField("MAX_TKPH", wire::GreatestTkph(cycle), 0),
          TextField("VERDICT", wire::ShortName(cycle.verdict())),
          TextField("REMARKS", CycleRemarks(record))};
}

}  // namespace strutd::cli
