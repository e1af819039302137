// What a mesh file holds, whatever its format, and how that becomes a mesh.
#pragma once

#include <map>

#include "core/geometry/mesh.hpp"

namespace poreweave {

struct ElementShape {
  /// `layout` has each node's reference coordinates in halves, vertices first: "000 200 100".
  ElementShape(CellType cell, std::size_t nodes, std::string_view layout);

  CellType type;
  int order;
  /// For each node in the file's order: its index in the Lagrange basis.
  std::vector<int> places;
};

struct FileElement {
  std::size_t tag = 0;
  const ElementShape* shape = nullptr;
  std::size_t first_node = 0;
  std::optional<int> physical = {};  // an element in several groups is listed once for each
};

struct MeshContent {
  std::vector<Point> nodes;
  std::vector<FileElement> elements;
  std::vector<int> element_nodes;
  std::map<std::pair<int, int>, std::string> names;  // by dimension and physical tag
};

/// Which coincident nodes on the boundary become one.
enum class Join : std::uint8_t { parts, all, none };

struct MeshRequest {
  std::string origin;
  Join join = Join::parts;
  std::string regions = {};  // the name of the array of a .vtu that numbers the regions
};

/// Cells of the highest dimension make the mesh; those below name its boundaries. A group without a
/// name goes by its number. Throws InputError.
Mesh make_mesh(MeshContent content, const MeshRequest& request, std::vector<std::string>& notes);

}  // namespace poreweave
