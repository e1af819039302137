// A steady flow in one subdomain, in the user's units.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/subdomain/interface.hpp"

namespace poreweave {

/// By unknown. In a mesh the velocity is Darcy's flux.
struct FlowFields {
  std::vector<double> pressure;
  std::array<std::vector<double>, 3> velocity;  // empty past the dimension
};

struct SolvedFlow {
  FlowFields fields;
  std::vector<double>
      fluid_rates;  // by boundary: out of the part that the subdomain owns, on all ranks

  /// A lattice's, [direction along an axis][node]: the speed at which fluid leaves over each link.
  /// They sum to zero at each node. One that leaves the box from a node on its face runs to a
  /// ghost.
  std::vector<double> links;
  std::optional<double> permeability;  // a lattice's, along the mean flow

  /// A mesh's, by boundary: the volume that leaves at each unknown, in all and in the covered part.
  std::vector<Weights> leaving;
  std::vector<Weights> leaving_covered;

  /// A lattice's, of which this rank has that many nodes.
  void serialize_split(Archive& archive, std::size_t nodes, int dimension) {
    archive(fluid_rates, permeability);
    const auto serialize_rows = [&](std::vector<double>& values, std::size_t rows) {
      values.resize(rows * nodes);
      for (std::size_t row = 0; row < rows; ++row)
        archive.split(std::span(values).subspan(row * nodes, nodes));
    };
    serialize_rows(fields.pressure, 1);
    for (int axis = 0; axis < dimension; ++axis) serialize_rows(fields.velocity[axis], 1);
    serialize_rows(links, 2UL * dimension);
  }
};

}  // namespace poreweave
