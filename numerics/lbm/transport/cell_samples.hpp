// Where a lattice takes a field whose mean over a cell is not its value at the node.
#pragma once

#include "core/expression/subcell.hpp"
#include "core/grid/topology.hpp"

namespace poreweave {

/// The mean is `factor` times the value at a point. That holds at all times, unless parts of the
/// field within the cell follow different courses.
struct CellSample {
  Point at;
  double factor = 1;
};

using CellSamples = std::map<std::size_t, CellSample>;  // by node

/// For a run that ends at `end`.
CellSamples cell_samples(const Topology& topology, const Expression& field,
                         const Subdivisions& subdivisions, double end);

/// The node's own if it has one, or else its position.
inline CellSample sample_at(const CellSamples& samples, std::size_t node, const Point& position) {
  const auto found = samples.find(node);
  return found != samples.end() ? found->second : CellSample{position};
}

}  // namespace poreweave
