#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/formats/heading.h"

// What loggers state in the lines around a table's header.
namespace strutd {

/// The sample periods in seconds that a line states, as in "Delta_X 0.01", "dx=0,01 s" or "Sample rate: 100
/// Hz".
[[nodiscard]] std::vector<double> PeriodsStatedIn(std::string_view line, char delimiter);

/// Gives headings without a unit the one from a row such as LabVIEW's "Y_Unit_Label", or from the sections of
/// a Racelogic VBO file.
void ApplyTitleUnits(const std::vector<std::string>& titles, char delimiter, std::vector<Heading>& headings);

/// Whether the lines above a header are those of a VBO file, whose times are HHMMSS.SS.
[[nodiscard]] bool AreVboTitles(const std::vector<std::string>& titles);

}  // namespace strutd
