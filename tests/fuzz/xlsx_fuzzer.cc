#include <zlib.h>

#include <algorithm>

#include "core/formats/xlsx/workbook.h"
#include "tests/fuzz/harness.h"

namespace {

void AppendLittleEndian(std::initializer_list<std::size_t> values, int bytes, std::string& out) {
  for (const std::size_t value : values) {
    for (int byte = 0; byte < bytes; ++byte) out += static_cast<char>(value >> (8 * byte));
  }
}

/// An archive of the entries in `text`, which form feeds part. Mutating an archive would only spoil its
/// checksums.
std::string Zipped(std::string_view text) {
  std::string files;
  std::string directory;
  std::size_t count = 0;
  for (const std::string_view name :
       {"xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml", "xl/strings.xml", "xl/sheet.xml"}) {
    const std::string_view entry = text.substr(0, text.find('\f'));
    text.remove_prefix(std::min(entry.size() + 1, text.size()));
    std::string facts;
    AppendLittleEndian({20, 0, 0, 0, 0}, 2, facts);
    AppendLittleEndian(
        {crc32(0, reinterpret_cast<const Bytef*>(entry.data()), entry.size()), entry.size(), entry.size()}, 4,
        facts);
    AppendLittleEndian({name.size(), 0}, 2, facts);
    directory.append("PK\1\2\24\3").append(facts).append(10, '\0');
    AppendLittleEndian({files.size()}, 4, directory);
    directory += name;
    files.append("PK\3\4").append(facts).append(name).append(entry);
    ++count;
  }
  std::string end = "PK\5\6";
  AppendLittleEndian({0, 0, count, count}, 2, end);
  AppendLittleEndian({directory.size(), files.size()}, 4, end);
  return files + directory + end.append(2, '\0');
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  const std::string_view text = fuzz::TextOf(data, size);
  const std::string archive = text.starts_with("PK") ? std::string(text) : Zipped(text);
  try {
    for (const Part& part : xlsx::ListSheets([&archive] { return BytesOf(archive); }, "input"))
      fuzz::ReadWhole(part.open);
  } catch (const InputError&) {
  }
  return 0;
}
