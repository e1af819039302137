#include "core/geometry/holes.hpp"

#include <set>

#include "core/tolerances.hpp"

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
  return total_measure(pieces) > (1 - rounding_margin) * inner.volume(dimension);
}

Mesh graded_box_mesh(const Box& box, const Point& spacing, CellType type,
                     std::span<const Box> holes) {
  const int dimension = reference_cell(type).dimension;
  std::array<std::vector<double>, 3> lines;
  std::array<int, 3> counts{1, 1, 1};
  Box numbers{{}, {}};
  for (int axis = 0; axis < dimension; ++axis) {
    std::set<double> marks{box.max[axis]};
    for (const Box& hole : holes)
      marks.insert({box.clamp(hole.min)[axis], box.clamp(hole.max)[axis]});
    lines[axis].assign(1, box.min[axis]);
    for (const double mark : marks) {
      const double from = lines[axis].back();
      const auto count = static_cast<int>(parts_needed((mark - from) / spacing[axis]));
      for (int k = 1; k <= count && mark - from > rounding_margin * box.size()[axis]; ++k)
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

bool lies_in(const Mesh& mesh, std::size_t cell, const Box& hole, double tolerance) {
  const Box reach = hole.grown(diagonal(3, tolerance));
  return std::ranges::all_of(mesh.nodes_of(cell),
                             [&](int node) { return reach.contains(mesh.nodes[node]); });
}

// The outside of a hole is cut into disjoint regions: beyond each side in turn, and within the
// sides before it.
std::optional<std::vector<Simplex>> outside_of(std::span<const Box> holes,
                                               std::vector<Simplex> simplices, int dimension) {
  const double before = total_measure(simplices);
  for (const Box& hole : holes) {
    std::vector<Simplex> parts;
    for (const Simplex& simplex : simplices) {
      if (!hole.meets(simplex.bounds())) {
        parts.push_back(simplex);
        continue;
      }
      std::vector<HalfSpace> region;
      for (const HalfSpace& side : half_spaces(hole, dimension)) {
        region.push_back({-1 * side.normal, -side.offset});
        clip(simplex, region, parts);
        region.back() = side;
      }
    }
    simplices = std::move(parts);
  }
  // Clipping along a side leaves parts that have only a rounding error's share of the measure.
  constexpr double sliver_share = 1e-12;
  std::erase_if(simplices,
                [&](const Simplex& part) { return part.measure() < sliver_share * before; });
  if (total_measure(simplices) > (1 - rounding_margin) * before) return std::nullopt;
  return simplices;
}

}  // namespace poreweave
