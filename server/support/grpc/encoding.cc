#include "server/support/grpc/encoding.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include "server/support/limits/refusal.h"

namespace strutd::server {
namespace {

using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

std::uint32_t MessageTag(int number) {
  return WireFormatLite::MakeTag(number, WireFormatLite::WIRETYPE_LENGTH_DELIMITED);
}

}  // namespace

void AppendField(int number, const google::protobuf::MessageLite& message, std::string& bytes) {
  const std::uint32_t tag = MessageTag(number);
  const auto size = static_cast<std::uint32_t>(message.ByteSizeLong());
  const std::size_t start = bytes.size();
  bytes.resize(start + CodedOutputStream::VarintSize32(tag) + CodedOutputStream::VarintSize32(size) + size);
  auto* target = reinterpret_cast<std::uint8_t*>(bytes.data() + start);
  target = CodedOutputStream::WriteTagToArray(tag, target);
  target = CodedOutputStream::WriteVarint32ToArray(size, target);
  message.SerializeWithCachedSizesToArray(target);
}

std::optional<std::string_view> TakeField(int number, std::string_view& bytes) {
  const auto total = static_cast<int>(bytes.size());
  CodedInputStream input(reinterpret_cast<const std::uint8_t*>(bytes.data()), total);
  while (input.CurrentPosition() < total) {
    const std::uint32_t tag = input.ReadTag();
    const bool wanted = tag == MessageTag(number);
    int size = 0;
    if (wanted ? !input.ReadVarintSizeAsInt(&size) || !input.Skip(size)
               : !WireFormatLite::SkipField(&input, tag)) {
      throw Refusal(Reason::kInvalidRequest, "a request is not a valid protocol buffer");
    }
    if (!wanted) continue;
    const std::string_view field = bytes.substr(input.CurrentPosition() - size, size);
    bytes.remove_prefix(input.CurrentPosition());
    return field;
  }
  bytes = {};
  return std::nullopt;
}

}  // namespace strutd::server
