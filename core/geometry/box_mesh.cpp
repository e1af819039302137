#include "core/geometry/indices.hpp"
#include "core/geometry/mesh.hpp"

namespace poreweave {

Mesh box_mesh(const Box& box, const std::array<int, 3>& counts, CellType type) {
  Mesh mesh;
  mesh.dimension = reference_cell(type).dimension;
  Index3 cells{1, 1, 1};
  Index3 nodes{1, 1, 1};
  for (int axis = 0; axis < mesh.dimension; ++axis) {
    cells[axis] = counts[axis];
    nodes[axis] = counts[axis] + 1;
  }
  for_each_index(nodes, [&](const Index3& index) {
    Point& x = mesh.nodes.emplace_back();
    for (int axis = 0; axis < mesh.dimension; ++axis) {
      x[axis] = std::lerp(box.min[axis], box.max[axis], 1.0 * index[axis] / cells[axis]);
    }
  });
  std::vector<int> corners(1U << static_cast<unsigned>(mesh.dimension));
  std::vector<int> vertices(mesh.dimension + 1);
  for_each_index(cells, [&](const Index3& index) {
    for (int k = 0; k < std::ssize(corners); ++k) {
      corners[k] = static_cast<int>(
          flatten({index[0] + k % 2, index[1] + k / 2 % 2, index[2] + k / 4}, nodes));
    }
    if (!reference_cell(type).simplex) {
      mesh.add_cell(type, 1, corners);
      return;
    }
    for (const auto& path : simplex_vertices(tensor_type(mesh.dimension))) {
      std::ranges::transform(path, vertices.begin(), [&](int k) { return corners[k]; });
      mesh.add_cell(type, 1, vertices);
    }
  });
  return mesh;
}

}  // namespace poreweave
