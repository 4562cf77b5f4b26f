#pragma once

#include "core/formats/parts.h"

namespace strutd::xlsx {

/// A WorkbookReader for XLSX.
[[nodiscard]] std::vector<Part> ListSheets(const std::function<std::shared_ptr<ByteSource>()>& open,
                                           const std::string& name);

}  // namespace strutd::xlsx
