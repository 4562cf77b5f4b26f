#include <google/protobuf/unknown_field_set.h>

#include <vector>

#include "server/support/grpc/encoding.h"
#include "server/support/limits/refusal.h"
#include "tests/fuzz/harness.h"

// The daemon splits a request into its batches itself, and must find those that Protocol Buffers finds.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  using google::protobuf::UnknownField;
  constexpr int kBatchesField = 1;
  google::protobuf::UnknownFieldSet fields;
  const bool valid = fields.ParseFromArray(data, static_cast<int>(size));
  std::vector<std::string_view> expected;
  for (int index = 0; index < fields.field_count(); ++index) {
    const UnknownField& field = fields.field(index);
    if (field.number() == kBatchesField && field.type() == UnknownField::TYPE_LENGTH_DELIMITED)
      expected.emplace_back(field.length_delimited());
  }
  try {
    std::vector<std::string_view> batches;
    std::string_view rest = fuzz::TextOf(data, size);
    while (const auto batch = server::TakeField(kBatchesField, rest)) batches.push_back(*batch);
    fuzz::Require(!valid || batches == expected, "every batch is found");
  } catch (const server::Refusal&) {
    fuzz::Require(!valid, "a valid request is accepted");
  }
  return 0;
}
