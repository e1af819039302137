#include "io/mesh/vtk_arrays.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/format.h>
#include <utility>
#include <zlib.h>

#include "core/error.hpp"
#include "core/machine/memory.hpp"
#include "io/files.hpp"
#include "io/image/sample_type.hpp"
#include "io/text.hpp"

namespace poreweave {

/// A header and its data may be one run of base64, or each one of its own.
class VtkArrays::Bytes {
 public:
  Bytes(const VtkArrays& file, std::string_view text, bool is_base64)
      : file_(file), text_(text), is_base64_(is_base64) {}

  std::string take(double count) {
    if (count > static_cast<double>(text_.size() + held_.size())) truncated();
    const auto wanted = static_cast<std::size_t>(count);
    while (held_.size() < wanted && is_base64_) decode_group();
    if (!is_base64_) {
      held_ = text_.substr(0, wanted);
      text_.remove_prefix(wanted);
    }
    std::string rest = held_.substr(wanted);
    held_.resize(wanted);
    return std::exchange(held_, std::move(rest));
  }

  std::vector<double> read_counts(double count) {
    const pugi::xml_node root = file_.root();
    const SampleType type{
        .bits = std::string_view(root.attribute("header_type").as_string()) == "UInt64" ? 64 : 32,
        .big_endian = std::string_view(root.attribute("byte_order").as_string()) == "BigEndian"};
    const std::string bytes = take(count * type.bits / 8);
    std::vector<double> counts(static_cast<std::size_t>(count));
    type.decode(reinterpret_cast<const unsigned char*>(bytes.data()), 0, 1, counts);
    return counts;
  }

 private:
  [[noreturn]] void truncated() const {
    file_.fail("an array ends too early; is the file truncated?");
  }

  void decode_group() {
    unsigned bits = 0;
    int bytes = 3;
    for (int digits = 0; digits < 4; text_.remove_prefix(1)) {
      if (text_.empty()) truncated();
      if (std::isspace(static_cast<unsigned char>(text_[0])) != 0) continue;
      const std::size_t digit = text_[0] == '=' ? 0 : base64_digits.find(text_[0]);
      if (digit == std::string_view::npos) truncated();
      bytes -= text_[0] == '=' ? 1 : 0;
      bits = bits << 6U | static_cast<unsigned>(digit);
      ++digits;
    }
    for (int k = 0; k < bytes; ++k) held_ += static_cast<char>(bits >> (16U - 8 * k));
  }

  const VtkArrays& file_;
  std::string_view text_;
  bool is_base64_;
  std::string held_;
};

// Appended bytes are not XML, so the parser is given the rest.
VtkArrays::VtkArrays(std::string bytes, std::string origin)
    : origin_(std::move(origin)), bytes_(std::move(bytes)) {
  const std::size_t mark = bytes_.find('_', bytes_.find('>', bytes_.find("<AppendedData")));
  std::string text = bytes_.substr(0, mark);
  if (mark != std::string::npos) {
    appended_ = std::string_view(bytes_).substr(mark + 1);
    text += "</AppendedData></VTKFile>";
  }
  const pugi::xml_parse_result result = document_.load_buffer(text.data(), text.size());
  if (result) return;
  const auto line = std::ranges::count(std::string_view(text).substr(0, result.offset), '\n') + 1;
  throw InputError(fmt::format("{}:{}", origin_, line),
                   fmt::format("it is truncated or damaged ({})", result.description()));
}

void VtkArrays::fail(const std::string& cause) const { throw InputError(origin_, cause); }

std::string VtkArrays::unpacked(Bytes& bytes) const {
  const std::string_view compressor = root().attribute("compressor").as_string();
  if (compressor.empty()) return bytes.take(bytes.read_counts(1)[0]);
  if (compressor != "vtkZLibDataCompressor")
    fail(fmt::format("it is packed by {}; save it with ZLib, or with none", compressor));
  // The header has the number of blocks, their unpacked size, and that of the last block.
  const std::vector<double> header = bytes.read_counts(3);
  const std::vector<double> lengths = bytes.read_counts(header[0]);
  constexpr double large_array_bytes = 1e8;  // a smaller array is unpacked without a check
  if (header[0] * header[1] > large_array_bytes)
    require_memory(3 * header[0] * header[1], origin_, "use fewer cells");
  std::string all;
  for (const double& length : lengths) {
    const std::string block = bytes.take(length);
    const double size = &length == &lengths.back() && header[2] > 0 ? header[2] : header[1];
    if (size > max_deflate_ratio * length)
      fail("an array is damaged (deflate cannot pack so tightly)");
    auto count = static_cast<uLongf>(size);
    const std::size_t first = all.size();
    all.resize(first + count);
    if (uncompress(reinterpret_cast<Bytef*>(&all[first]), &count,
                   reinterpret_cast<const Bytef*>(block.data()), block.size()) != Z_OK ||
        first + count != all.size())
      fail("an array's packed data are damaged");
  }
  return all;
}

std::vector<double> VtkArrays::text_numbers(const pugi::xml_node& array) const {
  constexpr std::string_view blanks = " \t\r\n";
  std::vector<double> values;
  const std::string_view text = array.text().get();
  for (std::size_t at = text.find_first_not_of(blanks); at != std::string_view::npos;) {
    const auto [end, error] =
        std::from_chars(&text[at], text.data() + text.size(), values.emplace_back());
    if (error != std::errc{})
      fail(fmt::format("the array \"{}\" has \"{}\" for a number",
                       array.attribute("Name").as_string(),
                       text.substr(at, std::min(text.find_first_of(blanks, at) - at, 30UL))));
    at = text.find_first_not_of(blanks, end - text.data());
  }
  return values;
}

std::vector<double> VtkArrays::numbers(const pugi::xml_node& array, double count) const {
  const std::string_view name = array.attribute("Name").as_string("Points");
  const std::string_view format = array.attribute("format").as_string();
  std::optional<SampleType> type =
      SampleType::named(lower_case(array.attribute("type").as_string()));
  if (!type) fail("an array of its points, cells or regions is missing, or does not hold numbers");
  type->big_endian = std::string_view(root().attribute("byte_order").as_string()) == "BigEndian";
  std::vector<double> values;
  if (format == "ascii") {
    values = text_numbers(array);
  } else {
    const bool is_appended = format == "appended";
    const std::size_t offset =
        std::min<std::size_t>(array.attribute("offset").as_ullong(), appended_.size());
    Bytes bytes(*this, is_appended ? appended_.substr(offset) : array.text().get(),
                !is_appended ||
                    std::string_view(
                        root().child("AppendedData").attribute("encoding").as_string()) != "raw");
    const std::string data = unpacked(bytes);
    if (data.size() > 10'000'000)
      require_memory(64.0 / type->bits * static_cast<double>(data.size()), origin_,
                     "use fewer cells");
    values.resize(data.size() / type->bytes_of(1));
    type->decode(reinterpret_cast<const unsigned char*>(data.data()), 0, 1, values);
  }
  if (count >= 0 && static_cast<double>(values.size()) != count)
    fail(fmt::format("the array \"{}\" has {} values, and should have {:.0f}", name, values.size(),
                     count));
  return values;
}

}  // namespace poreweave
