// An image that is a folder of numbered slices.
#include <fmt/format.h>
#include <fnmatch.h>
#include <regex>

#include "io/image/image.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

namespace fs = std::filesystem;

class Series final : public Image {
 public:
  Series(const fs::path& path, const std::string& origin) : Image(path, origin), named_at_(origin) {
    const bool whole = fs::is_directory(path);
    const fs::path folder = whole ? path : path.parent_path() / ".";
    std::error_code error;
    std::map<long, fs::path> numbered;
    for (const fs::directory_entry& item : fs::directory_iterator(folder, error)) {
      const fs::path& file = item.path();
      const std::string extension = lower_case(file.extension().string());
      const bool picture = extension == ".png" || extension == ".tif" || extension == ".tiff";
      if (file.filename().string().starts_with('.') ||
          (whole ? !picture : fnmatch(path.filename().c_str(), file.filename().c_str(), 0) != 0))
        continue;
      const auto [entry, fresh] = numbered.try_emplace(number_of(file), file);
      if (!fresh)
        fail(fmt::format(
            "{} and {} have the same number; choose a series with a pattern, as \"slice_*.tif\"",
            entry->second.filename().string(), file.filename().string()));
    }
    if (numbered.empty()) fail(error ? error.message() : "there are no PNG or TIFF slices");
    for (const auto& [number, file] : numbered) {
      const long expected = numbered.begin()->first + std::ssize(files_);
      if (number != expected)
        fail(fmt::format("slice {} is missing, before {}", expected, file.filename().string()));
      files_.push_back(file);
    }
    const Index3 first = open(0)->size();
    set_size(first[0], first[1], files_.size());
  }

  Slice slice(int z) override {
    const std::unique_ptr<Image> image = open(z);
    if (image->size() != Index3{size()[0], size()[1], 1})
      image->fail(
          fmt::format("it is not one slice of {} x {} like the first", size()[0], size()[1]));
    return image->slice(0);
  }

 private:
  [[nodiscard]] long number_of(const fs::path& file) const {
    static const std::regex last_number(R"((\d{1,15})\D*$)");
    const std::string stem = file.stem().string();
    std::smatch found;
    if (!std::regex_search(stem, found, last_number))
      fail(fmt::format("{} has no number; choose a series with a pattern, as \"slice_*.tif\"",
                       file.filename().string()));
    return std::stol(found.str(1));
  }

  [[nodiscard]] std::unique_ptr<Image> open(int z) const {
    return open_image({.file = files_[z], .file_origin = named_at_});
  }

  std::string named_at_;
  std::vector<fs::path> files_;
};

}  // namespace

std::unique_ptr<Image> open_series(const fs::path& path, const std::string& origin) {
  return std::make_unique<Series>(path, origin);
}

}  // namespace poreweave
