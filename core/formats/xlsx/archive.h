#pragma once

#include <zip.h>

#include <cstdint>
#include <exception>
#include <memory>
#include <string>
#include <string_view>

#include "core/text/byte_source.h"

struct XML_ParserStruct;

// The ZIP and XML of a workbook, through libzip and expat. Every failure is an InputError.
namespace strutd::xlsx {

class Archive {
 public:
  Archive(std::shared_ptr<ByteSource> bytes, std::string name);
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  ~Archive();

  [[nodiscard]] bool Has(const std::string& entry) const;
  [[noreturn]] void Fail(std::string_view cause) const;

 private:
  friend class XmlReader;
  static zip_int64_t Serve(void* self, void* data, zip_uint64_t length, zip_source_cmd_t command);

  std::string name_;
  std::shared_ptr<ByteSource> bytes_;
  std::uint64_t position_ = 0;
  zip_error_t error_{};
  zip_t* zip_ = nullptr;
};

/// An element's attributes.
struct Attributes {
  const char** pairs;

  /// By its name without a prefix; empty if it is absent.
  [[nodiscard]] std::string_view operator[](std::string_view name) const;
};

/// Parses one entry of an archive, a piece at a time. Names come without their prefix.
class XmlReader {
 public:
  XmlReader(Archive& archive, const std::string& entry);
  XmlReader(const XmlReader&) = delete;
  XmlReader& operator=(const XmlReader&) = delete;
  virtual ~XmlReader();

  /// False at the end.
  bool ParseMore();
  [[nodiscard]] double FractionRead() const;

 protected:
  virtual void OnStart(std::string_view name, Attributes attributes) = 0;
  virtual void OnEnd(std::string_view /*name*/) {}
  virtual void OnText(std::string_view /*text*/) {}

 private:
  /// An exception must not pass through expat.
  template <typename Call>
  static void Guard(void* self, Call call);

  Archive& archive_;
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_ParserStruct*)> parser_;
  std::uint64_t stated_bytes_ = 0;
  std::uint64_t read_bytes_ = 0;
  std::uint64_t bytes_since_element_ = 0;
  int depth_ = 0;
  bool ended_ = false;
  std::exception_ptr failure_;
};

}  // namespace strutd::xlsx
