// A steady flow in one subdomain, in the user's units.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/grid/face_flows.hpp"
#include "core/subdomain/interface.hpp"

namespace poreweave {

/// By unknown. In a mesh the velocity is Darcy's flux.
struct FlowFields {
  std::vector<double> pressure;
  std::array<std::vector<double>, 3> velocity;  // empty past the dimension
};

/// How a lattice's flow was solved.
struct FlowRegime {
  bool inertia = false;            // by lattice Boltzmann, and not as Stokes flow
  std::optional<double> reynolds;  // of its Stokes flow, if that was found
};

/// What an iteration over subdomains has found, and the next one starts from.
struct FlowPressures {
  std::vector<double> interfaces;
  std::vector<double> boundaries;  // by boundary with a flow rate
};

struct SolvedFlow {
  FlowFields fields;
  FlowRegime regime;
  std::vector<double>
      fluid_rates;  // by boundary: out of the part that the subdomain owns, on all ranks

  /// A lattice's. They sum to zero at each node. One that leaves the box from a node on its side
  /// runs to a ghost.
  FaceFlows<double> links;
  bool fell_back = false;  // a mesh's iterations did not converge, so it was factorised
  /// A lattice's, if it lasts: see FlowSubdomain::iterate.
  std::vector<double> iterate;
  /// A mesh's, by boundary: the volume that leaves at each unknown, in all and in the covered part.
  std::vector<Weights> leaving;
  std::vector<Weights> leaving_covered;
};

}  // namespace poreweave
