#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "client/listener.h"
#include "client/queries.h"
#include "core/text/text_output.h"

// Vehicles and their estimates as text, for `watch` and `vehicles`.
namespace strutd::cli {

[[nodiscard]] std::string_view StateName(client::VehicleState state);
[[nodiscard]] std::string_view RolloverLevelName(RolloverLevel level);
[[nodiscard]] std::string_view HaulStateName(HaulState state);

/// LTR, rollover level, payload, loads and flags.
[[nodiscard]] std::vector<TextTable::Column> EstimateColumns();
void AppendEstimateCells(const client::VehicleDescription& vehicle, const Estimate& estimate,
                         std::vector<std::string>& cells);

/// CSV with a row a wheel, whose columns suit every profile.
inline constexpr std::string_view kWheelCsvHeader =
    "vehicle,time_s,wheel,load_n,force_n,travel_m,speed_mps,ltr,flags,ltr_predicted,rollover_level,payload_"
    "kg,"
    "backlog\n";
void AppendWheelCsvRows(const client::VehicleDescription& vehicle, const Estimate& estimate, bool backlog,
                        std::string& out);

/// Each of these is one line of JSON. A value that is missing or infinite is null.
[[nodiscard]] std::string EstimateJsonLine(const client::Rows& rows, const Estimate& estimate);
[[nodiscard]] std::string StatusJsonLine(const std::string& server, const client::VehicleStatus& status);

}  // namespace strutd::cli
