#include "numerics/upscaling/block_calibration.hpp"

#include "core/assert.hpp"
#include "core/geometry/point.hpp"
#include "numerics/linalg/laplace_solver.hpp"

namespace poreweave {
namespace {

/// Finite volumes round the corners of cells that divide the blocks. Each rank has all of it.
class BlockContinuum {
 public:
  BlockContinuum(const Blocks& blocks, int dimension, int cells)
      : blocks_(blocks), dimension_(dimension) {
    for (int axis = 0; axis < 3; ++axis) {
      parts_[axis] = axis < dimension ? cells : 1;
      cells_[axis] = blocks.counts[axis] * parts_[axis];
      corners_[axis] = axis < dimension ? cells_[axis] + 1 : 1;
    }
  }

  /// By layer of blocks: the conductivity that it has between two ends of given pressure.
  [[nodiscard]] std::vector<double> layer_conductivities(const Conductivities& values,
                                                         int axis) const {
    const double unit = std::ranges::max(values[axis]);
    Conductivities links;  // by axis and lower corner
    for (std::vector<double>& each : links) each.resize(product(corners_));
    for_each_edge(values,
                  [&](std::size_t /*block*/, int along, const Index3& corner, double conductance) {
                    links[along][flatten(corner, corners_)] += conductance / unit;
                  });
    const std::vector<double> pressure = solve(links, axis);
    std::vector<double> works(blocks_.counts[axis]);
    for_each_edge(values,
                  [&](std::size_t block, int along, const Index3& corner, double conductance) {
                    const double drop = pressure[flatten(corner, corners_)] -
                                        pressure[flatten(stepped(corner, 2 * along), corners_)];
                    works[unflatten(block, blocks_.counts)[axis]] += conductance * drop * drop;
                  });
    const double rate = std::reduce(works.begin(), works.end());  // under a unit drop
    const double area = static_cast<double>(product(blocks_.size)) / blocks_.size[axis];
    for (int layer = 0; layer < std::ssize(works); ++layer) {
      Index3 block{};
      block[axis] = layer;
      works[layer] =
          rate * rate / works[layer] * blocks_.size_of(flatten(block, blocks_.counts))[axis] / area;
    }
    return works;
  }

 private:
  /// Calls `visit(block, axis, lower corner, conductance)` for each edge of each cell.
  template <class Visit>
  void for_each_edge(const Conductivities& values, const Visit& visit) const {
    for_each_index(cells_, [&](const Index3& cell) {
      const std::size_t block =
          flatten({cell[0] / parts_[0], cell[1] / parts_[1], cell[2] / parts_[2]}, blocks_.counts);
      const Index3 size = blocks_.size_of(block);
      const double volume =
          static_cast<double>(product(size)) / static_cast<double>(product(parts_));
      for (int along = 0; along < dimension_; ++along) {
        Index3 edges{2, 2, dimension_ - 1};
        edges[along] = 1;
        const double conductance = values[along][block] * volume /
                                   static_cast<double>(product(edges)) /
                                   std::pow(1.0 * size[along] / parts_[along], 2);
        for_each_index(cell, edges,
                       [&](const Index3& corner) { visit(block, along, corner, conductance); });
      }
    });
  }

  /// The pressure by corner, which falls from 1 at the lower end of the axis to 0 at the upper.
  [[nodiscard]] std::vector<double> solve(const Conductivities& links, int axis) const {
    const auto is_end = [&](const Index3& corner) {
      return corner[axis] == 0 || corner[axis] == cells_[axis];
    };
    GraphLaplacian matrix;
    matrix.split = false;
    matrix.halo.own = product(corners_);
    std::vector<double> source;
    for_each_index(corners_, [&](const Index3& corner) {
      double& diagonal = matrix.diagonal.emplace_back(is_end(corner) ? 1 : 0);
      double& load = source.emplace_back(corner[axis] == 0 ? 1 : 0);
      for (int direction = 0; direction < 2 * dimension_ && !is_end(corner); ++direction) {
        const Index3 other = stepped(corner, direction);
        if (other[direction / 2] < 0 || other[direction / 2] == corners_[direction / 2]) continue;
        const double link = links[direction / 2][flatten(std::min(corner, other), corners_)];
        if (is_end(other)) {
          diagonal += link;
          load += other[axis] == 0 ? link : 0;
        } else {
          matrix.neighbours.push_back(static_cast<int>(flatten(other, corners_)));
          matrix.weights.push_back(static_cast<float>(link));
        }
      }
      matrix.first.push_back(matrix.neighbours.size());
    });
    std::vector<double> pressure;
    constexpr double tolerance = 1e-8;  // absolute: the drop and the greatest conductivity are 1
    LaplaceSolver(std::move(matrix)).solve(source, pressure, tolerance);
    return pressure;
  }

  const Blocks& blocks_;
  int dimension_;
  Index3 parts_{};  // of a block
  Index3 cells_{};
  Index3 corners_{};
};

std::vector<double> layer_means(const Blocks& blocks, std::span<const double> values, int axis) {
  std::vector<double> means(blocks.counts[axis]);
  const double area = static_cast<double>(product(blocks.size)) / blocks.size[axis];
  for (std::size_t block = 0; block < values.size(); ++block) {
    const Index3 size = blocks.size_of(block);
    means[unflatten(block, blocks.counts)[axis]] +=
        values[block] * static_cast<double>(product(size)) / size[axis] / area;
  }
  return means;
}

}  // namespace

Conductivities calibrated(const Blocks& blocks, Conductivities given, int dimension, int cells) {
  PW_ASSERT(cells >= 1);
  Conductivities wanted;  // by axis and layer; empty where no path crosses
  double greatest = 0;
  for (int axis = 0; axis < dimension; ++axis) {
    PW_ASSERT(given[axis].size() == blocks.properties.size());
    greatest = std::max(greatest, std::ranges::max(given[axis]));
    if (std::ranges::max(given[axis]) > 0) wanted[axis] = layer_means(blocks, given[axis], axis);
  }
  // A block that carries the flow along one axis lets some of it turn aside: it conducts along each
  // axis by this share of its best, up to its layer's mean.
  constexpr double sideways_share = 0.1;
  // No block is sealed, or the continuum's matrix could be singular.
  constexpr double least_of_layer = 1e-3;     // of the mean in the block's layer
  constexpr double least_of_greatest = 1e-8;  // of the greatest value of any block
  for (std::size_t block = 0; block < blocks.properties.size(); ++block) {
    double best = 0;
    for (int axis = 0; axis < dimension; ++axis) best = std::max(best, given[axis][block]);
    for (int axis = 0; axis < dimension; ++axis) {
      const double mean =
          wanted[axis].empty() ? 0 : wanted[axis][unflatten(block, blocks.counts)[axis]];
      given[axis][block] = std::max({given[axis][block], std::min(sideways_share * best, mean),
                                     least_of_layer * mean, least_of_greatest * greatest});
    }
  }
  const BlockContinuum continuum(blocks, dimension, cells);
  constexpr int most_rounds = 12;
  constexpr double settled_change = 2e-3;  // relative, of any layer's conductivity in one round
  double change = 1;
  for (int round = 0; round < most_rounds && change > settled_change; ++round) {
    change = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      if (wanted[axis].empty()) continue;
      const std::vector<double> found = continuum.layer_conductivities(given, axis);
      for (std::size_t block = 0; block < given[axis].size(); ++block) {
        const int layer = unflatten(block, blocks.counts)[axis];
        const double factor = std::clamp(wanted[axis][layer] / found[layer], 0.5, 2.0);
        given[axis][block] *= factor;
        change = std::max(change, std::abs(factor - 1));
      }
    }
  }
  return given;
}

}  // namespace poreweave
