#include "core/formats/xlsx/archive.h"

#include <expat.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/input_error.h"
#include "core/text/scratch_file.h"
#include "core/text/text.h"

namespace strutd::xlsx {
namespace {

constexpr int kMaxXmlDepth = 32;
constexpr std::uint64_t kMaxBytesWithoutElement = std::uint64_t{1} << 20;

std::string_view WithoutPrefix(std::string_view name) { return name.substr(name.rfind(':') + 1); }

}  // namespace

Archive::Archive(std::shared_ptr<ByteSource> bytes, std::string name)
    : name_(std::move(name)), bytes_(Seekable(std::move(bytes), name_)) {
  zip_error_t error;
  zip_error_init(&error);
  zip_source_t* source = zip_source_function_create(Serve, this, &error);
  if (source != nullptr) zip_ = zip_open_from_source(source, ZIP_RDONLY, &error);
  const std::string cause = zip_error_strerror(&error);
  zip_error_fini(&error);
  if (zip_ != nullptr) return;
  zip_source_free(source);
  throw InputError(fmt::format("{}: this workbook or zip archive is damaged or cut short: {}", name_, cause));
}

Archive::~Archive() { zip_discard(zip_); }

zip_int64_t Archive::Serve(void* self, void* data, zip_uint64_t length, zip_source_cmd_t command) {
  Archive& archive = *static_cast<Archive*>(self);
  const std::uint64_t size = archive.bytes_->Size().value_or(0);
  switch (command) {
    case ZIP_SOURCE_READ:
      try {
        const std::size_t count =
            archive.bytes_->ReadAt(archive.position_, {static_cast<char*>(data), length});
        archive.position_ += count;
        return static_cast<zip_int64_t>(count);
      } catch (const InputError&) {
        zip_error_set(&archive.error_, ZIP_ER_READ, EIO);
        return -1;
      }
    case ZIP_SOURCE_SEEK: {
      const zip_int64_t position =
          zip_source_seek_compute_offset(archive.position_, size, data, length, &archive.error_);
      if (position >= 0) archive.position_ = position;
      return position < 0 ? -1 : 0;
    }
    case ZIP_SOURCE_TELL:
      return static_cast<zip_int64_t>(archive.position_);
    case ZIP_SOURCE_STAT:
      zip_stat_init(static_cast<zip_stat_t*>(data));
      static_cast<zip_stat_t*>(data)->size = size;
      static_cast<zip_stat_t*>(data)->valid = ZIP_STAT_SIZE;
      return sizeof(zip_stat_t);
    case ZIP_SOURCE_ERROR:
      return zip_error_to_data(&archive.error_, data, length);
    case ZIP_SOURCE_SUPPORTS:
      return ZIP_SOURCE_SUPPORTS_SEEKABLE;
    default:
      return 0;
  }
}

bool Archive::Has(const std::string& entry) const {
  return zip_name_locate(zip_, entry.c_str(), ZIP_FL_NOCASE) >= 0;
}

void Archive::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: this workbook cannot be read: {}", name_, cause));
}

std::string_view Attributes::operator[](std::string_view name) const {
  for (const char** pair = pairs; *pair != nullptr; pair += 2) {
    if (WithoutPrefix(pair[0]) == name) return pair[1];
  }
  return {};
}

template <typename Call>
void XmlReader::Guard(void* self, Call call) {
  XmlReader& reader = *static_cast<XmlReader*>(self);
  try {
    if (!reader.failure_) call(reader);
  } catch (...) {
    reader.failure_ = std::current_exception();
    XML_StopParser(reader.parser_.get(), XML_FALSE);
  }
}

XmlReader::XmlReader(Archive& archive, const std::string& entry)
    : archive_(archive),
      file_(zip_fopen(archive.zip_, entry.c_str(), ZIP_FL_NOCASE), zip_fclose),
      parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
  zip_stat_t status;
  if (!file_ || zip_stat(archive.zip_, entry.c_str(), ZIP_FL_NOCASE, &status) != 0) {
    archive.Fail(fmt::format("{}: {}", QuotedExcerpt(entry), zip_strerror(archive.zip_)));
  }
  if (!parser_) throw std::bad_alloc();
  stated_bytes_ = status.size;
  CheckUnpackedSize(archive.name_, archive.bytes_->Size().value_or(0), stated_bytes_);
  XML_SetUserData(parser_.get(), this);
  XML_SetElementHandler(
      parser_.get(),
      [](void* self, const char* name, const char** attributes) {
        Guard(self, [&](XmlReader& reader) {
          if (++reader.depth_ > kMaxXmlDepth) {
            reader.archive_.Fail(fmt::format("its XML is nested more than {} deep", kMaxXmlDepth));
          }
          reader.bytes_since_element_ = 0;
          reader.OnStart(WithoutPrefix(name), {attributes});
        });
      },
      [](void* self, const char* name) {
        Guard(self, [&](XmlReader& reader) {
          --reader.depth_;
          reader.OnEnd(WithoutPrefix(name));
        });
      });
  XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int length) {
    Guard(self, [&](XmlReader& reader) { reader.OnText({text, static_cast<std::size_t>(length)}); });
  });
  // Entities, which can multiply the text, need a document type. No workbook has one.
  XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* self, const char*, const char*, const char*, int) {
    Guard(self, [](XmlReader& reader) { reader.archive_.Fail("its XML declares a document type"); });
  });
}

XmlReader::~XmlReader() = default;

bool XmlReader::ParseMore() {
  if (ended_) return false;
  std::array<char, 16384> piece;
  const zip_int64_t count = zip_fread(file_.get(), piece.data(), piece.size());
  ended_ = count <= 0;
  if (count < 0) archive_.Fail(zip_file_strerror(file_.get()));
  if ((read_bytes_ += count) > stated_bytes_) archive_.Fail("a part of it unpacks to more than it states");
  if ((bytes_since_element_ += count) > kMaxBytesWithoutElement)
    archive_.Fail("its XML has a text of over 1 MiB");
  if (XML_Parse(parser_.get(), piece.data(), static_cast<int>(count), ended_ ? 1 : 0) == XML_STATUS_OK)
    return true;
  ended_ = true;
  if (failure_) std::rethrow_exception(failure_);
  archive_.Fail(fmt::format("its XML is damaged: {}", XML_ErrorString(XML_GetErrorCode(parser_.get()))));
}

double XmlReader::FractionRead() const {
  return static_cast<double>(read_bytes_) / static_cast<double>(std::max<std::uint64_t>(stated_bytes_, 1));
}

}  // namespace strutd::xlsx
