// A steady flow in one subdomain, in the user's units.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/grid/face_flows.hpp"
#include "core/subdomain/interface.hpp"

namespace poreweave {

/// Each array is by unknown of this rank. In a mesh the velocity is Darcy's flux.
struct FlowFields {
  std::vector<double> pressure;
  std::array<std::vector<double>, 3> velocity;  // empty past the dimension
};

/// How a lattice's flow was solved.
struct FlowRegime {
  bool inertia = false;            // true for Navier-Stokes flow by lattice Boltzmann
  std::optional<double> reynolds;  // the Reynolds number of its Stokes flow, if that was solved
};

/// The pressures at which the coupling of the flow converged. The next solve starts from them.
struct FlowPressures {
  std::vector<double> interfaces;  // by interface unknown of all ranks
  std::vector<double> boundaries;  // by boundary with a flow rate
};

struct SolvedFlow {
  FlowFields fields;
  FlowRegime regime;
  /// By boundary: the volume per unit time that leaves the owned part, summed over all ranks.
  std::vector<double> fluid_rates;

  /// A lattice's flows through the faces of its pores. They sum to zero at each node. A link that
  /// leaves the box from a node on its side runs to a ghost.
  FaceFlows<double> links;
  bool fell_back = false;  // a mesh's iterations did not converge, so it was factorised
  /// The iterate of a lattice whose solver is kept between solves. See FlowSubdomain::iterate.
  std::vector<double> iterate;
  /// For a mesh, by boundary: the volume per unit time that leaves at each unknown.
  /// `leaving_covered` is the part of it that leaves where a coarser subdomain is the owner.
  std::vector<Weights> leaving;
  std::vector<Weights> leaving_covered;
};

}  // namespace poreweave
