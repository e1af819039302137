#include "io/output/vtk.hpp"

#include <bit>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <zlib.h>

#include "core/assert.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// Compresses an array as its values come, so that a lattice's is never held whole.
template <class T>
class DataArray {
 public:
  void add(const T& value) {
    block_.push_back(value);
    if (block_.size() == block_values) pack();
  }

  std::string text(const char* type, std::string_view name, int components = 1) {
    // The header: blocks, their size, the size of a last and shorter one, and each one's packed
    // size.
    header_[2] = block_.size() * sizeof(T);
    if (!block_.empty()) pack();
    header_[0] = header_.size() - 3;
    std::string text =
        fmt::format(R"(<DataArray type="{}" Name="{}" NumberOfComponents="{}" format="binary">)",
                    type, xml_escaped(name), components);
    text.reserve(text.size() + (8 * header_.size() + packed_.size()) * 4 / 3 + 32);
    append_base64(std::as_bytes(std::span(header_)), text);
    append_base64(std::as_bytes(std::span(packed_)), text);
    return text += "</DataArray>\n";
  }

 private:
  static constexpr std::size_t block_values = (1U << 20U) / sizeof(T);

  void pack() {
    const std::size_t before = packed_.size();
    uLongf size = compressBound(block_.size() * sizeof(T));
    packed_.resize(before + size);
    if (compress2(&packed_[before], &size, reinterpret_cast<const Bytef*>(block_.data()),
                  block_.size() * sizeof(T), Z_BEST_SPEED) != Z_OK)
      throw std::bad_alloc();
    packed_.resize(before + size);
    header_.push_back(size);
    block_.clear();
  }

  std::vector<T> block_;
  std::vector<std::uint64_t> header_{0, block_values * sizeof(T), 0};
  std::vector<Bytef> packed_;
};

template <class T>
std::string data_array(const char* type, std::string_view name, const std::vector<T>& values,
                       int components = 1) {
  DataArray<T> array;
  for (const T& value : values) array.add(value);
  return array.text(type, name, components);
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
  const ReferenceCell& cell = reference_cell(type);
  const bool has_squares = !cell.simplex && type != CellType::prism;
  if (cell.dimension == 3) {
    const auto edge = [&](int k) { return points[nodes[k]] - points[nodes[0]]; };
    const int layer = has_squares ? 4 : 3;
    const bool inverted = dot(cross(edge(1), edge(2)), edge(layer)) < 0;
    for (std::size_t k = 1; k < nodes.size() && inverted; k += layer)
      std::swap(nodes[k], nodes[k + 1]);
  }
  for (std::size_t k = 2; k < nodes.size() && has_squares; k += 4)
    std::swap(nodes[k], nodes[k + 1]);
}

/// The lowest site and the size of a rank's piece of the image, which may be empty. Where sites are
/// nodes and not voxels, neighbouring pieces share a layer.
std::pair<Index3, Index3> sites_of(const Grid& grid, int rank) {
  auto [low, size] = grid.slab_of(rank);
  const int axis = grid.split_axis();
  if (!grid.voxels && size[axis] > 0) {
    size[axis] = std::min(size[axis] + 1, grid.size[axis] - low[axis]);
    if (size[axis] == 1) size[axis] = 0;
  }
  return {low, size};
}

std::string extent_text(const Grid& grid, const std::pair<Index3, Index3>& sites) {
  std::array<int, 6> extent{};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    extent[2UL * axis] = sites.first[axis];
    extent[2 * axis + 1] = sites.first[axis] + sites.second[axis] - (grid.voxels ? 0 : 1);
  }
  return fmt::format("{}", fmt::join(extent, " "));
}

std::string image_attributes(const Grid& grid, const std::pair<Index3, Index3>& sites) {
  return fmt::format(R"(WholeExtent="{0}" Origin="{1}" Spacing="{2} {2} {2}")",
                     extent_text(grid, sites), fmt::join(grid.bounds.min, " "), grid.spacing);
}

const char* data_holder(const Grid& grid) { return grid.voxels ? "CellData" : "PointData"; }

std::string piece_name(const std::string& stem, int rank) {
  return fmt::format("{}_{}.vti", stem, rank);
}

}  // namespace

VtkPiece::VtkPiece(const SubdomainState& state, const FieldView& view)
    : has_flow_(state.flow != nullptr) {
  writes_ = !state.is_elsewhere();
  state.resolves_pores ? set_lattice(*state.lattice()) : set_mesh(view.display_cells());
  if (!has_flow_) return;
  const auto arrays = [&](const FlowFields& flow) {
    return field_array("pressure", {&flow.pressure, 1}) + field_array("velocity", flow.velocity);
  };
  if (!split()) {
    closing_ = arrays(state.flow->fields) + closing_;
    return;
  }
  FlowFields flow = state.flow->fields;
  topology_->halo().fill(flow.pressure);
  for (std::vector<double>& component : flow.velocity) topology_->halo().fill(component);
  closing_ = arrays(flow) + closing_;
}

void VtkPiece::set_lattice(const LatticeState& state) {
  const Topology& topology = topology_.emplace(state.topology());
  const Grid& grid = topology.grid();
  const auto sites = sites_of(grid, ranks::self());
  writes_ = product(sites.second) > 0;
  has_solid_ = ranks::sum(topology.nodes()) < product(topology.size());
  const std::uint8_t hidden = grid.voxels ? 32 : 2;  // VTK's HIDDENCELL and HIDDENPOINT
  DataArray<std::uint8_t> solid;
  DataArray<std::uint8_t> ghosts;
  for_each_index(sites.first, sites.second, [&](const Index3& site) {
    const bool is_solid = topology.node_at(site) < 0;
    solid.add(is_solid ? 1 : 0);
    ghosts.add(is_solid ? hidden : 0);
  });
  closing_ = solid.text("UInt8", "solid");
  if (has_solid_) closing_ += ghosts.text("UInt8", "vtkGhostType");
  opening_ = file_opening("ImageData") + fmt::format("<ImageData {}>\n<Piece Extent=\"{}\">\n<{}",
                                                     image_attributes(grid, sites),
                                                     extent_text(grid, sites), data_holder(grid));
  closing_ += fmt::format("</{}>\n</Piece>\n</ImageData>\n</VTKFile>\n", data_holder(grid));
}

void VtkPiece::set_mesh(DisplayCells cells) {
  constexpr std::array<std::uint8_t, cell_types> vtk_types{1, 3, 5, 9, 10, 12, 13, 14};
  std::vector<std::uint8_t> types;
  std::vector<std::int64_t> ends;
  std::size_t first = 0;
  for (const CellType type : cells.types) {
    const std::size_t count = reference_cell(type).vertices.size();
    reorder(type, std::span(cells.nodes).subspan(first, count), cells.points);
    types.push_back(vtk_types[static_cast<int>(type)]);
    ends.push_back(static_cast<std::int64_t>(first += count));
  }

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

std::string VtkPiece::field_array(const std::string& name,
                                  std::span<const std::vector<double>> components) const {
  DataArray<double> array;
  const auto add = [&](int unknown) {
    for (const std::vector<double>& field : components)
      array.add(unknown < 0 || field.empty() ? 0 : field[unknown]);
  };
  std::ranges::for_each(unknowns_, add);
  if (topology_) {
    const auto [low, size] = sites_of(topology_->grid(), ranks::self());
    for_each_index(low, size, [&](const Index3& site) { add(topology_->node_at(site)); });
  }
  return array.text("Float64", name, static_cast<int>(components.size()));
}

std::vector<std::string> VtkPiece::files(const std::string& stem) const {
  std::vector<std::string> names{stem + (split() ? ".pvti" : topology_ ? ".vti" : ".vtu")};
  for (int rank = 0; rank < ranks::count() && split(); ++rank) {
    if (product(sites_of(topology_->grid(), rank).second) > 0)
      names.push_back(piece_name(stem, rank));
  }
  return names;
}

std::string VtkPiece::index_text(const std::string& stem,
                                 const std::vector<std::string>& names) const {
  const Grid& grid = topology_->grid();
  std::string text = file_opening("PImageData") +
                     fmt::format("<PImageData {} GhostLevel=\"0\">\n<P{} Scalars=\"{}\">\n",
                                 image_attributes(grid, {{}, grid.size}), data_holder(grid),
                                 xml_escaped(names[0]));
  const auto declare = [&](const char* type, const std::string& name, int components) {
    text += fmt::format("<PDataArray type=\"{}\" Name=\"{}\" NumberOfComponents=\"{}\"/>\n", type,
                        xml_escaped(name), components);
  };
  for (const std::string& name : names) declare("Float64", name, 1);
  if (has_flow_) declare("Float64", "pressure", 1);
  if (has_flow_) declare("Float64", "velocity", 3);
  declare("UInt8", "solid", 1);
  if (has_solid_) declare("UInt8", "vtkGhostType", 1);
  text += fmt::format("</P{}>\n", data_holder(grid));
  for (int rank = 0; rank < ranks::count(); ++rank) {
    if (const auto sites = sites_of(grid, rank); product(sites.second) > 0)
      text += fmt::format("<Piece Extent=\"{}\" Source=\"{}\"/>\n", extent_text(grid, sites),
                          piece_name(stem, rank));
  }
  return text + "</PImageData>\n</VTKFile>\n";
}

void VtkPiece::write(const std::filesystem::path& folder, const std::string& stem,
                     const std::vector<std::string>& names,
                     std::vector<std::vector<double>> fields) const {
  PW_ASSERT(!names.empty() && names.size() == fields.size());
  if (split()) {
    for (std::vector<double>& field : fields) topology_->halo().fill(field);
    if (ranks::is_root()) replace_file(folder / files(stem)[0], index_text(stem, names));
  }
  if (!writes_) return;
  replace_file(folder / (split() ? piece_name(stem, ranks::self()) : files(stem)[0]),
               [&](OutputFile& file) {
                 file.append(fmt::format("{} Scalars=\"{}\">\n", opening_, xml_escaped(names[0])));
                 for (std::size_t s = 0; s < names.size(); ++s)
                   file.append(field_array(names[s], {&fields[s], 1}));
                 file.write(closing_);
               });
}

}  // namespace poreweave
