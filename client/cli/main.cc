#include "client/cli/command.h"

int main(int argc, char** argv) { return strutd::cli::RunCommandLine(argc, argv); }
