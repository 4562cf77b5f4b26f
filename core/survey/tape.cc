#include "core/survey/tape.h"

#include <algorithm>
#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <cmath>
#include <limits>
#include <sstream>

#include "core/input_error.h"
#include "core/text/text_output.h"

namespace strutd::survey {

// Cereal finds these by their name.
template <typename Archive>
void serialize(Archive& archive, Tape::Column& column) {
  archive(column.heading, column.lowest, column.step, column.words, column.optional);
}
template <typename Archive>
void serialize(Archive& archive, Tape::Track& track) {
  archive(track.columns, track.times_ns, track.words);
}

namespace {

constexpr std::uint32_t kTapeVersion = 1;

std::size_t WordsPerRow(const Tape::Track& track) {
  std::size_t words = 0;
  for (const Tape::Column& column : track.columns) words += column.words;
  return words;
}

bool IsWhole(const Tape::Track& track) {
  const auto is_sound = [](const Tape::Column& column) {
    return (column.words == 1 || column.words == 2) && std::isnormal(column.step) && column.step > 0;
  };
  return std::ranges::all_of(track.columns, is_sound) &&
         track.words.size() == track.times_ns.size() * WordsPerRow(track);
}

struct DecodedColumn {
  const Tape::Column* column;
  std::vector<double> values;
};

std::vector<DecodedColumn> Decode(const Tape::Track& track) {
  std::vector<DecodedColumn> decoded;
  const std::size_t width = WordsPerRow(track);
  std::size_t first = 0;
  for (const Tape::Column& column : track.columns) {
    std::vector<double> values;
    for (std::size_t at = first; at < track.words.size(); at += width) {
      const bool is_wide = column.words == 2;
      const std::uint32_t code =
          is_wide ? std::uint32_t{track.words[at]} << 16 | track.words[at + 1] : track.words[at];
      values.push_back(code == (is_wide ? 0xffffffff : 0xffff) ? std::numeric_limits<double>::quiet_NaN()
                                                               : column.lowest + column.step * code);
    }
    first += column.words;
    if (!column.optional || std::ranges::any_of(values, [](double value) { return !std::isnan(value); })) {
      decoded.push_back({&column, std::move(values)});
    }
  }
  return decoded;
}

void AppendCells(const std::vector<DecodedColumn>& columns, std::size_t row, std::string& csv) {
  for (const auto& [column, values] : columns) {
    csv += ',';
    const int decimals = std::clamp(static_cast<int>(std::ceil(-std::log10(column->step))), 0, 9);
    if (!std::isnan(values[row])) AppendFixed(values[row], decimals, csv);
  }
}

}  // namespace

std::string Tape::Pack() const {
  std::ostringstream bytes;
  cereal::PortableBinaryOutputArchive{bytes}(kTapeVersion, fast, slow);
  return std::move(bytes).str();
}

Tape Tape::Unpack(std::string_view bytes) {
  Tape tape;
  std::uint32_t version = 0;
  try {
    std::istringstream stream{std::string(bytes)};
    cereal::PortableBinaryInputArchive archive(stream);
    archive(version);
    if (version == kTapeVersion) archive(tape.fast, tape.slow);
  } catch (const std::exception&) {
    version = 0;
  }
  if (version > kTapeVersion) throw InputError("a later release of strutd recorded this incident");
  if (version != kTapeVersion || !IsWhole(tape.fast) || !IsWhole(tape.slow)) {
    throw InputError("the incident's recording is damaged");
  }
  return tape;
}

std::string Tape::ToCsv() const {
  const std::vector<DecodedColumn> fast_columns = Decode(fast);
  const std::vector<DecodedColumn> slow_columns = Decode(slow);
  std::string csv = "time_s";
  for (const auto* columns : {&fast_columns, &slow_columns}) {
    for (const DecodedColumn& decoded : *columns) csv += ',' + CsvTextCell(decoded.column->heading);
  }
  csv += '\n';
  std::size_t slow_row = 0;
  for (std::size_t row = 0; row < fast.times_ns.size(); ++row) {
    while (slow_row + 1 < slow.times_ns.size() && slow.times_ns[slow_row + 1] <= fast.times_ns[row])
      ++slow_row;
    AppendSeconds(fast.times_ns[row], csv);
    AppendCells(fast_columns, row, csv);
    AppendCells(slow_columns, slow_row, csv);
    csv += '\n';
  }
  return csv;
}

}  // namespace strutd::survey
