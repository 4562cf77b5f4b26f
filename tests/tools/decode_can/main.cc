// Usage: decode_can DBC < CANDUMP_LOG
// Prints each frame's signals on a line, so that a test can compare them with another decoder's.
#include <fmt/core.h>

#include <cstdio>
#include <exception>

#include "core/can/dbc.h"
#include "core/can/log_lines.h"

int main(int argc, char** argv) try {
  using namespace strutd;
  if (argc != 2) return 2;
  const can::Dbc dbc = can::ParseDbc(LineReader::Open(argv[1]));
  LineReader log = LineReader::Open("-");
  can::CandumpParser parser;
  can::Frame frame;
  for (std::string_view line; log.Next(line);) {
    if (parser.Parse(line, frame) != can::LineKind::kFrame) log.Fail("not a frame");
    for (const can::DbcMessage& message : dbc.messages) {
      if (message.id != frame.id || message.extended != frame.extended) continue;
      for (const can::DbcSignal& signal : message.signals) {
        fmt::print("{}={} ", signal.name, can::SignalCodec(signal.layout).Read(frame.Bytes()));
      }
    }
    fmt::print("\n");
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
