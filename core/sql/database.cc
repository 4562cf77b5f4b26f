#include "core/sql/database.h"

namespace strutd::sql {

std::int64_t Rows::Integer(int column) const {
  const Value value = At(column);
  const auto* integer = std::get_if<std::int64_t>(&value);
  return integer != nullptr ? *integer : 0;
}

double Rows::Real(int column) const {
  const Value value = At(column);
  const auto* real = std::get_if<double>(&value);
  return real != nullptr ? *real : static_cast<double>(Integer(column));
}

std::string_view Rows::Bytes(int column) const {
  const Value value = At(column);
  if (const auto* blob = std::get_if<Blob>(&value)) return blob->bytes;
  const auto* text = std::get_if<std::string_view>(&value);
  return text != nullptr ? *text : std::string_view();
}

void Database::Transact(Mode mode, const std::function<void(Database&)>& work) {
  try {
    Begin(mode);
    work(*this);
    Commit();
  } catch (...) {
    RollBack();
    throw;
  }
}

}  // namespace strutd::sql
