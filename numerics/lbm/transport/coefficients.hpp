// A problem's coefficients in lattice units: the one place where those units are made.
#pragma once

#include "core/expression/time_quadrature.hpp"
#include "core/problem/transport_problem.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "numerics/lbm/boundary_faces.hpp"
#include "numerics/lbm/transport/cell_samples.hpp"

namespace poreweave {

/// See SorptionView.
struct SorptionCoefficients {
  Isotherm isotherm;
  Expression capacity;
  Expression approach = 1;
  Expression decayed;
  bool is_kinetic = false;
};

/// The expressions give values in lattice units, but take positions and times in the user's.
struct SpeciesCoefficients {
  Expression rate;  // 1/τ
  Expression source;
  Expression initial;
  CellSamples source_samples;
  CellSamples initial_samples;
  std::vector<Expression> outer_data;                           // by patch; see FaceData
  std::vector<double> conductances;                             // by Robin face: G
  std::optional<SorptionCoefficients> sorption = std::nullopt;  // unless the species is plain
  bool mobile = true;
};

struct LatticeCoefficients {
  Clock clock;
  std::vector<bool> recirculates;  // see RunConditions
  int substeps = 1;                // of an exchange
  double substep = 0;              // its length, in the user's units
  /// The retardation factor that all species share. It slows the lattice's time, and multiplies its
  /// amounts.
  double retardation = 1;
  std::array<Expression, 3> velocity;  // cells a substep, as are all speeds below
  // By outer patch.
  std::vector<Expression> outflow_speed;
  std::vector<bool> takes_value;
  std::vector<double> robin_speeds;  // by Robin face, inward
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
  double default_courant = 0;  // the most that it is, unless the substeps are given
  double cell_peclet = 0;
  bool limited = false;  // see limiter.hpp

  /// A quadrature rule for the mean over the substep that is centred on `t`. It is the single point
  /// `t`, unless one of the `terms` jumps or pulses in that substep.
  [[nodiscard]] std::vector<TimePoint> rule_round(std::span<const Expression> terms,
                                                  double t) const {
    const double from = std::max(0.0, t - substep / 2);
    return is_abrupt(terms, from, t + substep / 2) ? time_quadrature(terms, from, t + substep / 2)
                                                   : std::vector{TimePoint{t, 1}};
  }
};

/// Checks ranges at the nodes, and chooses the substeps if the user did not. `substeps`, of one
/// exchange, overrides both. Throws InputError.
LatticeCoefficients lattice_coefficients(const Topology& topology,
                                         const BoundaryFaces& boundary_faces,
                                         const TransportProblem& problem, const RunConditions& run,
                                         const LatticeState& state,
                                         std::optional<int> substeps = std::nullopt);

}  // namespace poreweave
