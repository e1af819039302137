// NIfTI 1 and 2. The library reads the header; the voxels are then read a slice at a time.
#include <cstring>
#include <fmt/format.h>
#include <map>
#include <nifti2_io.h>

#include "io/image/array.hpp"
#include "io/image/formats.hpp"

namespace poreweave {
namespace {

class NiftiImage final : public ArrayImage {
 public:
  explicit NiftiImage(const ImageRequest& request) : ArrayImage(request) {
    const Header header = read_header();
    const auto count = [&](int axis) {
      return static_cast<std::size_t>(axis <= header->ndim ? header->dim[axis] : 1);
    };
    set_size(count(1), count(2), count(3));
    if (count(5) != 1 || count(6) != 1 || count(7) != 1 || count(4) > 1'000'000)
      fail("its voxels hold vectors; save one component");
    frames_ = count(4);
    static const std::map<int, std::string> names{
        {DT_UINT8, "uint8"},     {DT_INT8, "int8"},     {DT_UINT16, "uint16"},
        {DT_INT16, "int16"},     {DT_UINT32, "uint32"}, {DT_INT32, "int32"},
        {DT_UINT64, "uint64"},   {DT_INT64, "int64"},   {DT_FLOAT32, "float32"},
        {DT_FLOAT64, "float64"}, {DT_RGB24, "uint8"}};
    const auto found = names.find(header->datatype);
    if (found == names.end())
      fail(fmt::format("its datatype, {}, is no integer or float", header->datatype));
    set_type(*SampleType::named(found->second));
    type_.big_endian = header->byteorder != nifti_short_order();
    samples_ = header->datatype == DT_RGB24 ? 3 : 1;
    if (header->scl_slope != 0)
      std::tie(slope_, intercept_) = std::pair(header->scl_slope, header->scl_inter);
    const int unit = header->xyz_units;
    set_voxel({header->dx, header->dy, count(3) > 1 ? header->dz : 0},
              unit == NIFTI_UNITS_METER    ? "m"
              : unit == NIFTI_UNITS_MM     ? "mm"
              : unit == NIFTI_UNITS_MICRON ? "um"
                                           : "");
    const ImageFile data =
        is_pair_ ? ImageFile{std::filesystem::path(request.file.path).replace_extension(".img"),
                             origin()}
                 : request.file;
    set_data(data, std::max<std::int64_t>(header->iname_offset, 0));
  }

  Slice slice(int z) override {
    Slice values = ArrayImage::slice(z);
    for (double& value : values) value = slope_ * value + intercept_;
    return values;
  }

 private:
  using Header = std::unique_ptr<nifti_image, void (*)(nifti_image*)>;

  template <class Stored>
  Stored stored(const std::string& bytes) {
    Stored header{};
    if (bytes.size() < sizeof header) fail("it is truncated");
    std::memcpy(&header, bytes.data(), sizeof header);
    is_pair_ = header.magic[1] == 'i';
    return header;
  }

  Header read_header() {
    const std::string bytes = request_.file.start(sizeof(nifti_2_header));
    Header header(bytes.compare(4, 4, "n+2\0", 4) == 0 || bytes.compare(4, 4, "ni2\0", 4) == 0
                      ? nifti_convert_n2hdr2nim(stored<nifti_2_header>(bytes), nullptr)
                      : nifti_convert_n1hdr2nim(stored<nifti_1_header>(bytes), nullptr),
                  nifti_image_free);
    if (!header) fail("its header is damaged");
    return header;
  }

  bool is_pair_ = false;  // of .hdr and .img
  double slope_ = 1;
  double intercept_ = 0;
};

}  // namespace

std::unique_ptr<Image> open_nifti(const ImageRequest& request) {
  return std::make_unique<NiftiImage>(request);
}

}  // namespace poreweave
