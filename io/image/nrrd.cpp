// NRRD, by Teem, which reads a whole volume at once.
#include <fmt/format.h>
#include <map>
#include <mutex>
#include <teem/nrrd.h>

#include "core/machine/memory.hpp"
#include "io/image/array.hpp"
#include "io/image/formats.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

class NrrdImage final : public ArrayImage {
 public:
  explicit NrrdImage(const ImageRequest& request) : ArrayImage(request) {
    describe(*load(true));
    require_memory(2 * data_bytes(), origin(),
                   "save it as TIFF or MetaImage, which are read by slices");
    const Volume volume = load(false);
    const std::size_t bytes = nrrdElementNumber(volume.get()) * nrrdElementSize(volume.get());
    set_data({request.file.path, request.file.origin,
              std::make_shared<std::string>(static_cast<const char*>(volume->data), bytes)},
             0);
  }

 private:
  using Volume = std::unique_ptr<Nrrd, Nrrd* (*)(Nrrd*)>;

  [[nodiscard]] Volume load(bool header_only) const {
    static std::mutex errors;  // Teem has one list of them
    const std::scoped_lock held(errors);
    nrrdStateVerboseIO = 0;
    Volume volume(nrrdNew(), nrrdNuke);
    const std::unique_ptr<NrrdIoState, NrrdIoState* (*)(NrrdIoState*)> state(nrrdIoStateNew(),
                                                                             nrrdIoStateNix);
    state->skipData = header_only ? 1 : 0;
    state->path = airStrdup((request_.file.path.parent_path() / ".").c_str());
    if (nrrdRead(volume.get(), request_.file.open().get(), state.get()) == 0) return volume;
    // The last line has the first cause, after the name of a function.
    const std::unique_ptr<char, void (*)(void*)> lines(biffGetDone(NRRD), std::free);
    const std::string text = trimmed(lines.get());
    const std::size_t cause = text.find(": ", text.rfind('\n') + 1);
    fail("it is truncated or damaged (" +
         text.substr(cause != std::string::npos ? cause + 2 : 0, 200) + ")");
  }

  void describe(const Nrrd& header) {
    static const std::map<int, std::string> names{
        {nrrdTypeUChar, "uint8"},   {nrrdTypeChar, "int8"},   {nrrdTypeUShort, "uint16"},
        {nrrdTypeShort, "int16"},   {nrrdTypeUInt, "uint32"}, {nrrdTypeInt, "int32"},
        {nrrdTypeULLong, "uint64"}, {nrrdTypeLLong, "int64"}, {nrrdTypeFloat, "float32"},
        {nrrdTypeDouble, "float64"}};
    if (!names.contains(header.type)) fail("its type is no integer or float");
    set_type(*SampleType::named(names.at(header.type)));
    const int kind = header.axis[0].kind;
    const unsigned first =
        kind != nrrdKindUnknown && nrrdKindIsDomain(kind) == 0 ? 1 : 0;  // after channels
    if (first > 0)
      set_channels(static_cast<int>(std::min<std::size_t>(header.axis[0].size, INT_MAX)), false);
    const unsigned axes = header.dim - first;
    if (axes > 4 || axes < (request_.may_be_1d ? 1 : 2))
      fail(fmt::format("it has {} axes, and an image two or three", axes));
    const auto count = [&](unsigned axis) {
      return axis < axes ? header.axis[first + axis].size : 1;
    };
    set_size(count(0), count(1), count(2));
    frames_ = count(3);
    Point edges;
    std::array<double, NRRD_SPACE_DIM_MAX> direction{};
    for (unsigned axis = 0; axis < std::min(axes, 3U); ++axis)
      nrrdSpacingCalculate(&header, first + axis, &edges[static_cast<int>(axis)], direction.data());
    const char* unit =
        header.spaceUnits[0] != nullptr ? header.spaceUnits[0] : header.axis[first].units;
    set_voxel(edges, unit != nullptr ? unit : "");
  }
};

}  // namespace

std::unique_ptr<Image> open_nrrd(const ImageRequest& request) {
  return std::make_unique<NrrdImage>(request);
}

}  // namespace poreweave
