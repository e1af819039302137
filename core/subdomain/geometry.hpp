// Where a subdomain lies and how it is discretised: all that the coupling knows of its kind.
#pragma once

#include <algorithm>
#include <memory>

#include "core/expression/expression.hpp"
#include "core/geometry/region.hpp"
#include "core/named.hpp"

namespace poreweave {

/// A piece of a mesh's named boundary.
struct NamedPiece : BoundaryPiece {
  int boundary = 0;  // its index among the problem's boundaries
};

/// A flat rectangle, along the axes, through which a window may meet the meshes.
struct InterfaceFace {
  Box rectangle;
  int side = 0;  // the side of a box that has the same outward normal: xmin is 0
};

/// The 2 × `dimension` faces of a box, in the order of its sides.
inline std::vector<InterfaceFace> faces_of(const Box& box, int dimension) {
  std::vector<InterfaceFace> faces;
  for (int side = 0; side < 2 * dimension; ++side) {
    Box& rectangle = faces.emplace_back(InterfaceFace{box, side}).rectangle;
    rectangle.min[side / 2] = rectangle.max[side / 2] = side_position(box, side);
  }
  return faces;
}

struct SubdomainGeometry : Named {
  std::shared_ptr<const Region> region;
  double spacing = 0;           // a cell's typical edge
  int degree = 0;               // of its shape functions; 0 if they are constant in each cell
  bool resolves_pores = false;  // otherwise its values are averages over many pores
  bool asynchronous = false;    // its steps may run on a device while the host works
  std::array<bool, 3> wraps{};  // by axis: it spans the domain between two periodic sides
  /// A lattice that meets its meshes by the Robin exchange. It owns all of its `boxes`.
  bool is_window = false;
  std::vector<Box> boxes = {};
  // A window's interface is these faces, which do not overlap. Each gets a grid of the Mortar, with
  // cells of about `mortar_spacing`.
  std::vector<InterfaceFace> interface_faces = {};
  double mortar_spacing = 0;
  /// The pieces of the meshes' named boundaries that a lattice's sides lie on.
  std::vector<NamedPiece> named_pieces = {};
  /// [axis][cell], for a mesh whose medium is in blocks: each cell's conductivity, relative to that
  /// of the whole medium.
  std::shared_ptr<const std::array<std::vector<double>, 3>> relative_conductivities = {};
  /// The aquifer's thickness by group, for a mesh in plan view. See Problem::thickness.
  std::vector<Expression> thickness = {};
};

template <class Geometries>
Box bounds_of(const Geometries& subdomains) {
  Box all;
  for (const SubdomainGeometry& each : subdomains) all.include(each.region->bounds());
  return all;
}

template <class Geometries>
double finest_spacing(const Geometries& subdomains) {
  double finest = HUGE_VAL;
  for (const SubdomainGeometry& each : subdomains) finest = std::min(finest, each.spacing);
  return finest;
}

/// Lengths below this count as zero, so that coordinates typed to a few digits still meet.
inline double length_tolerance(double spacing) {
  constexpr double share_of_cell = 1e-4;
  return share_of_cell * spacing;
}

template <class Geometries>
double length_tolerance(const Geometries& subdomains) {
  return length_tolerance(finest_spacing(subdomains));
}

}  // namespace poreweave
