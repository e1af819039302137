// All that a lattice's engine is built from, as plain data on the host.
#pragma once

#include "core/subdomain/subdomain.hpp"
#include "numerics/lbm/transport/coefficients.hpp"
#include "numerics/lbm/transport/reactions.hpp"
#include "numerics/lbm/transport/suspended.hpp"

namespace poreweave {

/// An engine keeps a reference to its plan, so the plan must outlive it. `make_plan` comes first,
/// and the owner then sets the donors and the start time. New pores take `update_geometry` and then
/// `update_coefficients`; a new flow or step takes only the second. See LatticeEngine for when.
struct LatticePlan {
  const LatticeSettings& settings;
  const Mechanism& mechanism;
  Topology topology;
  BoundaryFaces boundary_faces;
  LatticeCoefficients coefficients;
  std::vector<std::uint32_t> donors;  // the nodes whose values other subdomains read
  std::vector<WallLink> walls;        // if any reaction is on them
  double start_time = 0;              // of its initial state
  bool restores = false;              // its steps may be taken again
  bool has_penalty = false;  // on its interface links, where there is a flow; see PenaltyPass
  bool is_window = false;    // it meets its mesh at Robin faces, and has no interface links
  /// Fast reactions among species that diffuse alike need only act at the end of a coupling step:
  /// their invariants move as inert species do.
  bool reacts_each_substep = false;
  bool is_steady = false;  // its fields are only held, and solved for by finite volumes
  std::vector<std::size_t> limited_together = {};  // see TransportProblem::limiter_groups

  /// The length of a NodeRow. A steady lattice has no populations.
  [[nodiscard]] std::size_t row_length() const {
    return NodeRow::first_direction + (is_steady ? 0 : topology.stencil().moving);
  }
  [[nodiscard]] bool reacts(std::size_t species) const {
    return std::ranges::count(mechanism.species(), species) > 0;
  }
  [[nodiscard]] bool reads_bounds() const {
    return coefficients.limited || (has_penalty && !boundary_faces.interface_links.empty() &&
                                    settings.stabilization == Stabilization::automatic);
  }
  [[nodiscard]] bool shares_limiter() const {
    return coefficients.limited && limited_together.size() > 1;
  }
  [[nodiscard]] bool equilibrates(std::size_t species) const {
    return mechanism.network().has_fast() && reacts(species);
  }
  [[nodiscard]] bool has_reaction_source(std::size_t species) const {
    return reacts_each_substep && reacts(species);
  }
};

/// The plan has no donors and no start time yet. All ranks call this together, as they do the
/// functions below. Throws InputError.
LatticePlan make_plan(const TransportProblem& problem, const RunConditions& run,
                      const LatticeState& state, const OverlapGeometry& overlap);

/// Finds the topology, the faces and the wall links of the state's new pores. The plan's
/// coefficients are then out of date. Throws InputError.
void update_geometry(LatticePlan& plan, const TransportProblem& problem, const RunConditions& run,
                     const LatticeState& state, const OverlapGeometry& overlap);
/// Finds the coefficients for the state's flow and the run's clock. See lattice_coefficients for
/// `substeps`.
void update_coefficients(LatticePlan& plan, const TransportProblem& problem,
                         const RunConditions& run, const LatticeState& state,
                         std::optional<int> substeps = std::nullopt);

Description describe(const LatticePlan& plan);

}  // namespace poreweave
