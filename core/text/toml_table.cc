#include "core/text/toml_table.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <fstream>
#include <numeric>
#include <system_error>

#include "core/input_error.h"
#include "core/text/line_reader.h"

namespace strutd {
namespace {

std::size_t EditDistance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t column = 1; column < row.size(); ++column) {
      const std::size_t replaced = diagonal + (letter == to[column - 1] ? 0 : 1);
      diagonal = std::exchange(row[column], std::min({replaced, row[column] + 1, row[column - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

struct TomlTable::View {
  std::shared_ptr<const toml::table> document;
  const toml::table* table;
  std::filesystem::path file;
  std::string prefix;  ///< Such as "strut.front."

  [[nodiscard]] std::shared_ptr<const View> Child(const toml::table* child, std::string_view key) const {
    return std::make_shared<const View>(View{document, child, file, fmt::format("{}{}.", prefix, key)});
  }

  [[noreturn]] void Fail(std::string_view key, std::string_view cause) const {
    const toml::node* node = table->get(key);
    const auto line = (node != nullptr ? node->source() : table->source()).begin.line;
    throw InputError(fmt::format("{}:{}: {}", file.string(), std::max<std::size_t>(line, 1), cause));
  }

  [[noreturn]] void FailExpecting(std::string_view key, std::string_view expected) const {
    Fail(key, fmt::format("{}{} {} {}", prefix, key,
                          table->contains(key) ? "must be" : "is missing; it takes", expected));
  }

  template <typename T>
  [[nodiscard]] T Value(std::string_view key, std::optional<T> fallback, std::string_view expected) const {
    const toml::node* node = table->get(key);
    if (node != nullptr) fallback = std::is_same_v<T, double> ? node->value<T>() : node->value_exact<T>();
    if (!fallback) FailExpecting(key, expected);
    return *std::move(fallback);
  }

  template <typename T>
  [[nodiscard]] T InRange(std::string_view key, T min, T max, std::optional<T> fallback,
                          std::string_view kind) const {
    const std::string expected = fmt::format("{} from {} to {}", kind, min, max);
    const T value = Value<T>(key, fallback, expected);
    if (table->contains(key) && !(value >= min && value <= max)) {
      FailExpecting(key, fmt::format("{}, not {}", expected, value));
    }
    return value;
  }

  /// `convert` gives nothing for an element of the wrong kind.
  template <typename T, typename Convert>
  [[nodiscard]] std::vector<T> Elements(std::string_view key, std::string_view expected,
                                        Convert convert) const {
    std::vector<T> elements;
    const toml::node* node = table->get(key);
    if (node == nullptr) return elements;
    if (!node->is_array()) FailExpecting(key, expected);
    for (const toml::node& element : *node->as_array()) {
      std::optional<T> converted = convert(element);
      if (!converted) FailExpecting(key, expected);
      elements.push_back(*std::move(converted));
    }
    return elements;
  }
};

TomlTable TomlTable::Parse(std::string_view text, const std::filesystem::path& file) {
  try {
    auto document = std::make_shared<const toml::table>(toml::parse(text));
    return TomlTable(std::make_shared<const View>(View{document, document.get(), file, ""}));
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}:{}: {}", file.string(), error.source().begin.line, error.description()));
  }
}

std::string TomlTable::ReadText(const std::filesystem::path& file) {
  std::ifstream stream(file, std::ios::binary);
  std::string text;
  std::array<char, 1 << 14> block{};
  while (stream.read(block.data(), block.size()).gcount() > 0) {
    text.append(block.data(), stream.gcount());
    if (text.size() > kMaxFileBytes) {
      throw InputError(fmt::format("{}: larger than the limit of {} bytes", file.string(), kMaxFileBytes));
    }
  }
  if (!stream.eof()) {
    throw InputError(
        fmt::format("{}: cannot be read: {}", file.string(), std::generic_category().message(errno)));
  }
  LineReader lines = LineReader::FromBytes(std::exchange(text, {}), file.string());
  for (std::string_view line; lines.Next(line);) text.append(line).push_back('\n');
  return text;
}

void TomlTable::AllowOnly(const std::vector<std::string_view>& keys) const {
  for (const std::string& key : Keys()) {
    if (std::ranges::find(keys, key) != keys.end()) continue;
    if (keys.empty()) Fail(key, fmt::format("unknown key {}{}", view_->prefix, key));
    const std::string_view nearest =
        std::ranges::min(keys, {}, [&key](std::string_view valid) { return EditDistance(key, valid); });
    Fail(key, fmt::format("unknown key {}{}; the nearest valid key is {}", view_->prefix, key, nearest));
  }
}

bool TomlTable::Has(std::string_view key) const { return view_->table->contains(key); }

bool TomlTable::HasTable(std::string_view key) const { return (*view_->table)[key].is_table(); }

std::vector<std::string> TomlTable::Keys() const {
  std::vector<std::string> keys;
  for (const auto& entry : *view_->table) keys.emplace_back(entry.first.str());
  std::ranges::stable_sort(keys, {}, [this](const std::string& key) {
    const toml::source_position& position = view_->table->get(key)->source().begin;
    return std::pair(position.line, position.column);
  });
  return keys;
}

double TomlTable::Number(std::string_view key, double min, double max, std::optional<double> fallback) const {
  return view_->InRange(key, min, max, fallback, "a number");
}

std::int64_t TomlTable::Integer(std::string_view key, std::int64_t min, std::int64_t max,
                                std::optional<std::int64_t> fallback) const {
  return view_->InRange(key, min, max, fallback, "a whole number");
}

bool TomlTable::Boolean(std::string_view key, std::optional<bool> fallback) const {
  return view_->Value(key, fallback, "true or false");
}

std::string TomlTable::String(std::string_view key, std::optional<std::string> fallback) const {
  return view_->Value(key, std::move(fallback), "a string in quotes");
}

std::string TomlTable::Choice(std::string_view key, const std::vector<std::string_view>& choices,
                              std::optional<std::string> fallback) const {
  const std::string expected = fmt::format("one of \"{}\"", fmt::join(choices, "\", \""));
  std::string value = view_->Value(key, std::move(fallback), expected);
  if (Has(key) && std::ranges::find(choices, value) == choices.end()) {
    view_->FailExpecting(key, fmt::format("{}, not \"{}\"", expected, value));
  }
  return value;
}

std::filesystem::path TomlTable::Path(std::string_view key, std::optional<std::string> fallback) const {
  const std::string path = String(key, std::move(fallback));
  return path.empty() ? std::filesystem::path() : view_->file.parent_path() / path;
}

std::vector<std::string> TomlTable::Strings(std::string_view key) const {
  return view_->Elements<std::string>(key, "a list of strings",
                                      [](const toml::node& node) { return node.value_exact<std::string>(); });
}

std::vector<std::pair<double, double>> TomlTable::NumberPairs(std::string_view key) const {
  using Pair = std::pair<double, double>;
  return view_->Elements<Pair>(key, "a list of [number, number]",
                               [](const toml::node& node) -> std::optional<Pair> {
                                 const toml::array* pair = node.as_array();
                                 if (pair == nullptr || pair->size() != 2) return std::nullopt;
                                 const auto first = (*pair)[0].value<double>();
                                 const auto second = (*pair)[1].value<double>();
                                 if (!first || !second || !std::isfinite(*first) || !std::isfinite(*second))
                                   return std::nullopt;
                                 return Pair(*first, *second);
                               });
}

TomlTable TomlTable::Table(std::string_view key) const {
  static const toml::table kEmpty;
  if (Has(key) && !HasTable(key)) view_->FailExpecting(key, "a table");
  return TomlTable(view_->Child(Has(key) ? (*view_->table)[key].as_table() : &kEmpty, key));
}

std::vector<TomlTable> TomlTable::Tables(std::string_view key) const {
  return view_->Elements<TomlTable>(key,
                                    fmt::format("a list of tables, each headed [[{}{}]]", view_->prefix, key),
                                    [&](const toml::node& node) -> std::optional<TomlTable> {
                                      if (!node.is_table()) return std::nullopt;
                                      return TomlTable(view_->Child(node.as_table(), key));
                                    });
}

void TomlTable::Fail(std::string_view key, std::string_view cause) const { view_->Fail(key, cause); }

const std::filesystem::path& TomlTable::File() const { return view_->file; }

}  // namespace strutd
