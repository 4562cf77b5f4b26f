#pragma once

#include "core/survey/report_tally.h"
#include "strutd/v1/survey.pb.h"

// The shift report in the API, and from records.
namespace strutd::wire {

/// WallTimeNs() or, for a record that was never stored, its own time.
[[nodiscard]] std::int64_t ReportTimeNs(const v1::Record& record);

/// `profile` is the one that the record names, if it is known: earlier releases stored no rated payload.
void AddRecord(const v1::Record& record, const Profile* profile, survey::ReportTally& tally);

void Write(const survey::ShiftReport& report, v1::ShiftReport& message);
[[nodiscard]] survey::ShiftReport Read(const v1::ShiftReport& message);

}  // namespace strutd::wire
