// A lattice's pores as a graph, whose edges are their faces, and the finite volumes on it.
#pragma once

#include "core/grid/face_flows.hpp"
#include "core/grid/topology.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave {

/// A face of a pore that is no wall.
struct PoreFace {
  int node = 0;
  int other = 0;      // the pore beyond it, or -1 on a side of the box
  int direction = 0;  // outward: +x, -x, +y, and so on

  [[nodiscard]] int axis() const { return direction / 2; }
  [[nodiscard]] double sign() const { return direction % 2 == 0 ? 1 : -1; }
};

/// Calls `visit(face)` for each PoreFace of one pore, or with a `Stride` of 2, for its upper ones
/// alone.
template <int Stride = 1, class Visit>
void for_each_face(const Topology& topology, int node, const Index3& site, const Visit& visit) {
  for (int direction = 0; direction < 2 * topology.grid().dimension; direction += Stride) {
    const int other = topology.node_at(stepped(site, direction));
    if (other >= 0 || topology.touches(site, direction ^ 1))
      visit(PoreFace{node, other, direction});
  }
}

/// Calls `visit(node, other, axis, width)` once for each face between two pores, from its lower
/// side. `width` is in cell faces: less than 1 where the two lie in a side of the box. Either may
/// be a ghost, so a sum over all ranks counts those whose `node` is not.
template <class Visit>
void for_each_link(const Topology& topology, const Visit& visit) {
  topology.for_each_node_and_ghost([&](int node, const Index3& site) {
    for_each_face<2>(topology, node, site, [&](const PoreFace& face) {
      if (face.other >= 0)
        visit(node, face.other, face.axis(), topology.link_width(site, face.axis()));
    });
  });
}

/// The faces' flows, from each link's `speed(node, other, axis)`. The faces on the sides of the box
/// get 0.
template <class Real, class Speed>
FaceFlows<Real> face_flows(const Topology& topology, const Speed& speed) {
  FaceFlows<Real> flows(topology.grid().dimension, topology.nodes());
  for_each_link(topology, [&](int node, int other, int axis, double /*width*/) {
    const auto flow = static_cast<Real>(speed(node, other, axis));
    if (!topology.is_ghost(node)) flows(node, 2 * axis) = flow;
    if (!topology.is_ghost(other)) flows(other, 2 * axis + 1) = -flow;
  });
  return flows;
}

/// What leaves a pore through a face is `own` times its value, less `other` times the value beyond.
struct FaceFlux {
  double own = 0;
  double other = 0;

  /// Advection and diffusion, where the value on the face has the weight `beyond` on the far side.
  static FaceFlux central(double outflow, double conductance, double beyond = 0.5) {
    const double other = conductance - beyond * outflow;
    return {other + outflow, other};
  }
  /// As `central`, but upwinded just enough to keep both weights at `least` or more, which keeps
  /// the bounds.
  static FaceFlux upwinded(double outflow, double conductance, double beyond = 0.5,
                           double least = 0) {
    const double other = std::max(conductance - beyond * outflow, least + std::max(-outflow, 0.0));
    return {other + outflow, other};
  }
};

/// Makes a Laplacian regular: in each cluster of pores whose `diagonal` is all zero, sets it to 1
/// at the lowest node.
void ground_clusters(const Topology& topology, std::span<double> diagonal);

/// The matrix of finite volumes, with `weight(site, face)` for each face between two pores. Its
/// clusters are grounded.
template <class Weight>
GraphLaplacian pore_laplacian(const Topology& topology, std::vector<double> diagonal,
                              const Weight& weight) {
  PW_ASSERT(diagonal.size() == topology.nodes());
  ground_clusters(topology, diagonal);
  const int sides = 2 * topology.grid().dimension;
  GraphLaplacian matrix;
  matrix.first.reserve(diagonal.size() + 1);
  matrix.neighbours.reserve(sides * diagonal.size());
  matrix.weights.reserve(sides * diagonal.size());
  topology.for_each_node([&](int node, const Index3& site) {
    for_each_face(topology, node, site, [&](const PoreFace& face) {
      if (face.other < 0 || face.other == node) return;
      matrix.neighbours.push_back(face.other);
      matrix.weights.push_back(static_cast<float>(weight(site, face)));
    });
    matrix.first.push_back(matrix.neighbours.size());
  });
  matrix.diagonal = std::move(diagonal);
  matrix.halo = topology.halo();
  return matrix;
}

/// The matrix of diffusion alone, in which each face conducts by its width.
GraphLaplacian pore_laplacian(const Topology& topology, std::vector<double> diagonal);

}  // namespace poreweave
