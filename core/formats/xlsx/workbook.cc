#include "core/formats/xlsx/workbook.h"

#include <fmt/core.h>

#include <filesystem>
#include <map>
#include <utility>

#include "core/can/scanner.h"
#include "core/formats/xlsx/sheet_text.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::xlsx {
namespace {

constexpr const char* kWorkbookEntry = "xl/workbook.xml";
constexpr std::size_t kMaxSheets = 256;

using ElementVisitor = std::function<void(std::string_view name, Attributes attributes)>;

/// For the small entries that describe a workbook.
void VisitElements(Archive& archive, const std::string& entry, const ElementVisitor& visit) {
  struct Elements final : XmlReader {
    Elements(Archive& source, const std::string& name, const ElementVisitor& visitor)
        : XmlReader(source, name), call(visitor) {}
    void OnStart(std::string_view name, Attributes attributes) override { call(name, attributes); }
    const ElementVisitor& call;
  };
  constexpr int kMaxPieces = 2048;
  Elements elements(archive, entry, visit);
  for (int pieces = 0; elements.ParseMore();) {
    if (++pieces > kMaxPieces) archive.Fail(fmt::format("{} is far too large", QuotedExcerpt(entry)));
  }
}

/// Whether a number format has a letter for a part of a date, outside its quoted text and its colours.
bool ShowsDate(std::string_view format) {
  for (std::size_t at = 0; at < format.size(); ++at) {
    const char c = format[at];
    if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else if (c == '"' || c == '[') {
      const std::size_t end = std::min(format.find(c == '"' ? '"' : ']', at + 1), format.size());
      // "[h]" counts hours past a day.
      if (c == '[' && end > at + 1 && format.find_first_not_of("hHmMsS", at + 1) == end) return true;
      at = end;
    } else if (std::string_view{"dDmMyYhHsS"}.find(c) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

std::vector<bool> ReadDateStyles(Archive& archive, const std::string& entry) {
  std::map<int, bool> own_formats;
  std::vector<bool> styles;
  bool of_cells = false;
  VisitElements(archive, entry, [&](std::string_view name, Attributes attributes) {
    const int id = can::ToInteger<int>(attributes["numFmtId"]).value_or(0);
    if (name == "numFmt") own_formats.try_emplace(id, ShowsDate(attributes["formatCode"]));
    if (name == "cellXfs" || name == "cellStyleXfs") of_cells = name == "cellXfs";
    if (name != "xf" || !of_cells) return;
    const bool built_in =
        (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);
    styles.push_back(own_formats.contains(id) ? own_formats[id] : built_in);
  });
  return styles;
}

void RequireWorkbook(const Archive& archive, const std::string& name) {
  if (archive.Has(kWorkbookEntry)) return;
  const char* advice = archive.Has("xl/workbook.bin")
                           ? "this is a binary Excel workbook (XLSB); save it as XLSX or CSV"
                       : archive.Has("content.xml") ? "this is an OpenDocument file; save it as XLSX or CSV"
                                                    : "this is a zip archive; unpack it, and give its folder";
  throw InputError(fmt::format("{}: {}", name, advice));
}

}  // namespace

std::vector<Part> ListSheets(const std::function<std::shared_ptr<ByteSource>()>& open,
                             const std::string& name) {
  Archive archive(open(), name);
  RequireWorkbook(archive, name);
  SheetContext context;
  std::map<std::string, std::string, std::less<>> sheet_entries;
  std::string styles_entry;
  VisitElements(
      archive, "xl/_rels/workbook.xml.rels", [&](std::string_view /*element*/, Attributes attributes) {
        const std::string entry =
            (std::filesystem::path("/xl") / attributes["Target"]).lexically_normal().relative_path();
        const std::string_view type = attributes["Type"];
        if (type.ends_with("/worksheet")) sheet_entries.emplace(attributes["Id"], entry);
        if (type.ends_with("/sharedStrings") && archive.Has(entry)) context.strings_entry = entry;
        if (type.ends_with("/styles") && archive.Has(entry)) styles_entry = entry;
      });
  if (!styles_entry.empty()) context.date_styles = ReadDateStyles(archive, styles_entry);

  std::vector<std::pair<std::string, std::string>> sheets;
  VisitElements(archive, kWorkbookEntry, [&](std::string_view element, Attributes attributes) {
    if (element == "workbookPr")
      context.days_from_1904 = attributes["date1904"] == "1" || attributes["date1904"] == "true";
    const auto entry = sheet_entries.find(attributes["id"]);
    if (element != "sheet" || entry == sheet_entries.end()) return;
    if (sheets.size() == kMaxSheets) archive.Fail(fmt::format("it has over {} sheets", kMaxSheets));
    sheets.emplace_back(attributes["name"], entry->second);
  });
  if (sheets.empty()) archive.Fail("it has no sheet of cells");

  std::vector<Part> parts;
  for (const auto& [sheet, sheet_entry] : sheets) {
    Part& part = parts.emplace_back();
    part.name = sheets.size() == 1 ? name : fmt::format("{}, sheet {}", name, QuotedExcerpt(sheet));
    part.sheet = sheet;
    part.open = [open, name, context, entry = sheet_entry, title = part.name] {
      return LineReader(OpenSheetText(std::make_unique<Archive>(open(), name), entry, context), title);
    };
  }
  return parts;
}

}  // namespace strutd::xlsx
