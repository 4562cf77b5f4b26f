#include <absl/synchronization/mutex.h>

#include <CLI/CLI.hpp>
#include <cstdlib>
#include <string>

#include "core/version.h"
#include "server/daemon.h"
#include "server/store/store_copy.h"
#include "server/support/access/token.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

void PrintNewToken() {
  const std::string token = NewToken();
  fmt::print("{}\n", token);
  std::fflush(stdout);
  fmt::print(
      stderr,
      "Give that token to the client, and put this line in its [[identity]]:\ntoken_sha256 = [\"{}\"]\n",
      FormatHash(HashToken(token)));
}

int Main(int argc, char** argv) {
  CLI::App app(
      "Turns the gas pressures of hydro-pneumatic struts into live wheel loads and load transfer ratio.",
      "strutd");
  std::string config_file;
  std::string store_to_copy;
  bool check_config = false;
  bool new_token = false;
  app.add_option("--config", config_file,
                 "The configuration; without one, serve the built-in profiles on loopback")
      ->type_name("FILE")
      ->check(CLI::ExistingFile);
  app.add_flag("--check-config", check_config,
               "Check the configuration and the files that it names, and exit");
  app.add_flag("--new-token", new_token,
               "Print a new bearer token, and its hash on standard error, and exit");
  app.add_option("--copy-store", store_to_copy,
                 "Add this SQLite store to the PostgreSQL that the configuration names, and exit")
      ->type_name("FILE")
      ->check(CLI::ExistingFile)
      ->needs("--config")
      ->excludes("--check-config", "--new-token");
  app.set_version_flag("--version", fmt::format("strutd {}", Version()));
  app.footer("SIGHUP reloads the configuration. SIGTERM stops the daemon within 5 s.");
  CLI11_PARSE(app, argc, argv);

  if (new_token) {
    PrintNewToken();
  } else if (!store_to_copy.empty()) {
    CopyStore(store_to_copy, config_file);
  } else if (check_config) {
    CheckConfig(config_file);
    fmt::print(stderr, "The configuration is valid.\n");
  } else {
    RunDaemon(config_file);
    LogInfo("stopped");
  }
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace strutd::server

int main(int argc, char** argv) {
  // Debian builds Abseil with its deadlock detector on, which sends every lock in gRPC through one spinlock.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);

  int status = EXIT_FAILURE;
  try {
    status = strutd::server::Main(argc, argv);
  } catch (const std::exception& error) {
    strutd::server::LogLine(strutd::server::LogLevel::kError, error.what());
  }
  strutd::server::FlushLog();
  return status;
}
