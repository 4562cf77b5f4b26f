#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/formats/xlsx/archive.h"

namespace strutd::xlsx {

/// What a sheet's cells refer to.
struct SheetContext {
  std::string strings_entry;      ///< Empty if the workbook shares no strings.
  std::vector<bool> date_styles;  ///< By a cell's style: whether it shows a number as a date or time.
  bool days_from_1904 = false;
};

/// A sheet as tab-separated text, with a line for each row, so that messages give the row's number.
[[nodiscard]] std::shared_ptr<ByteSource> OpenSheetText(std::unique_ptr<Archive> archive,
                                                        const std::string& entry, SheetContext context);

}  // namespace strutd::xlsx
