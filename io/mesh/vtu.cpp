#include "io/mesh/vtu.hpp"

#include <fmt/format.h>

#include "io/mesh/vtk_arrays.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// The shape of one of VTK's cell types, or null for a type that cannot be used.
const ElementShape* vtk_shape(double type, double nodes) {
  using enum CellType;
  constexpr std::string_view line = "000 200 100";
  constexpr std::string_view tri = "000 200 020 100 110 010";
  constexpr std::string_view quad = "000 200 220 020 100 210 120 010 110";
  constexpr std::string_view tet = "000 200 020 002 100 110 010 001 101 011";
  constexpr std::string_view voxel = "000 200 020 220 002 202 022 222";
  constexpr std::string_view hex =
      "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 "
      "011 211 101 121 110 112 111";
  constexpr std::string_view wedge =
      "000 200 020 002 202 022 100 110 010 102 112 012 001 201 021 101 111 011";
  constexpr std::string_view peak = "000 200 220 020 002 100 210 120 010 001 101 111 011";
  static const std::map<double, ElementShape> shapes{
      {1, {point, 1, line}},         {3, {interval, 2, line}},       {21, {interval, 3, line}},
      {5, {triangle, 3, tri}},       {22, {triangle, 6, tri}},       {8, {quadrilateral, 4, voxel}},
      {9, {quadrilateral, 4, quad}}, {23, {quadrilateral, 8, quad}}, {28, {quadrilateral, 9, quad}},
      {10, {tetrahedron, 4, tet}},   {24, {tetrahedron, 10, tet}},   {11, {hexahedron, 8, voxel}},
      {12, {hexahedron, 8, hex}},    {25, {hexahedron, 20, hex}},    {29, {hexahedron, 27, hex}},
      {13, {prism, 6, wedge}},       {26, {prism, 15, wedge}},       {32, {prism, 18, wedge}},
      {14, {pyramid, 5, peak}},      {27, {pyramid, 13, peak}}};
  constexpr double polygon = 7;
  if (type == polygon) type = nodes == 3 ? 5 : 9;
  const auto found = shapes.find(std::isnan(type) ? 0 : type);
  return found != shapes.end() && static_cast<double>(found->second.places.size()) == nodes
             ? &found->second
             : nullptr;
}

pugi::xml_node array_named(const pugi::xml_node& parent, const std::string& name) {
  return parent.find_child_by_attribute("DataArray", "Name", name.c_str());
}

/// The cell array that numbers the regions: the `wanted` one, or else the one that meshio,
/// OpenGeoSys or Gmsh writes, or else the only array of whole numbers.
pugi::xml_node regions_of(const VtkArrays& file, const pugi::xml_node& data,
                          const std::string& wanted) {
  std::vector<std::string> names;
  for (const pugi::xml_node& array : data.children("DataArray")) {
    const std::string name = array.attribute("Name").as_string();
    if (!wanted.empty() || (std::string_view(array.attribute("type").as_string()).find("Int") !=
                                std::string_view::npos &&
                            !name.starts_with("vtk") && !name.starts_with("gmsh:") &&
                            array.attribute("NumberOfComponents").as_int(1) == 1))
      names.push_back(name);
  }
  if (!wanted.empty()) {
    if (!array_named(data, wanted))
      file.fail(fmt::format("its cells have no array \"{}\"; {}", wanted, advice(wanted, names)));
    return array_named(data, wanted);
  }
  for (const char* name : {"gmsh:physical", "MaterialIDs", "CellEntityIds"}) {
    if (array_named(data, name)) return array_named(data, name);
  }
  return names.size() == 1 ? array_named(data, names[0]) : pugi::xml_node();
}

void read_piece(const VtkArrays& file, const pugi::xml_node& piece, const MeshRequest& request,
                MeshContent& content) {
  const double points = std::max(0.0, piece.attribute("NumberOfPoints").as_double());
  const double cells = std::max(0.0, piece.attribute("NumberOfCells").as_double());
  const std::size_t first_point = content.nodes.size();
  const std::vector<double> coordinates =
      file.numbers(piece.child("Points").child("DataArray"), 3 * points);
  for (std::size_t k = 0; k + 2 < coordinates.size(); k += 3) {
    if (!std::isfinite(norm(
            content.nodes.emplace_back(coordinates[k], coordinates[k + 1], coordinates[k + 2]))))
      file.fail(fmt::format("point {} has a coordinate that is not finite", k / 3));
  }
  const std::vector<double> types = file.numbers(array_named(piece.child("Cells"), "types"), cells);
  const std::vector<double> ends =
      file.numbers(array_named(piece.child("Cells"), "offsets"), cells);
  const std::vector<double> nodes = file.numbers(array_named(piece.child("Cells"), "connectivity"));
  const pugi::xml_node numbering = regions_of(file, piece.child("CellData"), request.regions);
  const std::vector<double> regions =
      numbering ? file.numbers(numbering, cells) : std::vector<double>{};
  for (std::size_t cell = 0, next = 0; cell < types.size(); ++cell) {
    const double count = ends[cell] - static_cast<double>(next);
    FileElement element{content.elements.size(), vtk_shape(types[cell], count),
                        content.element_nodes.size()};
    if (element.shape == nullptr || ends[cell] > static_cast<double>(nodes.size())) {
      file.fail(fmt::format(
          "cell {} is of VTK's type {:g}, with {:g} points, which is damaged or cannot be used; "
          "ParaView's Tetrahedralize splits polygons and polyhedra",
          cell, types[cell], count));
    }
    for (const double node : std::span(nodes).subspan(next, element.shape->places.size())) {
      if (std::isnan(node) || node < 0 || node + 1 > points)
        file.fail(fmt::format("cell {} has point {:g}, which is not listed", cell, node));
      content.element_nodes.push_back(
          static_cast<int>(first_point + static_cast<std::size_t>(node)));
    }
    next += element.shape->places.size();
    constexpr double largest_region = 2e9;  // fits an int
    if (numbering &&
        (std::abs(regions[cell]) >= largest_region || regions[cell] != std::round(regions[cell])))
      file.fail(fmt::format("cell {} has the region {:g}, which is not a whole number", cell,
                            regions[cell]));
    if (numbering) element.physical = static_cast<int>(regions[cell]);
    content.elements.push_back(element);
  }
}

}  // namespace

MeshContent parse_vtu(std::string bytes, const MeshRequest& request) {
  const VtkArrays file(std::move(bytes), request.origin);
  const pugi::xml_node grid = file.root().child("UnstructuredGrid");
  if (!grid)
    file.fail(
        "it is not an unstructured grid; in ParaView, apply Append Datasets and save that as .vtu");
  MeshContent content;
  for (const pugi::xml_node& piece : grid.children("Piece"))
    read_piece(file, piece, request, content);
  return content;
}

}  // namespace poreweave
