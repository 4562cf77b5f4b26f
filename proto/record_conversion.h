#pragma once

#include <cstdint>
#include <string>

#include "core/model/profile.h"
#include "core/monitor/records.h"
#include "strutd/v1/records.pb.h"

namespace strutd::wire {

/// These fill in the record's content, time and profile name.
void ToRecord(const Event& event, const Profile& profile, v1::Record& record);
void ToRecord(const HaulCycle& cycle, const Profile& profile, v1::Record& record);

/// Whether a sender's time counts from the Unix epoch. One before 2001 is taken to count from the sender's
/// start.
[[nodiscard]] constexpr bool IsDate(std::int64_t time_ns) { return time_ns >= 1'000'000'000'000'000'000; }

/// When it happened, as a date: the sender's time or, if that is no date or its clock is off, the time of
/// storing.
[[nodiscard]] std::int64_t WallTimeNs(const v1::Record& record);

[[nodiscard]] bool Matches(const v1::RecordFilter& filter, const v1::Record& record);

/// The names that tables, CSV and JSON use, such as "severe_hit". A value from a later release is its number.
[[nodiscard]] std::string ShortName(v1::EventKind kind);
[[nodiscard]] std::string ShortName(v1::Severity severity);
[[nodiscard]] std::string ShortName(v1::PayloadVerdict verdict);

}  // namespace strutd::wire
