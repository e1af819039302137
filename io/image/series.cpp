// An image that is a folder of numbered slices.
#include <fmt/format.h>
#include <fnmatch.h>
#include <map>
#include <regex>

#include "io/image/formats.hpp"

namespace poreweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* remedy = "choose a series with a pattern, as \"slice_*.tif\"";

/// The numbers in a file's name, from the last to the first.
std::vector<long> numbers_of(const fs::path& file) {
  static const std::regex digits(R"(\d{1,15}(?!\d))");
  const std::string stem = (file.extension() == ".gz" ? file.stem() : file).stem().string();
  std::vector<long> numbers;
  for (std::sregex_iterator next(stem.begin(), stem.end(), digits); next != std::sregex_iterator();
       ++next)
    numbers.insert(numbers.begin(), std::stol(next->str()));
  return numbers;
}

class Series final : public Image {
 public:
  explicit Series(const ImageRequest& request) : Image(request) {
    order(list());
    const std::unique_ptr<Image> middle = open(files_.size() / 2);
    set_size(middle->size()[0], middle->size()[1], files_.size());
    type_ = middle->type();
    voxel_ = middle->voxel();
    palette_ = middle->palette();
    if (middle->channel()) request_.channel = middle->channel();
    notes_ = middle->notes();
  }

  Slice slice(int z) override {
    const std::unique_ptr<Image> image = open(z);
    if (image->size() != Index3{size()[0], size()[1], 1})
      image->fail(
          fmt::format("it is not one slice of {} x {} like the others", size()[0], size()[1]));
    // A program that makes files small gives each a palette of its own.
    for (std::size_t k = 0;
         k < std::min(palette_.size(), image->palette().size()) && !request_.shades; ++k) {
      if (std::islessgreater(palette_[k], image->palette()[k]))
        image->fail(
            "its palette is not that of the other slices; give a threshold, which goes by the "
            "greys");
    }
    if (image->type().name() != type_.name())
      notes_.insert(
          fmt::format("some slices hold {}, and others {}", type_.name(), image->type().name()));
    Slice values = image->slice(0);
    notes_.insert(image->notes().begin(), image->notes().end());
    return values;
  }

 private:
  /// BMP counts only where there is nothing else, since scanners save previews in it.
  [[nodiscard]] std::vector<fs::path> list() const {
    const fs::path& path = request_.file.path;
    const bool whole = fs::is_directory(path);
    std::error_code error;
    std::vector<fs::path> files;
    std::vector<fs::path> bitmaps;
    for (const fs::directory_entry& item :
         fs::directory_iterator(whole ? path : path.parent_path() / ".", error)) {
      const fs::path name = item.path().filename();
      const std::string extension = ImageFile{name, ""}.extension();
      if (name.string().starts_with('.')) continue;
      if (whole ? extension == ".png" || extension == ".tif" || extension == ".tiff"
                : fnmatch(path.filename().c_str(), name.c_str(), 0) == 0)
        files.push_back(item.path());
      if (whole && extension == ".bmp") bitmaps.push_back(item.path());
    }
    if (files.empty()) files = bitmaps;
    if (files.empty()) fail(error ? error.message() : "there are no PNG, TIFF or BMP slices");
    std::ranges::sort(files);
    return files;
  }

  /// Sorts the files by the last number in their names that is not the same in all.
  void order(const std::vector<fs::path>& files) {
    std::vector<std::vector<long>> numbers;
    std::size_t common = SIZE_MAX;
    for (const fs::path& file : files) {
      common = std::min(common, numbers.emplace_back(numbers_of(file)).size());
      if (common == 0) fail(fmt::format("{} has no number; {}", file.filename().string(), remedy));
    }
    std::size_t place = 0;
    const auto is_fixed = [&](const std::vector<long>& each) {
      return each[place] == numbers[0][place];
    };
    while (place + 1 < common && std::ranges::all_of(numbers, is_fixed)) ++place;
    std::map<long, fs::path> numbered;
    for (std::size_t k = 0; k < files.size(); ++k) {
      const auto [entry, fresh] = numbered.try_emplace(numbers[k][place], files[k]);
      if (!fresh)
        fail(fmt::format("{} and {} have the same number; {}", entry->second.filename().string(),
                         files[k].filename().string(), remedy));
    }
    for (const auto& [number, file] : numbered) {
      const long expected = numbered.begin()->first + std::ssize(files_);
      if (number != expected)
        fail(fmt::format("slice {} is missing, before {}", expected, file.filename().string()));
      files_.push_back(file);
    }
  }

  [[nodiscard]] std::unique_ptr<Image> open(std::size_t z) const {
    ImageRequest one = request_;
    one.file.path = files_[z];
    one.resample = false;
    if (one.size) (*one.size)[2] = 1;
    return open_image(one);
  }

  std::vector<fs::path> files_;
};

}  // namespace

std::unique_ptr<Image> open_series(const ImageRequest& request) {
  return std::make_unique<Series>(request);
}

}  // namespace poreweave
