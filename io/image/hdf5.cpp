// A dataset of an HDF5 file. Its last index is x, as in NumPy.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <hdf5.h>
#include <mutex>

#include "core/machine/memory.hpp"
#include "io/image/formats.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// The library may have been built for one thread, and it prints its errors unless told not to.
class QuietCalls {
 public:
  QuietCalls() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &stream_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  QuietCalls(const QuietCalls&) = delete;
  QuietCalls& operator=(const QuietCalls&) = delete;
  ~QuietCalls() { H5Eset_auto2(H5E_DEFAULT, printer_, stream_); }

 private:
  static inline std::recursive_mutex calls;
  std::scoped_lock<std::recursive_mutex> held_{calls};
  H5E_auto2_t printer_ = nullptr;
  void* stream_ = nullptr;
};

struct Handle {
  hid_t id = -1;

  explicit Handle(hid_t opened) : id(opened) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    const QuietCalls quiet;
    if (id >= 0) H5Idec_ref(id);
  }
};

std::vector<hsize_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  std::vector<hsize_t> shape(std::max(0, H5Sget_simple_extent_ndims(space.id)));
  H5Sget_simple_extent_dims(space.id, shape.data(), nullptr);
  return shape;
}

/// The names of the file's datasets that have two axes or more.
std::vector<std::string> arrays_in(hid_t file) {
  std::vector<std::string> names;
  const auto visit = [](hid_t group, const char* name, const H5L_info_t* link,
                        void* found) -> herr_t {
    const Handle dataset(link->type == H5L_TYPE_HARD ? H5Dopen2(group, name, H5P_DEFAULT) : -1);
    if (dataset.id >= 0 && shape_of(dataset.id).size() > 1)
      static_cast<std::vector<std::string>*>(found)->emplace_back(name);
    return 0;
  };
  H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, &names);
  return names;
}

class Hdf5Image final : public Image {
 public:
  explicit Hdf5Image(const ImageRequest& request) : Image(request) {
    const QuietCalls quiet;
    if (request.file.bytes) fail("HDF5 cannot be read inside gzip; unpack it first");
    file_.id = H5Fopen(request.file.path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
    if (file_.id < 0) fail("it is truncated or damaged, or a program has it open for writing");
    dataset_.id = H5Dopen2(file_.id, dataset_name().c_str(), H5P_DEFAULT);
    if (dataset_.id < 0)
      fail(fmt::format("there is no dataset \"{}\"; {}", request.dataset,
                       advice(request.dataset, arrays_in(file_.id))));
    shape_ = shape_of(dataset_.id);
    for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
      if (shape_[axis] != 1 || shape_.size() <= 3) axes_.insert(axes_.begin(), axis);
    }
    if (axes_.size() > 3 || axes_.size() < (request.may_be_1d ? 1 : 2))
      fail(fmt::format("its dataset has the shape ({}), which is not 2D or 3D",
                       fmt::join(shape_, ", ")));
    const auto count = [&](std::size_t axis) {
      return axis < axes_.size() ? shape_[axes_[axis]] : 1;
    };
    set_size(count(0), count(1), count(2));
    read_type();
    read_voxel();
    read_layout();
  }

  Slice slice(int z) override {
    const std::size_t bytes = type_.bytes_of(slice_size());
    if (z / depth_ != layer_) load(z / depth_, bytes);
    Slice values(slice_size());
    unpack(&bytes_[z % depth_ * bytes], values, 1);
    return values;
  }

 private:
  [[nodiscard]] std::string dataset_name() const {
    if (!request_.dataset.empty()) return request_.dataset;
    const std::vector<std::string> names = arrays_in(file_.id);
    if (names.size() == 1) return names[0];
    fail(names.empty() ? "it has no dataset of two or three axes"
                       : fmt::format("choose a dataset; it has {}", fmt::join(names, ", ")));
  }

  void read_type() {
    stored_type_.id = H5Dget_type(dataset_.id);
    const H5T_class_t kind = H5Tget_class(stored_type_.id);
    if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM)  // h5py's booleans are enums
      fail("its dataset does not hold integers or floats");
    using enum SampleType::Kind;
    set_type({kind == H5T_FLOAT                           ? floating
              : H5Tget_sign(stored_type_.id) == H5T_SGN_2 ? signed_integer
                                                          : unsigned_integer,
              8 * static_cast<int>(std::min<std::size_t>(H5Tget_size(stored_type_.id), 1024)),
              H5Tget_order(stored_type_.id) == H5T_ORDER_BE});
    set_channels(1, false);
  }

  /// Reads the voxel's edges from the attribute that Fiji and ilastik write.
  void read_voxel() {
    const Handle attribute(H5Aopen(dataset_.id, "element_size_um", H5P_DEFAULT));
    const Handle space(H5Aget_space(attribute.id));
    const hssize_t count = H5Sget_simple_extent_npoints(space.id);
    Point edges;
    if (count < 2 || count > 3 || H5Aread(attribute.id, H5T_NATIVE_DOUBLE, edges.data()) < 0)
      return;
    std::reverse(edges.begin(), edges.begin() + count);
    set_voxel(edges, "um");
  }

  /// A whole layer of chunks is read at once, so that each is unpacked once.
  void read_layout() {
    const Handle layout(H5Dget_create_plist(dataset_.id));
    std::vector<hsize_t> chunk(shape_.size(), 1);
    H5Pget_chunk(layout.id, static_cast<int>(chunk.size()), chunk.data());
    const double fitting =
        machine_memory() / 16 / static_cast<double>(type_.bytes_of(slice_size()));
    if (axes_.size() == 3)
      depth_ = static_cast<int>(std::clamp(std::min(static_cast<double>(chunk[axes_[2]]), fitting),
                                           1.0, 1.0 * size()[2]));
    if (H5Pall_filters_avail(layout.id) <= 0)
      fail("its compression is not one that HDF5 itself has; save it with gzip, or with none");
  }

  void load(int layer, std::size_t slice_bytes) {
    const QuietCalls quiet;
    std::vector<hsize_t> start(shape_.size());
    std::vector<hsize_t> count = shape_;
    if (axes_.size() == 3) {
      start[axes_[2]] = static_cast<hsize_t>(layer) * depth_;
      count[axes_[2]] = std::min(depth_, size()[2] - layer * depth_);
    }
    bytes_.resize(slice_bytes * depth_);
    const Handle from(H5Dget_space(dataset_.id));
    const Handle to(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr));
    if (H5Sselect_hyperslab(from.id, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr) <
            0 ||
        H5Dread(dataset_.id, stored_type_.id, to.id, from.id, H5P_DEFAULT, bytes_.data()) < 0)
      fail("it is truncated or damaged");
    layer_ = layer;
  }

  Handle file_{-1};
  Handle dataset_{-1};
  Handle stored_type_{-1};
  std::vector<hsize_t> shape_;
  std::vector<std::size_t> axes_;  // of the dataset, for x, y and z
  int depth_ = 1;                  // the slices in a layer of chunks
  int layer_ = -1;                 // the layer that `bytes_` holds
  std::vector<unsigned char> bytes_;
};

}  // namespace

std::unique_ptr<Image> open_hdf5(const ImageRequest& request) {
  return std::make_unique<Hdf5Image>(request);
}

}  // namespace poreweave
