// A problem's coefficients in lattice units: the one place where those units are made.
#pragma once

#include "core/problem.hpp"
#include "core/state.hpp"
#include "numerics/lbm/boundary_faces.hpp"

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
  double substep = 0;  // its length, in the user's units
  std::array<Expression, 3> velocity;
  std::array<Expression, 6> outflow_speed;  // by side
  std::array<bool, 6> value_side{};
  // In a solved flow, in place of the speeds above. The last two are by outer face: see FaceData.
  std::shared_ptr<const SolvedFlow> flow;
  double flow_scale = 0;  // from the user's speeds to the lattice's
  std::vector<double> outflow;
  std::vector<double> intake;
  std::vector<SpeciesCoefficients> species;

  // Over nodes, species and sampled times.
  double least_relaxation_time = 0;
  double greatest_relaxation_time = 0;
  double courant = 0;
  double cell_peclet = 0;
};

/// Checks ranges at the nodes, and chooses the substeps if the user did not. Throws InputError.
LatticeCoefficients lattice_coefficients(const Topology& topology,
                                         const BoundaryFaces& boundary_faces,
                                         const Problem& problem, const LatticeSettings& settings,
                                         const SubdomainState& state);

/// The points at which a side's data are taken.
std::vector<Point> side_points(const BoundaryFaces& boundary_faces, int side);

}  // namespace poreweave
