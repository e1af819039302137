// The arrays of one of VTK's XML files: text, base64 or appended bytes, packed by zlib or not.
#pragma once

#include <pugixml.hpp>
#include <string>
#include <vector>

namespace poreweave {

/// Any fault in the file is an InputError. A count in the file never allocates more than the file's
/// bytes could hold.
class VtkArrays {
 public:
  VtkArrays(std::string bytes, std::string origin);

  [[nodiscard]] pugi::xml_node root() const { return document_.child("VTKFile"); }
  /// The numbers of a DataArray. There must be `count` of them, unless that is negative.
  [[nodiscard]] std::vector<double> numbers(const pugi::xml_node& array, double count = -1) const;
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  class Bytes;
  [[nodiscard]] std::vector<double> text_numbers(const pugi::xml_node& array) const;
  [[nodiscard]] std::string unpacked(Bytes& bytes) const;

  std::string origin_;
  std::string bytes_;
  std::string_view appended_;
  pugi::xml_document document_;
};

}  // namespace poreweave
