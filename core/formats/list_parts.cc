#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <set>
#include <utility>

#include "core/formats/parts.h"
#include "core/input_error.h"
#include "core/text/scratch_file.h"
#include "core/text/text.h"

namespace strutd {
namespace {

namespace fs = std::filesystem;

/// With "log2" before "log10". It leaves out hidden files, and the locks that Excel keeps beside a workbook.
std::vector<std::string> FilesBelow(const std::string& folder) {
  constexpr std::size_t kMaxFiles = 100'000;
  std::vector<std::string> files;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error); !error && entry != end(entry);
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (std::error_code ignored; name.starts_with('.') || name.starts_with("~$")) {
      entry.disable_recursion_pending();
    } else if (entry->is_regular_file(ignored)) {
      files.push_back(entry->path());
    }
    if (files.size() > kMaxFiles)
      throw InputError(fmt::format("{}: the folder has over {} files", folder, kMaxFiles));
  }
  if (error) throw InputError(fmt::format("cannot read the folder {}: {}", folder, error.message()));
  if (files.empty()) throw InputError(folder + ": the folder has no files");
  std::ranges::sort(files, [](const std::string& a, const std::string& b) {
    return ::strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return files;
}

std::vector<Part> PartsOfFile(const std::string& path, bool read_once, const PartOptions& options) {
  const std::string name = InputName(path);
  const auto first = std::make_shared<LineReader>(OpenBytes(path), name);
  const bool is_zip = options.list_sheets != nullptr && first->Signature().starts_with("PK\x03\x04");
  if (read_once && !is_zip) return {{name, "", false, [first] { return std::move(*first); }}};
  BytesOpener open = [path] { return OpenBytes(path); };
  if (std::error_code ignored; path == "-" || !fs::is_regular_file(path, ignored)) {
    open = [copy = Seekable(first->TakeBytes(), name)] { return Rewound(copy); };
  }
  if (is_zip) return options.list_sheets(open, name);
  return {{name, "", false, [open, name] { return LineReader(open(), name); }}};
}

void KeepSheet(const std::string& sheet, std::vector<Part>& parts) {
  std::set<std::string> sheets;
  for (const Part& part : parts) {
    if (!part.sheet.empty()) sheets.insert(part.sheet);
  }
  const std::string name = parts.front().name;
  std::erase_if(parts, [&](const Part& part) { return AsciiLower(part.sheet) != AsciiLower(sheet); });
  if (!parts.empty()) return;
  if (sheets.empty()) throw InputError(name + ": --sheet is for a workbook, and this is none");
  std::string list;
  for (const std::string& known : sheets) list += (list.empty() ? "" : ", ") + QuotedExcerpt(known);
  throw InputError(fmt::format("--sheet: {} is none of {}", QuotedExcerpt(sheet), list));
}

}  // namespace

std::vector<Part> ListParts(const std::vector<std::string>& paths, const PartOptions& options) {
  std::vector<Part> parts;
  std::set<fs::path> listed;
  for (const std::string& path : paths) {
    std::error_code ignored;
    const bool is_folder = path != "-" && fs::is_directory(path, ignored);
    for (const std::string& file : is_folder ? FilesBelow(path) : std::vector{path}) {
      const fs::path real = fs::canonical(file, ignored);
      if (!listed.insert(real.empty() ? fs::path(file) : real).second) continue;
      std::vector<Part> found;
      try {
        found = PartsOfFile(file, paths.size() == 1 && !is_folder && !options.rereadable, options);
      } catch (const InputError& error) {
        if (!is_folder) throw;
        found = {{file, "", true, [error]() -> LineReader { throw InputError(error); }}};
      }
      for (Part& part : found) {
        part.optional = is_folder || found.size() > 1;
        parts.push_back(std::move(part));
      }
    }
  }
  if (parts.empty()) throw InputError("no recording is named");
  if (!options.sheet.empty()) KeepSheet(options.sheet, parts);
  return parts;
}

}  // namespace strutd
