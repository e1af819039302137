// NumPy's .npy. The last index is x, as when a TIFF stack is read into an array.
#include <regex>

#include "io/image/array.hpp"
#include "io/image/formats.hpp"

namespace poreweave {
namespace {

class NumpyImage final : public ArrayImage {
 public:
  explicit NumpyImage(const ImageRequest& request) : ArrayImage(request) {
    const std::string start = request.file.start(524);
    if (start.size() < 12) fail("it is truncated");
    const std::size_t length =
        static_cast<unsigned char>(start[8]) | static_cast<unsigned char>(start[9]) << 8U;
    const std::size_t first = start[6] == 1 ? 10 : 12;
    const std::string header = start.substr(first, length);
    static const std::regex type_entry(R"('descr': *'([<>|])([buif])([1248])')");
    static const std::regex shape_entry(
        R"('shape': *\((?:(?:(\d{1,9}), *)?(\d{1,9}), *)?(\d{1,9}),? *\))");
    std::smatch type;
    std::smatch shape;
    if (!std::regex_search(header, type, type_entry))
      fail("its type is not one of NumPy's booleans, integers or floats");
    if (!std::regex_search(header, shape, shape_entry) || !(shape[2].matched || request.may_be_1d))
      fail("its array is not 2D or 3D");
    using enum SampleType::Kind;
    set_type({type.str(2) == "f"   ? floating
              : type.str(2) == "i" ? signed_integer
                                   : unsigned_integer,
              8 * std::stoi(type.str(3)), type.str(1) == ">"});
    z_fastest_ = header.find("'fortran_order': True") != std::string::npos;
    set_size(std::stoul(shape.str(3)), shape[2].matched ? std::stoul(shape.str(2)) : 1,
             shape[1].matched ? std::stoul(shape.str(1)) : 1);
    set_data(request.file, first + length);
  }
};

}  // namespace

std::unique_ptr<Image> open_numpy(const ImageRequest& request) {
  return std::make_unique<NumpyImage>(request);
}

}  // namespace poreweave
