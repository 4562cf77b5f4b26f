#include "core/calibrate/toml_edit.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <optional>
#include <span>

#include "core/input_error.h"

namespace strutd::calibrate {
namespace {

using KeyPath = std::span<const std::string>;

// toml++ counts lines and characters from 1.
std::size_t ByteOffset(const std::string& text, toml::source_position position) {
  std::size_t offset = text.starts_with("\xEF\xBB\xBF") ? 3 : 0;
  for (toml::source_index line = 1; line < position.line; ++line) offset = text.find('\n', offset) + 1;
  for (toml::source_index column = 1; column < position.column && offset < text.size(); ++column) {
    do {
      ++offset;
    } while (offset < text.size() && (static_cast<unsigned char>(text[offset]) & 0xC0U) == 0x80U);
  }
  return offset;
}

std::string Dotted(KeyPath key) {
  std::vector<std::string> parts;
  for (const std::string& part : key) {
    const auto bare = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
    parts.push_back(std::ranges::all_of(part, bare) ? part : TomlString(part));
  }
  return fmt::format("{}", fmt::join(parts, "."));
}

// "a = { b = value }"
std::string Assignment(KeyPath key, const std::string& value) {
  const std::string name = Dotted(key.first(1));
  return key.size() == 1 ? fmt::format("{} = {}", name, value)
                         : fmt::format("{} = {{ {} }}", name, Assignment(key.subspan(1), value));
}

// The deepest node that lies on the key's path, and how many parts of the key lead to it.
std::pair<const toml::node*, std::size_t> Descend(const toml::table& root, KeyPath key) {
  const toml::node* node = &root;
  std::size_t depth = 0;
  for (; depth < key.size(); ++depth) {
    const toml::node* child = nullptr;
    if (node->is_table()) child = node->as_table()->get(key[depth]);
    if (node->is_array()) child = node->as_array()->get(std::strtoul(key[depth].c_str(), nullptr, 10) - 1);
    if (child == nullptr) break;
    node = child;
  }
  return {node, depth};
}

bool ParsesWithKey(const std::string& text, KeyPath key) {
  try {
    return Descend(toml::parse(text), key).second == key.size();
  } catch (const toml::parse_error&) {
    return false;
  }
}

// A table may be inline, under a header, made by dotted keys or only implied, and each takes a new key in its
// own way. These are the ways, tidiest first; the parser says which fits.
std::vector<std::string> Insertions(const std::string& text, const toml::table& table, KeyPath key,
                                    std::size_t depth) {
  const std::string newline = text.find("\r\n") == std::string::npos ? "\n" : "\r\n";
  const std::string ended = text.ends_with('\n') ? text : text + newline;
  const auto inserted = [&](std::size_t offset, const std::string& addition) {
    return std::string(ended).insert(offset, addition);
  };
  const auto next_line = [&](toml::source_position position) {
    return ended.find('\n', ByteOffset(text, position)) + 1;
  };
  const std::size_t header_parts = std::max<std::size_t>(depth, 1);

  // The value that comes last in the table's own lines.
  std::optional<toml::source_position> last;
  for (const auto& [name, node] : table) {
    const bool has_header = node.is_array_of_tables() || (node.is_table() && !node.as_table()->is_inline());
    if (!has_header && (!last || *last < node.source().end)) last = node.source().end;
  }
  std::vector<std::string> texts;
  if (last && (depth > 0 || key.size() == 1)) {
    for (std::size_t dotted = 0; dotted <= depth; ++dotted) {
      const std::string prefix = dotted == 0 ? "" : Dotted(key.subspan(depth - dotted, dotted)) + ".";
      const std::string assignment = prefix + Assignment(key.subspan(depth), "0");
      texts.push_back(inserted(ByteOffset(text, *last), ", " + assignment));
      texts.push_back(inserted(next_line(*last), assignment + newline));
    }
  } else if (depth > 0) {
    const std::string assignment = Assignment(key.subspan(depth), "0");
    texts.push_back(inserted(ByteOffset(text, table.source().begin) + 1, " " + assignment + " "));
    texts.push_back(inserted(next_line(table.source().begin), assignment + newline));
  }
  if (key.size() > header_parts) {
    texts.push_back(fmt::format("{0}{1}[{2}]{1}{3}{1}", ended, newline, Dotted(key.first(header_parts)),
                                Assignment(key.subspan(header_parts), "0")));
  }
  return texts;
}

}  // namespace

std::string WithTomlValue(const std::string& text, const std::vector<std::string>& key,
                          const std::string& value) {
  const toml::table root = toml::parse(text);
  const auto [node, depth] = Descend(root, key);
  if (depth == key.size()) {
    const std::size_t begin = ByteOffset(text, node->source().begin);
    return std::string(text).replace(begin, ByteOffset(text, node->source().end) - begin, value);
  }
  if (node->is_table()) {
    for (const std::string& candidate : Insertions(text, *node->as_table(), key, depth)) {
      if (ParsesWithKey(candidate, key)) return WithTomlValue(candidate, key, value);
    }
  }
  throw InputError(
      fmt::format("the profile has no place for {}; add that key by hand and try again", Dotted(key)));
}

std::string TomlNumber(double value, int digits) {
  // Rounded first, so that the shortest form is plain for ordinary sizes: 2740000.0, not 2.74e+06.
  const std::string text = fmt::format("{}", std::stod(fmt::format("{:.{}g}", value, digits)));
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string TomlString(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    quoted += c == '"' || c == '\\' || byte < 0x20 || byte == 0x7F ? fmt::format("\\u{:04X}", byte)
                                                                   : std::string(1, c);
  }
  return quoted + '"';
}

}  // namespace strutd::calibrate
