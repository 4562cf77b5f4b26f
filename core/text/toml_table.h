#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace strutd {

/// A strict view of one table of a TOML file, for profiles and configuration alike.
/// Every failure is an InputError of the form "file:line: cause".
class TomlTable {
 public:
  static constexpr std::size_t kMaxFileBytes = std::size_t{4} << 20;

  [[nodiscard]] static TomlTable Parse(std::string_view text, const std::filesystem::path& file);
  /// The text of a file in UTF-8, from any encoding that LineReader knows.
  [[nodiscard]] static std::string ReadText(const std::filesystem::path& file);

  /// Rejects any other key, and names the nearest valid one. Call it before reading values, so that a
  /// misspelt key is reported as such and not as a missing one.
  void AllowOnly(const std::vector<std::string_view>& keys) const;

  [[nodiscard]] bool Has(std::string_view key) const;
  [[nodiscard]] bool HasTable(std::string_view key) const;
  /// In the file's order.
  [[nodiscard]] std::vector<std::string> Keys() const;

  // Without a fallback, a key is required.
  [[nodiscard]] double Number(std::string_view key, double min, double max,
                              std::optional<double> fallback = {}) const;
  [[nodiscard]] std::int64_t Integer(std::string_view key, std::int64_t min, std::int64_t max,
                                     std::optional<std::int64_t> fallback = {}) const;
  [[nodiscard]] bool Boolean(std::string_view key, std::optional<bool> fallback = {}) const;
  [[nodiscard]] std::string String(std::string_view key, std::optional<std::string> fallback = {}) const;
  /// One of `choices`.
  [[nodiscard]] std::string Choice(std::string_view key, const std::vector<std::string_view>& choices,
                                   std::optional<std::string> fallback = {}) const;
  /// A string, resolved against the file's folder.
  [[nodiscard]] std::filesystem::path Path(std::string_view key,
                                           std::optional<std::string> fallback = {}) const;

  // These are empty if the key is absent.
  [[nodiscard]] std::vector<std::string> Strings(std::string_view key) const;
  [[nodiscard]] std::vector<std::pair<double, double>> NumberPairs(std::string_view key) const;
  [[nodiscard]] TomlTable Table(std::string_view key) const;
  [[nodiscard]] std::vector<TomlTable> Tables(std::string_view key) const;

  /// Throws, citing the key's line, or the table's if the key is absent.
  [[noreturn]] void Fail(std::string_view key, std::string_view cause) const;

  [[nodiscard]] const std::filesystem::path& File() const;

 private:
  struct View;
  explicit TomlTable(std::shared_ptr<const View> view) : view_(std::move(view)) {}

  std::shared_ptr<const View> view_;
};

}  // namespace strutd
