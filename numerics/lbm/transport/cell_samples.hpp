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

/// A sample for each of this rank's nodes whose cell is subdivided. Its point is the field's peak
/// in the cell, at the time up to `end` when the field is largest there.
CellSamples cell_samples(const Topology& topology, const Expression& field,
                         const Subdivisions& subdivisions, double end);

/// The node's sample if it has one, or else its position with a factor of 1.
inline CellSample sample_at(const CellSamples& samples, std::size_t node, const Point& position) {
  const auto found = samples.find(node);
  return found != samples.end() ? found->second : CellSample{position};
}

}  // namespace poreweave
