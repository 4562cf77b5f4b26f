#include "core/pipeline/saved_pipeline.h"

#include <fmt/core.h>
#include <zlib.h>

#include "core/input_error.h"

namespace strutd {
namespace {

constexpr std::uint64_t kSavedVersion = 1;
constexpr std::size_t kCrcBytes = 4;

[[noreturn]] void FailAsDamaged() { throw InputError("the saved state of the pipeline is damaged"); }

std::uint64_t CrcOf(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

void AppendInteger(std::uint64_t value, std::size_t size, std::string& bytes) {
  for (std::size_t byte = 0; byte < size; ++byte) bytes.push_back(static_cast<char>(value >> 8 * byte));
}

std::uint64_t TakeInteger(std::string_view& bytes, std::size_t size) {
  if (bytes.size() < size) FailAsDamaged();
  std::uint64_t value = 0;
  for (std::size_t byte = size; byte-- > 0;) value = value << 8 | static_cast<unsigned char>(bytes[byte]);
  bytes.remove_prefix(size);
  return value;
}

}  // namespace

std::string SavedPipeline::Encode() const {
  std::string bytes;
  AppendInteger(kSavedVersion, 1, bytes);
  AppendInteger(static_cast<std::uint64_t>(method), 1, bytes);
  AppendInteger(reached_ns ? 1 : 0, 1, bytes);
  AppendInteger(reached_ns.value_or(0), 8, bytes);
  AppendInteger(estimator.size(), 4, bytes);
  bytes.append(estimator).append(monitors);
  AppendInteger(CrcOf(bytes), kCrcBytes, bytes);
  return bytes;
}

SavedPipeline SavedPipeline::Decode(std::string_view bytes) {
  if (bytes.size() < kCrcBytes) FailAsDamaged();
  std::string_view crc = bytes.substr(bytes.size() - kCrcBytes);
  bytes.remove_suffix(kCrcBytes);
  if (TakeInteger(crc, kCrcBytes) != CrcOf(bytes)) FailAsDamaged();
  if (const std::uint64_t version = TakeInteger(bytes, 1); version != kSavedVersion) {
    throw InputError(fmt::format("the saved state of the pipeline has version {}, and this program reads {}",
                                 version, kSavedVersion));
  }
  SavedPipeline saved;
  saved.method = static_cast<Method>(TakeInteger(bytes, 1));
  const bool has_time = TakeInteger(bytes, 1) != 0;
  const auto time_ns = static_cast<std::int64_t>(TakeInteger(bytes, 8));
  if (has_time) saved.reached_ns = time_ns;
  const std::size_t estimator_bytes = TakeInteger(bytes, 4);
  if (estimator_bytes > bytes.size()) FailAsDamaged();
  saved.estimator = bytes.substr(0, estimator_bytes);
  saved.monitors = bytes.substr(estimator_bytes);
  return saved;
}

}  // namespace strutd
