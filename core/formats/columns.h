#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/formats/heading.h"

namespace strutd {

/// The named signals of a file: a table's columns, a historian's tags or a measurement's channels. Every
/// failure is an InputError.
class Columns {
 public:
  /// Messages call the file `name`, and one of its signals `noun`.
  Columns(std::string name, std::string noun) : name_(std::move(name)), noun_(std::move(noun)) {}

  void Add(Heading heading, std::string problem = {});
  void SetUnit(std::size_t column, const Unit* unit) { headings_[column].unit = unit; }

  [[nodiscard]] const std::string& Name() const { return name_; }
  [[nodiscard]] const std::string& Noun() const { return noun_; }
  /// With the unit that the file gives in any place. Without a header, texts are empty.
  [[nodiscard]] const std::vector<Heading>& Headings() const { return headings_; }
  /// For messages: a column's heading or number, the same after the noun, and a list of them.
  [[nodiscard]] std::string Describe(std::size_t column) const;
  [[nodiscard]] std::string Called(std::size_t column) const { return noun_ + ' ' + Describe(column); }
  [[nodiscard]] std::string DescribeColumns() const;

  /// Throws if a column that is going to be read has ambiguous numbers, two units, or only text.
  void CheckNumeric(std::size_t column) const;
  /// What CheckNumeric() would throw for; empty if nothing.
  [[nodiscard]] const std::string& Problem(std::size_t column) const { return problems_[column]; }

  /// Throws "name: cause".
  [[noreturn]] void Fail(std::string_view cause) const;

 protected:
  std::vector<Heading> headings_;
  std::vector<std::string> problems_;

 private:
  std::string name_;
  std::string noun_;
};

}  // namespace strutd
