#pragma once

#include <google/protobuf/message_lite.h>

#include <optional>
#include <string>
#include <string_view>

// A serialised message is its fields end to end, in any order. So the daemon takes a request apart and puts a
// response together one batch at a time, through one reused message that stays in the cache, and can keep or
// queue a batch as plain bytes. Nor can a request of a million empty batches swell into a million objects.
namespace strutd::server {

/// Appends `message` as field `number` of the message that `bytes` serialises.
void AppendField(int number, const google::protobuf::MessageLite& message, std::string& bytes);

/// Removes the fields up to and including the next message in field `number` from `bytes`, and returns that
/// message's bytes. Empty at the end. Throws Refusal if `bytes` is not a serialised message.
[[nodiscard]] std::optional<std::string_view> TakeField(int number, std::string_view& bytes);

}  // namespace strutd::server
