// TIFF. Its planes are its pages, or the depth of one page, or lie bare behind the only page.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <utility>

#include "io/image/formats.hpp"
#include "io/image/tiff_description.hpp"
#include "io/image/tiff_file.hpp"

namespace poreweave {
namespace {

using std::uint16_t, std::uint32_t;

class TiffImage final : public Image {
 public:
  explicit TiffImage(const ImageRequest& request) : Image(request), file_(request.file) {
    find_pages();
    const char* text = nullptr;
    TIFFGetField(file_.get(), TIFFTAG_IMAGEDESCRIPTION, &text);
    TiffDescription description =
        parse_tiff_description(text != nullptr ? text : "", page_.samples);
    set_size(page_.columns, page_.rows, 1);
    set_type(page_.type());
    separate_ =
        page_.samples > 1 && file_.field<uint16_t>(TIFFTAG_PLANARCONFIG) != PLANARCONFIG_CONTIG;
    // tifffile takes an array of three or four slices for colour planes.
    samples_are_planes_ =
        separate_ && pages_.size() == 1 && description.shape.size() == 3 && !request.channel;
    if (samples_are_planes_)
      notes_.insert(fmt::format("its {} colour planes are taken as slices", page_.samples));
    choose_planes(description);
    read_colours();
    read_voxel(description);
  }

  Slice slice(int z) override {
    const std::size_t plane = first_plane_ + z * plane_stride_;
    const std::size_t columns = page_.columns;
    const std::size_t row_bytes = type_.bytes_of(columns * (separate_ ? 1 : samples_));
    const std::size_t plane_bytes = row_bytes * page_.rows;
    std::vector<unsigned char> bytes(plane_bytes * (separate_ ? samples_ : 1));
    if (bare_) file_.read(*bare_ + plane * bytes.size(), bytes);
    for (std::size_t sample = 0; sample < bytes.size() / plane_bytes && !bare_; ++sample)
      read_plane(samples_are_planes_ ? 0 : plane, samples_are_planes_ ? plane : sample,
                 &bytes[sample * plane_bytes], row_bytes);
    Slice values(slice_size());
    for (std::size_t y = 0; y < page_.rows; ++y)
      unpack(&bytes[y * row_bytes], std::span(values).subspan(y * columns, columns),
             separate_ ? 1 : samples_, separate_ ? 8 * plane_bytes / type_.bits : 1);
    return values;
  }

 private:
  struct Page {
    uint32_t columns, rows, depth;
    int samples, bits, format, planes;

    bool operator==(const Page&) const = default;
    [[nodiscard]] SampleType type() const {
      using enum SampleType::Kind;
      return {format == SAMPLEFORMAT_IEEEFP ? floating
              : format == SAMPLEFORMAT_INT  ? signed_integer
                                            : unsigned_integer,
              bits};
    }
  };

  [[nodiscard]] Page current_page() const {
    return {file_.field<uint32_t>(TIFFTAG_IMAGEWIDTH),
            file_.field<uint32_t>(TIFFTAG_IMAGELENGTH),
            file_.field<uint32_t>(TIFFTAG_IMAGEDEPTH),
            file_.field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL),
            file_.field<uint16_t>(TIFFTAG_BITSPERSAMPLE),
            file_.field<uint16_t>(TIFFTAG_SAMPLEFORMAT),
            file_.field<uint16_t>(TIFFTAG_PLANARCONFIG)};
  }

  void find_pages() {
    TIFF* tiff = file_.get();
    bool is_last = false;
    for (bool more = true; more; more = TIFFReadDirectory(tiff) != 0) {
      is_last = TIFFLastDirectory(tiff) != 0;
      if ((file_.field<uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0) continue;
      if (pages_.empty()) page_ = current_page();
      if (current_page() != page_) {
        fail(fmt::format("page {} is not {} x {} pixels of {} like the first", pages_.size() + 1,
                         page_.columns, page_.rows, page_.type().name()));
      }
      const uint32_t last =
          (TIFFIsTiled(tiff) != 0 ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff)) - 1;
      file_.require(TIFFGetStrileOffset(tiff, last) + TIFFGetStrileByteCount(tiff, last) <=
                    file_.size());
      pages_.push_back(TIFFCurrentDirOffset(tiff));
    }
    file_.require(is_last && !file_.has_failed() && !pages_.empty() && page_.depth > 0 &&
                  page_.samples > 0);
    file_.require(TIFFSetSubDirectory(tiff, pages_[0]) != 0);
    if (page_.format > SAMPLEFORMAT_VOID) fail("its samples are complex numbers");
  }

  /// The number of planes that the file holds.
  double count_planes(const TiffDescription& description) {
    const double stored =
        samples_are_planes_ ? page_.samples : static_cast<double>(pages_.size()) * page_.depth;
    // Each file of an OME series describes them all.
    const double planes =
        description.is_ome && stored == 1 ? 1 : std::max(stored, description.planes());
    // Above 4 GB ImageJ writes one page, and the other slices after it. libtiff finds only the
    // first plane of a deep page in strips.
    if (planes == stored && (page_.depth == 1 || TIFFIsTiled(file_.get()) != 0)) return planes;
    if (description.shape.size() > 2 && page_.depth == 1 && pages_.size() > 1)
      return stored;  // some were cut out
    bare_ = TIFFGetStrileOffset(file_.get(), 0);
    type_.big_endian = TIFFIsBigEndian(file_.get()) != 0;
    const bool is_plain = pages_.size() == 1 && !separate_ && TIFFIsTiled(file_.get()) == 0 &&
                          file_.field<uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE;
    if (!is_plain && page_.depth > 1)
      fail("it is one deep page in packed strips; save it with a page for each slice, or in tiles");
    const auto plane_bytes = static_cast<double>(
        type_.bytes_of(std::size_t{page_.columns} * page_.samples) * page_.rows);
    if (!is_plain ||
        static_cast<double>(*bare_) + planes * plane_bytes > static_cast<double>(file_.size()))
      fail(fmt::format("its header announces {:.0f} slices, but it holds fewer; is it truncated?",
                       planes));
    return planes;
  }

  void choose_planes(TiffDescription& description) {
    const double planes = count_planes(description);
    if (planes > max_extent)
      fail(fmt::format("it has {:.0f} slices, and the limit is {}", planes, max_extent));
    std::vector<TiffDescription::Axis>& axes = description.axes;
    if (description.planes() != planes) {
      if (axes.size() > 1 || (description.is_ome && planes > 1))
        fail(fmt::format(
            "its header describes {:.0f} planes, and it holds {:.0f}; save one image of it alone",
            description.planes(), planes));
      axes = {{'Z', planes}};
    }
    // Programs often take a plain stack for channels or for frames.
    if (axes.size() == 1 && axes[0].name != 'Z' &&
        !(axes[0].name == 'C' ? request_.channel : request_.frame)) {
      if (planes <= 4) notes_.insert(fmt::format("its {} are taken as slices", text_of(axes[0])));
      axes[0].name = 'Z';
    }
    std::size_t stride = 1;
    for (const TiffDescription::Axis& axis : axes) {
      const auto count = static_cast<std::size_t>(axis.count);
      if (axis.name == 'Z') {
        set_size(page_.columns, page_.rows, count);
        plane_stride_ = stride;
      } else {
        first_plane_ += stride * read_choice(axis, axes);
      }
      stride *= count;
    }
    if (request_.frame > 0) fail("it has no frames to choose from");
  }

  static std::string text_of(const TiffDescription::Axis& axis) {
    return fmt::format("{:.0f} {}", axis.count,
                       axis.name == 'C'   ? "channels"
                       : axis.name == 'T' ? "frames"
                                          : "slices");
  }

  std::size_t read_choice(const TiffDescription::Axis& axis,
                          std::span<const TiffDescription::Axis> axes) {
    const std::optional<int> choice =
        std::exchange(axis.name == 'C' ? request_.channel : request_.frame, {});
    if (choice && *choice < axis.count) return *choice;
    std::vector<std::string> parts;
    for (const TiffDescription::Axis& each : axes) parts.push_back(text_of(each));
    fail(fmt::format("it is a hyperstack of {}; choose a {}, from 0 to {:.0f}",
                     fmt::join(parts, " and "), axis.name == 'C' ? "channel" : "frame",
                     axis.count - 1));
  }

  void read_colours() {
    uint16_t extras = 0;
    const uint16_t* meanings = nullptr;
    TIFFGetField(file_.get(), TIFFTAG_EXTRASAMPLES, &extras, &meanings);
    const int photometric = file_.field<uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    const bool has_alpha =
        extras == 1 && (meanings[0] != EXTRASAMPLE_UNSPECIFIED || photometric == PHOTOMETRIC_RGB);
    set_channels(samples_are_planes_ ? 1 : page_.samples, has_alpha);
    if (separate_ && type_.bits % 8 != 0 && samples_ > 1)
      fail("it has packed colour planes; save it in grey levels");
    if (photometric == PHOTOMETRIC_MINISWHITE && request_.shades)
      notes_.insert(
          "it shows low values as white; \"dark\" still means the values below the threshold");
    std::array<const uint16_t*, 3> map{};
    if (photometric != PHOTOMETRIC_PALETTE || type_.bits > 8 ||
        TIFFGetField(file_.get(), TIFFTAG_COLORMAP, map.data(), &map[1], &map[2]) == 0)
      return;
    std::vector<std::array<double, 3>> colours(1UL << static_cast<unsigned>(type_.bits));
    for (std::size_t k = 0; k < 3 * colours.size(); ++k)
      colours[k / 3][k % 3] = map[k % 3][k / 3] >> 8U;
    set_palette(colours);
  }

  void read_voxel(TiffDescription description) {
    const std::array<double, 2> resolution{file_.field<float>(TIFFTAG_XRESOLUTION),
                                           file_.field<float>(TIFFTAG_YRESOLUTION)};
    const int unit = file_.field<uint16_t>(TIFFTAG_RESOLUTIONUNIT);
    if (description.is_ome) return set_voxel(description.edges, description.unit);
    if (description.unit.empty()) {
      // The resolutions of screens and printers are defaults, and no measurements.
      constexpr double whole_dots = 0.05;  // an inch; a default that is stored in cm is rounded
      const double per_inch = resolution[0] * (unit == RESUNIT_CENTIMETER ? 2.54 : 1);
      if (unit == RESUNIT_NONE || per_inch < 100 ||
          (per_inch < 1201 && std::abs(std::remainder(per_inch, 1)) < whole_dots))
        return;
      description.unit = unit == RESUNIT_CENTIMETER ? "cm" : "in";
    }
    set_voxel({1 / resolution[0], 1 / resolution[1], description.edges[2]}, description.unit);
  }

  /// A strip is read as a tile of the full width.
  void read_plane(std::size_t plane, std::size_t sample, unsigned char* bytes,
                  std::size_t row_bytes) {
    TIFF* tiff = file_.get();
    if (const std::uint64_t page = pages_[plane / page_.depth]; page != TIFFCurrentDirOffset(tiff))
      file_.require(TIFFSetSubDirectory(tiff, page) != 0);
    const bool tiled = TIFFIsTiled(tiff) != 0;
    const std::size_t samples = separate_ ? 1 : samples_;
    const std::size_t width = tiled ? file_.field<uint32_t>(TIFFTAG_TILEWIDTH) : page_.columns;
    const std::size_t height =
        file_.field<uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP);
    const std::size_t depth = tiled ? file_.field<uint32_t>(TIFFTAG_TILEDEPTH) : 1;
    const std::size_t pitch = type_.bytes_of(width * samples);
    const double block_size =
        static_cast<double>(tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff)) *
        static_cast<double>(depth);
    file_.require(block_size > 0 && width > 0 && height > 0 && depth > 0 &&
                  (!tiled || width * samples * type_.bits % 8 == 0) &&
                  block_size < static_cast<double>((1U << 27U) + row_bytes * page_.rows));
    std::vector<unsigned char> block(static_cast<std::size_t>(block_size));
    const std::size_t z = plane % page_.depth;
    const std::size_t first = z % depth * height * pitch;
    for (std::size_t top = 0; top < page_.rows; top += height) {
      for (std::size_t left = 0; left < page_.columns; left += width) {
        const std::size_t rows = std::min(height, page_.rows - top);
        const tmsize_t read =
            tiled ? file_.read_tile(TIFFComputeTile(tiff, left, top, z, sample), block)
                  : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, sample), block.data(),
                                         std::ssize(block));
        file_.require(std::cmp_greater_equal(read, first + rows * pitch));
        const std::size_t start = type_.bytes_of(left * samples);
        for (std::size_t y = 0; y < rows; ++y)
          std::copy_n(&block[first + y * pitch], std::min(pitch, row_bytes - start),
                      bytes + (top + y) * row_bytes + start);
      }
    }
  }

  TiffFile file_;
  Page page_{};
  std::vector<std::uint64_t> pages_;   // their offsets in the file
  std::optional<std::uint64_t> bare_;  // where the planes start, if they have no pages
  bool separate_ = false;              // each sample of a pixel is in a plane of its own
  bool samples_are_planes_ = false;
  std::size_t first_plane_ = 0;
  std::size_t plane_stride_ = 1;  // from a slice to the next
};

}  // namespace

std::unique_ptr<Image> open_tiff(const ImageRequest& request) {
  return std::make_unique<TiffImage>(request);
}

}  // namespace poreweave
