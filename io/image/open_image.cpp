// Which format a file has.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/image/formats.hpp"

namespace poreweave {
namespace {

using namespace std::string_view_literals;

struct Format {
  std::unique_ptr<Image> (*open)(const ImageRequest&);
  std::vector<std::pair<std::size_t, std::string_view>> marks;  // each after that many bytes
  std::vector<std::string_view> extensions;
  bool needs_extension = false;  // its mark is short enough to be a raw file's first voxels
};

const std::vector<Format>& formats() {
  constexpr auto hdf5 = "\x89HDF\r\n\x1a\n"sv;
  static const std::vector<Format> all{
      {open_png, {{0, "\x89PNG"}}, {".png"}},
      {open_numpy, {{0, "\x93NUM"}}, {".npy"}},
      {open_tiff,
       {{0, "II*\0"sv}, {0, "MM\0*"sv}, {0, "II+\0"sv}, {0, "MM\0+"sv}},
       {".tif", ".tiff"}},
      {open_bmp, {{0, "BM"}}, {".bmp"}, true},
      {open_nrrd, {{0, "NRRD000"}}, {".nrrd", ".nhdr"}},
      {open_nifti, {{344, "n+1\0"sv}, {344, "ni1\0"sv}, {4, "n+2\0"sv}, {4, "ni2\0"sv}}, {".nii"}},
      {open_hdf5, {{0, hdf5}, {512, hdf5}}, {".h5", ".hdf5"}},
      {open_metaimage, {{0, ""}}, {".mha", ".mhd"}, true}};
  return all;
}

std::unique_ptr<Image> open_any(ImageRequest request) {
  const std::filesystem::path& path = request.file.path;
  std::error_code ignored;
  if (!request.file.bytes && (std::filesystem::is_directory(path, ignored) ||
                              (!std::filesystem::exists(path, ignored) &&
                               path.filename().string().find('*') != std::string::npos)))
    return open_series(request);
  request.file = request.file.unzipped();
  const std::string start = request.file.start(520);
  const std::string extension = request.file.extension();
  const auto is_named = [&](const Format& format) {
    return std::ranges::count(format.extensions, extension) > 0;
  };
  for (const Format& format : formats()) {
    for (const auto& [offset, mark] : format.marks) {
      if (offset <= start.size() && start.compare(offset, mark.size(), mark) == 0 &&
          (!format.needs_extension || is_named(format)))
        return format.open(request);
    }
  }
  if (std::ranges::any_of(formats(), is_named))
    request.file.fail(fmt::format("it does not start as a {} file does", extension));
  if (start.starts_with("PK\3\4")) request.file.fail("it is an archive; unpack it first");
  if (start.starts_with("\xff\xd8\xff") && (extension == ".jpg" || extension == ".jpeg"))
    request.file.fail("JPEG has blurred its values; save it as PNG or TIFF, and give a threshold");
  return open_raw(request);
}

}  // namespace

bool is_image(const ImageFile& file) {
  return file.bytes || std::ranges::any_of(formats(), [&](const Format& format) {
           return std::ranges::count(format.extensions, file.extension()) > 0;
         });
}

std::unique_ptr<Image> open_image(const ImageRequest& request) {
  std::unique_ptr<Image> image = open_any(request);
  if (request.size && *request.size != image->size()) {
    image->fail(fmt::format("it has {} voxels, but the size given is {}",
                            fmt::join(image->size(), " x "), fmt::join(*request.size, " x ")));
  }
  return request.resample ? resampled(std::move(image), request) : std::move(image);
}

}  // namespace poreweave
