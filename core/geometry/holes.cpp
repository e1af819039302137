#include "core/geometry/holes.hpp"

#include <set>

namespace poreweave {

Box hole_for(const Box& box, const Box& outer, int dimension, double overlap, double tolerance) {
  Box hole = box;
  for (int axis = 0; axis < dimension; ++axis) {
    hole.min[axis] =
        box.min[axis] > outer.min[axis] + tolerance ? box.min[axis] + overlap : outer.min[axis];
    hole.max[axis] =
        box.max[axis] < outer.max[axis] - tolerance ? box.max[axis] - overlap : outer.max[axis];
  }
  return hole;
}

bool encloses(const Region& region, const Box& box, double tolerance) {
  const int dimension = region.mesh().dimension;
  const Box inner = box.grown(diagonal(dimension, -tolerance));
  if (!region.bounds().contains(inner.min) || !region.bounds().contains(inner.max)) return false;
  std::vector<Simplex> pieces;
  for (const Simplex& simplex : split(inner)) region.intersect(simplex, pieces);
  return total_measure(pieces) > (1 - 1e-9) * inner.volume(dimension);
}

Mesh graded_box_mesh(const Box& box, const Point& spacing, CellType type,
                     std::span<const Box> holes) {
  const int dimension = reference_cell(type).dimension;
  std::array<std::vector<double>, 3> lines;
  std::array<int, 3> counts{1, 1, 1};
  Box numbers{{}, {}};
  for (int axis = 0; axis < dimension; ++axis) {
    std::set<double> marks{box.max[axis]};
    for (const Box& hole : holes) marks.insert({hole.min[axis], hole.max[axis]});
    lines[axis] = {box.min[axis]};
    for (const double mark : marks) {
      const double from = lines[axis].back();
      const auto count = static_cast<int>(std::ceil((mark - from) / spacing[axis] * (1 - 1e-9)));
      for (int k = 1; k <= count && mark - from > 1e-9 * box.size()[axis]; ++k)
        lines[axis].push_back(std::lerp(from, mark, 1.0 * k / count));
    }
    numbers.max[axis] = counts[axis] = static_cast<int>(lines[axis].size()) - 1;
  }
  Mesh mesh = box_mesh(numbers, counts, type);
  for (Point& node : mesh.nodes) {
    for (int axis = 0; axis < dimension; ++axis) node[axis] = lines[axis][std::lround(node[axis])];
  }
  return mesh;
}

std::size_t cut_hole(Mesh& mesh, const Box& hole, double tolerance) {
  Mesh rest = mesh;
  rest.cells.clear();
  rest.cell_nodes.clear();
  const Box reach = hole.grown(diagonal(3, tolerance));
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
    if (std::ranges::all_of(mesh.nodes_of(cell),
                            [&](int node) { return reach.contains(mesh.nodes[node]); }))
      continue;
    rest.add_cell(mesh.cells[cell].type, mesh.cells[cell].order, mesh.nodes_of(cell),
                  mesh.cells[cell].group);
  }
  std::swap(mesh, rest);
  return rest.cells.size() - mesh.cells.size();
}

}  // namespace poreweave
