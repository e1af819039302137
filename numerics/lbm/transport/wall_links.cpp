#include "numerics/lbm/transport/wall_links.hpp"

#include "core/parallel/parallel.hpp"

namespace poreweave {
namespace {

// A wall's normal is a Gaussian mean of the voxel faces round it.
constexpr int window = 4;     // cells each way
constexpr double blur = 1.5;  // the standard deviation, in cells

bool is_pore(const Topology& topology, const Index3& site) {
  return topology.grid().is_pore(topology.folded(site));
}

int squared(const Index3& offset) {
  return offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2];
}

/// The Gaussian weight at a distance, which is given squared and in half cells.
double gaussian(int distance_squared) {
  static const auto table = [] {
    std::array<double, 256> values{};
    for (int k = 0; k < std::ssize(values); ++k) values[k] = std::exp(-k / (8 * blur * blur));
    return values;
  }();
  return table[distance_squared];
}

/// The staircase's faces round a pore, into the fluid.
class Faces {
 public:
  Faces(const Topology& topology, const Index3& site) {
    const Grid& grid = topology.grid();
    const Index3 reach{window + 1, grid.dimension > 1 ? window + 1 : 0,
                       grid.dimension > 2 ? window + 1 : 0};
    std::array<int, edge> columns{};
    for (int x = 0; x < edge; ++x)
      columns[x] = topology.folded({site[0] + x - reach[0], site[1], site[2]})[0];
    std::array<std::array<unsigned, edge>, edge> lines{};  // [z][y]: a bit for each pore along x
    for_each_index({1, 2 * reach[1] + 1, 2 * reach[2] + 1}, [&](const Index3& line) {
      const Index3 offset{0, line[1] - reach[1], line[2] - reach[2]};
      if (squared(offset) > (window + 1) * (window + 2)) return;
      Index3 near = topology.folded({site[0], site[1] + offset[1], site[2] + offset[2]});
      for (int x = 0; x < edge; ++x) {
        near[0] = columns[x];
        lines[line[2]][line[1]] |= static_cast<unsigned>(grid.is_pore(near)) << x;
      }
    });
    faces_.reserve(256);
    for_each_index({1, 2 * reach[1] + 1, 2 * reach[2] + 1}, [&](const Index3& line) {
      const auto [x, y, z] = line;
      const int room = window * (window + 1) - squared({0, y - reach[1], z - reach[2]});
      if (room < 0) return;
      const auto half = static_cast<int>(std::sqrt(room));
      const unsigned pores = lines[z][y] & ((2U << 2 * half) - 1) << (reach[0] - half);
      for (int side = 0; side < 2 * grid.dimension; ++side) {
        const Index3 next = stepped(line, side ^ 1);
        const unsigned beyond = side == 0 ? lines[z][y] << 1U : lines[next[2]][next[1]] >> next[0];
        for (unsigned walls = pores & ~beyond; walls != 0; walls &= walls - 1) {
          const Index3 at{2 * (std::countr_zero(walls) - reach[0]), 2 * (y - reach[1]),
                          2 * (z - reach[2])};
          faces_.emplace_back(stepped(at, side ^ 1), side ^ 1);
        }
      }
    });
  }

  /// The faces' mean normal near a link's middle. Faces that look the other way belong to the far
  /// side of a thin grain or throat, and are left out: first those that oppose the link, and then
  /// those that oppose the first mean.
  [[nodiscard]] Point normal(const Point& link) const {
    std::array<double, 6> weights{};  // by the side that they look to
    const Index3 step{static_cast<int>(link[0]), static_cast<int>(link[1]),
                      static_cast<int>(link[2])};
    for (const auto& [at, side] : faces_)
      weights[side] += gaussian(squared({at[0] + step[0], at[1] + step[1], at[2] + step[2]}));
    // The least cosine between a face's normal and the estimate so far, in each of two rounds.
    constexpr std::array least_cosines{-0.1, -0.7};
    constexpr double least_sum = 0.1;  // of the weighted normals; less means that they cancel
    Point normal = normalised(link);
    for (const double least : least_cosines) {
      Point sum;
      for (int side = 0; side < 6; ++side)
        sum += (dot(side_normal(side), normal) > least ? weights[side] : 0) * side_normal(side);
      if (norm(sum) > least_sum) normal = normalised(sum);
    }
    return normal;
  }

 private:
  static constexpr int edge = 2 * window + 3;

  std::vector<std::pair<Index3, int>> faces_;  // in half cells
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
  std::vector<Index3> sites;
  topology.for_each_node([&](int /*node*/, const Index3& site) { sites.push_back(site); });
  const auto add_links = [&](int node, const Index3& site, std::vector<WallLink>& links) {
    const double owned = boundary_faces.weights[node] / topology.cell_fraction(site);
    std::optional<Faces> faces;
    for (int i = 0; i < stencil.moving && owned > 0; ++i) {
      const auto& [x, y, z] = stencil.directions[i].e;
      const Topology::End end = topology.source(site, node, i);
      if (end.node != node || end.direction != i ||
          is_pore(topology, {site[0] - x, site[1] - y, site[2] - z}) ||
          !topology.grid().resolves(topology.folded({site[0] - x, site[1] - y, site[2] - z})))
        continue;
      const Point link(x, y, z);
      if (!faces) faces.emplace(topology, site);
      const double facing = std::max(0.0, dot(link, faces->normal(link)));
      const double width = i < 2 * stencil.dimension
                               ? topology.link_width(site, i / 2) / topology.cell_fraction(site)
                               : 1;
      links.push_back(
          {static_cast<std::uint32_t>(node), i,
           owned * width * 2 * stencil.directions[i].odd * facing,
           topology.grid().mineral_at(topology.folded({site[0] - x, site[1] - y, site[2] - z}))});
    }
  };
  constexpr std::size_t run = 1024;
  std::vector<std::vector<WallLink>> runs((sites.size() + run - 1) / run);
  parallel_for(runs.size(), 4, [&](std::size_t k) {
    for (std::size_t node = k * run; node < std::min(sites.size(), (k + 1) * run); ++node)
      add_links(static_cast<int>(node), sites[node], runs[k]);
  });
  std::vector<WallLink> all;
  for (const std::vector<WallLink>& links : runs) all.insert(all.end(), links.begin(), links.end());
  return all;
}

}  // namespace poreweave
