#pragma once

#include <optional>
#include <string_view>

#include "core/survey/store_tables.h"
#include "strutd/v1/survey_service.pb.h"

// Reading a store's incidents. Failures throw sql::Error.
namespace strutd::wire {

[[nodiscard]] v1::ListIncidentsResponse ListIncidents(sql::Database& database,
                                                      const survey::MayRead& may_read);

/// By its own id, or else by `event`, the record that has that id. Throws InputError if it cannot be
/// unpacked.
[[nodiscard]] std::optional<v1::GetIncidentResponse> FindIncident(sql::Database& database,
                                                                  std::string_view id,
                                                                  const std::optional<v1::Record>& event);

}  // namespace strutd::wire
