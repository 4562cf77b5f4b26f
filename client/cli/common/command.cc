#include "client/cli/common/command.h"

#include <CLI/CLI.hpp>
#include <iostream>
#include <map>
#include <type_traits>
#include <utility>

#include "core/version.h"

namespace strutd::cli {
namespace {

constexpr int kUsageStatus = 2;

struct Definition {
  const char* summary;
  void (*define)(Command&);
};

std::map<std::string, Definition>& Definitions() {
  static std::map<std::string, Definition> definitions;
  return definitions;
}

}  // namespace

Option& Option::Required() {
  option_->required();
  return *this;
}

Option& Option::OneOf(const std::vector<std::string>& choices) {
  option_->check(CLI::IsMember(choices));
  return *this;
}

Option& Option::Range(double min, double max) {
  // CLI::Range lets NaN through, and prints its bounds with six decimals.
  std::ostringstream range;
  range << min << " to " << max;
  option_->check(
      [min, max, text = range.str()](const std::string& input) -> std::string {
        double value = 0;
        const bool valid = CLI::detail::lexical_cast(input, value) && value >= min && value <= max;
        return valid ? "" : input + " is not a number from " + text;
      },
      range.str());
  return *this;
}

Option& Option::Placeholder(const std::string& name) {
  option_->type_name(name);
  return *this;
}

Option& Option::FromEnvironment(const std::string& variable) {
  option_->envname(variable);
  return *this;
}

template <typename T>
Option Command::Add(const std::string& name, T& value, const std::string& help) {
  CLI::Option* option = app_->add_option(name, value, help);
  if constexpr (std::is_same_v<T, std::vector<std::string>>) {
    // Each use of a repeatable option takes one value, so that it cannot swallow a positional argument.
    if (option->nonpositional()) option->allow_extra_args(false);
  } else if constexpr (!std::is_same_v<T, std::optional<double>>) {
    option->capture_default_str();
  }
  return Option(option);
}

template Option Command::Add(const std::string&, std::string&, const std::string&);
template Option Command::Add(const std::string&, double&, const std::string&);
template Option Command::Add(const std::string&, int&, const std::string&);
template Option Command::Add(const std::string&, std::optional<double>&, const std::string&);
template Option Command::Add(const std::string&, std::vector<std::string>&, const std::string&);

void Command::AddFlag(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag(name, value, help);
}

Command Command::AddSubcommand(const std::string& name, const std::string& summary) {
  app_->require_subcommand(1);
  return Command(app_->add_subcommand(name, summary));
}

void Command::Examples(const std::string& text) { app_->footer("Examples:\n" + text); }

void Command::OnRun(std::function<int()> run) {
  app_->callback([run = std::move(run)] {
    if (const int status = run(); status != 0) throw CLI::RuntimeError(status);
  });
}

Registration::Registration(const char* name, const char* summary, void (*define)(Command&)) noexcept {
  Definitions().emplace(name, Definition{summary, define});
}

int RunCommandLine(int argc, char** argv) {
  try {
    CLI::App app("Wheel loads and load transfer ratio from strut pressures, offline or through strutd.",
                 "strutctl");
    app.set_version_flag("--version", "strutctl " + std::string(Version()));
    Command root(&app);
    for (const auto& [name, definition] : Definitions()) {
      Command command = root.AddSubcommand(name, definition.summary);
      definition.define(command);
    }
    try {
      app.parse(argc, argv);
    } catch (const CLI::RuntimeError& failure) {
      return failure.get_exit_code();
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? 0 : kUsageStatus;
    }
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "strutctl: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace strutd::cli
