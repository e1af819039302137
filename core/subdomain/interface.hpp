// How a subdomain meets the others, in the user's units. Flow and transport share it.
//
// Each rank has its part of each subdomain, which may be empty, and makes the same calls on it.
// Points, unknowns and weights are those of that part.
#pragma once

#include <vector>

#include "core/geometry/region.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {

/// One entry of a sparse vector.
struct Weight {
  std::size_t index = 0;
  double value = 0;
};
using Weights = std::vector<Weight>;

/// A point of the boundary that takes its value from another subdomain.
struct DirichletPoint {
  Point at;
  Point outward;
};

/// A quadrature point of the flux interface, between the part that a subdomain owns and a coarser
/// subdomain.
struct FluxPoint {
  Point at;
  Point area;       // its area times the unit normal out of the coarser subdomain
  Point link;       // the lattice link that carries the flux, in that sense; zero in a mesh
  double flow = 0;  // in a solved flow: the volume per unit time out of the coarser subdomain
};

/// A piece of the boundary that can take flux from a finer subdomain.
struct NeumannPatch : BoundaryPiece {
  double share = 1;    // the fraction of the patch that no coarser subdomain owns
  std::size_t id = 0;  // the subdomain's own number for it, for `load_weights`
  /// The patch is cut where it opens onto several subdomains. See BoundaryKinds::exact_areas.
  bool exact_area = false;
};

/// A pore's part of a side of a window. Solute enters there at the rate (Q⁺ + G) u_mesh - (Q⁻ + G)
/// u_pore, where Q = Q⁺ - Q⁻ is the face's flow and G its conductance.
struct RobinFace {
  Point at;
  int side = 0;
  double area = 0;
  double flow = 0;  // Q, the volume per unit time into the window
};

/// The places at which a subdomain takes and gives interface data. These lists set the length and
/// the order of the arrays of a step or a flow solve.
struct CouplingMesh {
  std::vector<DirichletPoint> dirichlet_points;
  std::vector<FluxPoint> flux_points;
  std::vector<NeumannPatch> patches;
  std::vector<RobinFace> robin_faces;
  std::size_t loads = 0;  // the number of entries of its Neumann data; see `load_weights`
};

class Interface {
 public:
  virtual ~Interface() = default;

  [[nodiscard]] virtual const CouplingMesh& coupling_mesh() const = 0;
  /// The weights that interpolate this rank's unknowns at a point. Divide them by their sum over
  /// all ranks. They are empty if no fluid lies within the length `reach`. If `reach` is a cell or
  /// more, a lattice gives every pore within it.
  [[nodiscard]] virtual Weights interpolation(const Point& at, double reach) const = 0;
  /// The share that each pore has of a cube of edge `width` round the point. Empty for a mesh.
  [[nodiscard]] virtual Weights pore_average(const Point& at, double width) const = 0;
  /// How an amount that enters at a point of a patch is shared among the loads.
  [[nodiscard]] virtual Weights load_weights(const NeumannPatch& patch, const Point& at) const = 0;
};

using Interfaces = std::vector<const Interface*>;  // by subdomain

template <class Subdomains>
Interfaces interfaces_of(const Subdomains& subdomains) {
  Interfaces all;
  for (const auto& subdomain : subdomains) all.push_back(&subdomain->interface());
  return all;
}

}  // namespace poreweave
