// A problem's coefficients in lattice units: the one place where those units are made.
#pragma once

#include "core/lattice/outline.hpp"

namespace poreweave {

/// Times are still the user's.
struct SpeciesCoefficients {
  Expression rate;  // 1/τ
  Expression source;
  Expression initial;
  std::array<Expression, 6> side_data;  // see FaceData
};

struct LatticeCoefficients {
  int substeps = 1;
  std::array<Expression, 3> velocity;
  std::array<Expression, 6> outflow_speed;  // by side
  std::array<bool, 6> value_side{};
  std::vector<SpeciesCoefficients> species;

  // Over nodes, species and sampled times.
  double least_relaxation_time = 0;
  double greatest_relaxation_time = 0;
  double courant = 0;
  double cell_peclet = 0;
};

/// Checks ranges at the nodes, and chooses the substeps if the user did not. Throws InputError.
LatticeCoefficients lattice_coefficients(const Topology& topology, const Outline& outline,
                                         const Problem& problem, const SubdomainSettings& settings);

/// The points at which a side's data are taken.
std::vector<Point> side_points(const Outline& outline, int side);

}  // namespace poreweave
