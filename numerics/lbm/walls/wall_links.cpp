#include "numerics/lbm/walls/wall_links.hpp"

namespace poreweave {
namespace {

constexpr int window = 4;     // cells each way
constexpr double blur = 1.5;  // the standard deviation, in cells

bool is_pore(const Topology& topology, const Index3& site) {
  return topology.grid().is_pore(topology.folded(site));
}

/// The staircase's faces round a pore, into the fluid.
class Faces {
 public:
  Faces(const Topology& topology, const Index3& site) {
    const int dimension = topology.grid().dimension;
    Index3 extent{1, 1, 1};
    std::fill_n(extent.begin(), dimension, 2 * window + 1);
    for_each_index(extent, [&](Index3 near) {
      Point offset;
      for (int axis = 0; axis < dimension; ++axis) {
        offset[axis] = near[axis] - window;
        near[axis] += site[axis] - window;
      }
      if (dot(offset, offset) > window * (window + 1) || !is_pore(topology, near)) return;
      for (int side = 0; side < 2 * dimension; ++side) {
        if (!is_pore(topology, stepped(near, side ^ 1)))
          faces_.emplace_back(offset + 0.5 * side_normal(side), side ^ 1);
      }
    });
  }

  /// Their mean near a link's middle. Those that look the other way belong to the far side of a
  /// thin grain or throat, and are left out: first as the link tells, and then as that mean does.
  [[nodiscard]] Point normal(const Point& link) const {
    std::array<double, 6> weights{};  // by the side that they look to
    for (const auto& [at, side] : faces_)
      weights[side] += std::exp(-dot(at + 0.5 * link, at + 0.5 * link) / (2 * blur * blur));
    Point normal = normalised(link);
    for (const double least : {-0.1, -0.7}) {
      Point sum;
      for (int side = 0; side < 6; ++side)
        sum += (dot(side_normal(side), normal) > least ? weights[side] : 0) * side_normal(side);
      if (norm(sum) > 0.1) normal = normalised(sum);
    }
    return normal;
  }

 private:
  std::vector<std::pair<Point, int>> faces_;
};

}  // namespace

double smooth_wall_area(const Topology& topology, const Index3& site) {
  const Faces faces(topology, site);
  double area = 0;
  for (int side = 0; side < 2 * topology.grid().dimension; ++side) {
    const Point link = side_normal(side ^ 1);
    if (!is_pore(topology, stepped(site, side ^ 1)))
      area += std::max(0.0, dot(link, faces.normal(link)));
  }
  return area;
}

// A wall of normal n is crossed by |e·n| links of a direction an area, and Σ 2 odd (e·n)² is 1.
std::vector<WallLink> find_wall_links(const Topology& topology,
                                      const BoundaryFaces& boundary_faces) {
  const Stencil& stencil = topology.stencil();
  std::vector<WallLink> links;
  topology.for_each_node([&](int node, const Index3& site) {
    const double owned = boundary_faces.weights[node] / topology.cell_fraction(site);
    std::optional<Faces> faces;
    for (int i = 0; i < stencil.moving && owned > 0; ++i) {
      const auto& [x, y, z] = stencil.directions[i].e;
      const Topology::End end = topology.source(site, node, i);
      if (end.node != node || end.direction != i ||
          is_pore(topology, {site[0] - x, site[1] - y, site[2] - z}))
        continue;
      const Point link(x, y, z);
      if (!faces) faces.emplace(topology, site);
      const double facing = std::max(0.0, dot(link, faces->normal(link)));
      const double width = i < 2 * stencil.dimension
                               ? topology.link_width(site, i / 2) / topology.cell_fraction(site)
                               : 1;
      links.push_back({static_cast<std::uint32_t>(node), i,
                       owned * width * 2 * stencil.directions[i].odd * facing});
    }
  });
  return links;
}

}  // namespace poreweave
