#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace strutd::cli {

/// One option or positional argument.
class Option {
 public:
  explicit Option(CLI::Option* option) : option_(option) {}

  Option& Required();
  Option& OneOf(const std::vector<std::string>& choices);
  Option& Range(double min, double max);
  /// What the help calls the value, such as "FILE".
  Option& Placeholder(const std::string& name);
  Option& FromEnvironment(const std::string& variable);

 private:
  CLI::Option* option_;
};

/// A subcommand's arguments. CLI11 does the work; this keeps its header, which is slow to compile, in one
/// file.
class Command {
 public:
  explicit Command(CLI::App* app) : app_(app) {}

  /// `name` is "--long", "-s,--long", or a word for a positional argument. `value` holds the default, and
  /// must outlive the parse. T is std::string, double, int, std::optional<double> or
  /// std::vector<std::string>.
  template <typename T>
  Option Add(const std::string& name, T& value, const std::string& help);
  void AddFlag(const std::string& name, bool& value, const std::string& help);
  [[nodiscard]] Command AddSubcommand(const std::string& name, const std::string& summary);
  /// Text for the end of --help.
  void Examples(const std::string& text);
  /// `run` returns the exit status. What it throws is printed, and the status is then 1.
  void OnRun(std::function<int()> run);

 private:
  CLI::App* app_;
};

/// Defined once at namespace scope in each subcommand's file, to add it to strutctl.
class Registration {
 public:
  Registration(const char* name, const char* summary, void (*define)(Command&)) noexcept;
};

/// Parses the arguments and runs the chosen subcommand.
int RunCommandLine(int argc, char** argv);

}  // namespace strutd::cli
