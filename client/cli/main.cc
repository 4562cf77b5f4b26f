#include "client/cli/command.h"
#include "proto/process_setup.h"

int main(int argc, char** argv) {
  strutd::wire::SpeedUpGrpcLocks();
  return strutd::cli::RunCommandLine(argc, argv);
}
