#pragma once

#include <memory>

#include "core/formats/channels.h"
#include "core/formats/csv_inputs.h"

// The layouts of tables of signals. Every failure is an InputError.
namespace strutd {

/// Whether a heading belongs in the header of a long table.
[[nodiscard]] bool NamesPartOfLongTable(const Heading& heading);

/// A table with one reading in each row: a time, a tag and a value. It takes `table` and reads all of it, or
/// returns null if the table is of another layout.
[[nodiscard]] std::unique_ptr<Channels> OpenLongTable(std::unique_ptr<CsvTable>& table,
                                                      const CsvInputs& inputs, const CsvOptions& options);

/// A table with a column for each signal, and one time column, one for each signal, or none. `inputs` must
/// have located its time. `default_rate_hz` serves where neither the file nor `options` gives one.
[[nodiscard]] std::unique_ptr<Channels> OpenWideTable(std::unique_ptr<CsvTable> table,
                                                      const CsvInputs& inputs, const CsvOptions& options,
                                                      double default_rate_hz);

}  // namespace strutd
