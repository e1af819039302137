// What a Gmsh file holds, whatever its version, and how that becomes a mesh.
#pragma once

#include <map>

#include "core/geometry/mesh.hpp"

namespace poreweave {

struct ElementShape {
  CellType type;
  int order;
  /// In Gmsh's order, the node of the Lagrange basis that each of its nodes is.
  std::vector<int> places;
};

/// Null for a type that cannot be used.
const ElementShape* gmsh_shape(int type);

struct FileElement {
  std::size_t tag = 0;
  const ElementShape* shape = nullptr;
  std::size_t first_node = 0;
  int physical = 0;  // 0 for none; an element in several groups is listed once for each
};

struct MeshContent {
  std::vector<Point> nodes;
  std::vector<FileElement> elements;
  std::vector<int> element_nodes;
  std::map<std::pair<int, int>, std::string> names;  // by dimension and physical tag
};

/// Throws InputError.
Mesh make_mesh(MeshContent content, const std::string& origin);

}  // namespace poreweave
