#include "io/image/formats.hpp"

namespace poreweave {
namespace {

class Resampled final : public Image {
 public:
  Resampled(std::unique_ptr<Image> image, const ImageRequest& request)
      : Image(request), image_(std::move(image)) {
    const int dimension = image_->size()[2] > 1 ? 3 : 2;
    const Point& edges = image_->voxel().metres;
    const double edge = *std::min_element(edges.begin(), edges.begin() + dimension);
    if (edge == 0) fail("it does not give all the edges of its voxels, so it cannot be resampled");
    std::array<std::size_t, 3> counts{1, 1, 1};
    for (int axis = 0; axis < dimension; ++axis)
      counts[axis] =
          std::llround(std::min(max_exact_count, image_->size()[axis] * edges[axis] / edge));
    set_size(counts[0], counts[1], counts[2]);
    type_ = image_->type();
    palette_ = image_->palette();
    voxel_ = {diagonal(dimension, edge), image_->voxel().has_unit};
  }

  Slice slice(int z) override {
    const auto source = [&](int axis, int index) {
      return static_cast<int>((index + 0.5) * image_->size()[axis] / size()[axis]);
    };
    if (source(2, z) != held_z_) held_ = image_->slice(source(2, z));
    held_z_ = source(2, z);
    notes_ = image_->notes();
    Slice values;
    values.reserve(slice_size());
    for_each_index({size()[0], size()[1], 1}, [&](const Index3& at) {
      values.push_back(held_[flatten({source(0, at[0]), source(1, at[1]), 0}, image_->size())]);
    });
    return values;
  }

 private:
  std::unique_ptr<Image> image_;
  Slice held_;
  int held_z_ = -1;
};

}  // namespace

std::unique_ptr<Image> resampled(std::unique_ptr<Image> image, const ImageRequest& request) {
  return std::make_unique<Resampled>(std::move(image), request);
}

}  // namespace poreweave
