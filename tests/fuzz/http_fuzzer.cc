#include "core/text/text.h"
#include "server/store/cursor.h"
#include "server/support/http/message.h"
#include "tests/fuzz/harness.h"

// Boost.Beast parses a request; the text within its target and headers is ours to read.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  const std::string_view text = fuzz::TextOf(data, size);
  static_cast<void>(server::TokenIn(text));
  static_cast<void>(server::IsFixedHost(server::HostName(text)));
  try {
    server::HttpRequest request;
    request.target = text;
    const std::string parameter = request.Parameter("cursor");
    fuzz::Require(IsUtf8(parameter), "parameters are UTF-8");
    const auto cursor = server::Cursor::Parse(parameter);
    fuzz::Require(server::Cursor::Parse(cursor.ToString()).sequence == cursor.sequence, "cursors read back");
  } catch (const InputError&) {
  }
  return 0;
}
