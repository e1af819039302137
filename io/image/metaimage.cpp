// ITK's MetaImage: a header of `Key = value` lines, with its voxels behind it (.mha) or in a file
// of their own (.mhd).
#include <fmt/format.h>
#include <map>
#include <sstream>
#include <utility>

#include "core/machine/memory.hpp"
#include "io/image/array.hpp"
#include "io/image/formats.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

class MetaImage final : public ArrayImage {
 public:
  explicit MetaImage(const ImageRequest& request) : ArrayImage(request) {
    const std::size_t header_bytes = read_header();
    std::vector<double> counts = numbers("DimSize");
    if (counts.empty() || counts.size() > 4 || (counts.size() == 1 && !request.may_be_1d) ||
        std::ranges::min(counts) < 1 || std::ranges::max(counts) > max_exact_count)
      fail("its DimSize must have two or three counts of voxels");
    counts.resize(4, 1);
    set_size(std::llround(counts[0]), std::llround(counts[1]), std::llround(counts[2]));
    frames_ = std::llround(counts[3]);
    read_type();
    std::vector<double> edges =
        numbers(entries_.contains("elementspacing") ? "ElementSpacing" : "ElementSize");
    edges.resize(3);
    set_voxel({edges[0], edges[1], edges[2]}, "");
    read_data(header_bytes);
  }

 private:
  /// Reads the header, which ends with the line that names the data. Returns its length in bytes.
  std::size_t read_header() {
    const std::string text = request_.file.start(1U << 16U);
    for (std::size_t at = text.starts_with("\xEF\xBB\xBF") ? 3 : 0; at < text.size();) {
      const std::size_t end = std::min(text.find('\n', at), text.size());
      const std::string_view line = std::string_view(text).substr(at, end - at);
      at = end + 1;
      const std::size_t equals = line.find('=');
      if (equals == std::string_view::npos) continue;
      const std::string key = lower_case(trimmed(line.substr(0, equals)));
      entries_[key] = trimmed(line.substr(equals + 1));
      if (key == "elementdatafile") return at;
    }
    fail("it is not a MetaImage header: it has no ElementDataFile");
  }

  std::vector<double> numbers(const char* key) {
    std::istringstream words(entries_[lower_case(key)]);
    std::vector<double> values;
    for (double value = 0; words >> value;) values.push_back(value);
    if (!words.eof()) fail(fmt::format("its {} must be numbers", key));
    return values;
  }

  double number(const char* key, double least, double most, double otherwise) {
    const std::vector<double> values = numbers(key);
    if (!values.empty() && (values[0] < least || values[0] > most))
      fail(fmt::format("its {} must be from {:g} to {:g}", key, least, most));
    return values.empty() ? otherwise : values[0];
  }

  bool is_set(const char* key) {
    const std::string value = lower_case(entries_[lower_case(key)]);
    return value == "true" || value == "1";
  }

  void read_type() {
    static const std::map<std::string, std::string> names{
        {"met_uchar", "uint8"},     {"met_char", "int8"},     {"met_ushort", "uint16"},
        {"met_short", "int16"},     {"met_uint", "uint32"},   {"met_int", "int32"},
        {"met_ulong", "uint32"},    {"met_long", "int32"},    {"met_ulong_long", "uint64"},
        {"met_long_long", "int64"}, {"met_float", "float32"}, {"met_double", "float64"}};
    const auto found = names.find(lower_case(entries_["elementtype"]));
    if (found == names.end())
      fail(fmt::format("its ElementType is \"{}\", which is no integer or float",
                       entries_["elementtype"]));
    set_type(*SampleType::named(found->second));
    type_.big_endian = is_set("BinaryDataByteOrderMSB") || is_set("ElementByteOrderMSB");
    samples_ = static_cast<int>(number("ElementNumberOfChannels", 1, 64, 1));
  }

  void read_data(std::size_t header_bytes) {
    std::string name = entries_["elementdatafile"];
    if (name == "LIST" || name.starts_with("LIST ") || name.find('%') != std::string::npos ||
        lower_case(entries_["binarydata"]) == "false")
      fail(
          "its voxels are text, or in several files; save it as .mha, or name the folder of "
          "slices");
    const bool is_local = lower_case(name) == "local";
    std::ranges::replace(name, '\\', '/');
    ImageFile data =
        is_local ? request_.file : ImageFile{request_.file.path.parent_path() / name, origin()};
    const double skipped = number("HeaderSize", -1, max_exact_count, 0);
    std::uint64_t offset = skipped > 0 ? std::llround(skipped) : is_local ? header_bytes : 0;
    if (is_set("CompressedData") || lower_case(data.path.extension().string()) == ".gz") {
      require_memory(2 * data_bytes(), origin(), "save it without compression");
      if (is_set("CompressedData") || !is_local)
        data = data.inflated(std::exchange(offset, 0), data_bytes());
    }
    const double spare = static_cast<double>(data.size()) - data_bytes();
    if (skipped < 0 && spare > 0)
      offset = std::llround(spare);  // the voxels are the file's last bytes
    set_data(data, offset);
  }

  std::map<std::string, std::string> entries_;  // by key, in lower case
};

}  // namespace

std::unique_ptr<Image> open_metaimage(const ImageRequest& request) {
  return std::make_unique<MetaImage>(request);
}

}  // namespace poreweave
