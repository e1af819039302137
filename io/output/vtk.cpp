#include "io/output/vtk.hpp"

#include <bit>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <zlib.h>

#include "core/lattice/lattice_subdomain.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

void append_base64(std::span<const std::byte> bytes, std::string& text) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - first);
    unsigned bits = 0;
    for (std::size_t k = 0; k < count; ++k)
      bits |= std::to_integer<unsigned>(bytes[first + k]) << (16 - 8 * k);
    for (std::size_t k = 0; k < 4; ++k)
      text += k <= count ? digits[bits >> (18 - 6 * k) & 63U] : '=';
  }
}

template <class T>
std::string data_array(const char* type, std::string_view name, const std::vector<T>& values,
                       int components = 1) {
  constexpr std::size_t block = 1U << 20U;
  const std::span<const std::byte> bytes = std::as_bytes(std::span(values));
  // The header: blocks, their size, the size of a last and shorter one, and each one's packed size.
  std::vector<std::uint64_t> header{(bytes.size() + block - 1) / block, block,
                                    bytes.size() % block};
  std::vector<Bytef> packed;
  for (std::size_t first = 0; first < bytes.size(); first += block) {
    const std::size_t count = std::min(block, bytes.size() - first);
    const std::size_t before = packed.size();
    uLongf size = compressBound(count);
    packed.resize(before + size);
    if (compress2(&packed[before], &size, reinterpret_cast<const Bytef*>(&bytes[first]), count,
                  Z_BEST_SPEED) != Z_OK)
      throw std::bad_alloc();
    packed.resize(before + size);
    header.push_back(size);
  }
  std::string text =
      fmt::format(R"(<DataArray type="{}" Name="{}" NumberOfComponents="{}" format="binary">)",
                  type, xml_escaped(name), components);
  append_base64(std::as_bytes(std::span(header)), text);
  append_base64(std::as_bytes(std::span(packed)), text);
  return text + "</DataArray>\n";
}

std::string file_opening(const char* type) {
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
      R"(<VTKFile type="{}" version="1.0" byte_order="{}Endian" header_type="UInt64" compressor="vtkZLibDataCompressor">)"
      "\n",
      type, std::endian::native == std::endian::little ? "Little" : "Big");
}

/// From our order of vertices, x fastest, to VTK's, with a positive volume.
void reorder(CellType type, std::span<int> nodes, const std::vector<Point>& points) {
  const bool simplex = reference_cell(type).simplex;
  if (reference_cell(type).dimension == 3) {
    const auto edge = [&](int k) { return points[nodes[k]] - points[nodes[0]]; };
    const bool inverted = dot(cross(edge(1), edge(2)), edge(simplex ? 3 : 4)) < 0;
    const std::size_t half = simplex ? 1 : 4;
    if (inverted) std::ranges::swap_ranges(nodes.first(half), nodes.subspan(half, half));
  }
  for (std::size_t k = 2; k < nodes.size() && !simplex; k += 4) std::swap(nodes[k], nodes[k + 1]);
}

}  // namespace

VtkPiece::VtkPiece(const SubdomainSettings& settings, const Subdomain& subdomain) {
  settings.lattice() != nullptr ? set_lattice(settings) : set_mesh(subdomain.display_cells());
}

void VtkPiece::set_lattice(const SubdomainSettings& settings) {
  const Topology topology = topology_of(settings);
  const Grid& grid = topology.grid();
  const std::uint8_t hidden = grid.voxels ? 32 : 2;  // VTK's HIDDENCELL and HIDDENPOINT
  std::vector<std::uint8_t> solid;
  for_each_index(grid.size, [&](const Index3& site) {
    solid.push_back(unknowns_.emplace_back(topology.node_at(site)) < 0 ? 1 : 0);
  });
  closing_ = data_array("UInt8", "solid", solid);
  if (std::ranges::count(solid, 1) > 0) {
    for (std::uint8_t& mark : solid) mark *= hidden;
    closing_ += data_array("UInt8", "vtkGhostType", solid);
  }
  std::array<int, 6> extent{};
  for (int axis = 0; axis < grid.dimension; ++axis)
    extent[2 * axis + 1] = grid.size[axis] - (grid.voxels ? 0 : 1);
  const char* holder = grid.voxels ? "CellData" : "PointData";
  extension_ = "vti";
  opening_ =
      file_opening("ImageData") + fmt::format(
                                      "<ImageData WholeExtent=\"{0}\" Origin=\"{1}\" Spacing=\"{2} "
                                      "{2} {2}\">\n<Piece Extent=\"{0}\">\n<{3}",
                                      fmt::format("{}", fmt::join(extent, " ")),
                                      fmt::join(grid.bounds.min, " "), grid.spacing, holder);
  closing_ += fmt::format("</{}>\n</Piece>\n</ImageData>\n</VTKFile>\n", holder);
}

void VtkPiece::set_mesh(DisplayCells cells) {
  constexpr std::array<std::uint8_t, cell_types> vtk_types{1, 3, 5, 9, 10, 12};
  std::vector<std::uint8_t> types;
  std::vector<std::int64_t> ends;
  std::size_t first = 0;
  for (const CellType type : cells.types) {
    const std::size_t count = reference_cell(type).vertices.size();
    reorder(type, std::span(cells.nodes).subspan(first, count), cells.points);
    types.push_back(vtk_types[static_cast<int>(type)]);
    ends.push_back(static_cast<std::int64_t>(first += count));
  }
  extension_ = "vtu";
  opening_ =
      file_opening("UnstructuredGrid") +
      fmt::format(
          "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<PointData",
          cells.points.size(), types.size());
  closing_ = fmt::format(
      "</PointData>\n<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n</Piece>\n</"
      "UnstructuredGrid>\n</VTKFile>\n",
      data_array("Float64", "Points", cells.points, 3),
      data_array("Int32", "connectivity", cells.nodes), data_array("Int64", "offsets", ends),
      data_array("UInt8", "types", types));
  unknowns_ = std::move(cells.unknowns);
}

std::string VtkPiece::text(const std::vector<Species>& species,
                           const std::vector<std::vector<double>>& fields) const {
  std::string text = fmt::format("{} Scalars=\"{}\">\n", opening_, xml_escaped(species[0].name));
  std::vector<double> values(unknowns_.size());
  for (std::size_t s = 0; s < species.size(); ++s) {
    std::ranges::transform(unknowns_, values.begin(),
                           [&](int unknown) { return unknown < 0 ? 0 : fields[s][unknown]; });
    text += data_array("Float64", species[s].name, values);
  }
  return text + closing_;
}

}  // namespace poreweave
