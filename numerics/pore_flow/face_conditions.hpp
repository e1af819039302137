// The flow's boundary condition at each of a lattice's open faces.
#pragma once

#include <functional>

#include "core/problem/flow_problem.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "numerics/lbm/boundary_faces.hpp"

namespace poreweave {

/// What drives the flow at an open face.
struct FaceCondition {
  enum class Kind : std::uint8_t { interface, pressure, velocity };
  Kind kind = Kind::interface;
  std::uint32_t node = 0;
  int side = 0;
  double area = 0;         // in cell faces
  double conductance = 0;  // of an interface: the speed of the inflow for a unit of pressure
  /// How far beyond the face the velocity along it falls to `velocity`, in cells.
  double slip_length = HUGE_VAL;
  int boundary = -1;  // of the problem, on an outer face
  double pressure = 0;
  Point velocity;
};

struct FlowSetting {
  const Topology& topology;  // of any stencil
  const BoundaryFaces& boundary_faces;
  const FlowProblem& problem;
  std::vector<FaceCondition> conditions;  // by OpenFace::datum
  Point body_force;                       // the fall of pressure a length, along periodic axes
  /// The solid's cells are samples of a smooth shape, and not an image's cubes.
  bool smooth_walls = topology.grid().has_smooth_walls();
};

/// A bit for each side of the box that has a pressure or an interface on it, on any rank.
unsigned open_sides(const FlowSetting& setting);

/// The pores' volume over the area of their walls' faces, in cells.
double hydraulic_radius(const FlowSetting& setting);

/// The permeability along an axis, in a coarser continuum that holds the point, if there is one.
using PermeabilityAt = std::function<std::optional<double>(const Point&, int axis)>;

/// Each Dirichlet point is moved outwards by the length L of its Robin condition. Throws
/// InputError, naming `origin`.
FlowSetting flow_setting(const Topology& topology, BoundaryFaces& boundary_faces,
                         const FlowProblem& problem, const std::string& origin,
                         const OverlapGeometry& overlap, const PermeabilityAt& permeability);

}  // namespace poreweave
