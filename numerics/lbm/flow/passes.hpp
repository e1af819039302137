// The small kernels round the flow's sweep, for either processor, in lattice units.
#pragma once

#include "core/totals.hpp"
#include "numerics/lbm/edge.hpp"
#include "numerics/lbm/flow/cell.hpp"

namespace poreweave {

/// Three times the pressure (component 3), or a component of the velocity.
PW_CELL double flow_moment(const Stencil& stencil, const FlowView& lattice, std::size_t node,
                           int component) {
  if (component == 3) return lattice.populations.sum(stencil, node);
  double sum = lattice.force[component] / 2;
  for (int i = 0; i < stencil.moving; ++i) {
    const int step = stencil.directions[i].e[component];
    if (step != 0) sum += step * lattice.populations.arriving(stencil, node, i);
  }
  return sum;
}

/// Adds half of a moment. Two substeps in a row cancel the lattice's alternating mode.
struct MomentPass {
  const Stencil* stencil;
  FlowView lattice;
  int component;
  double* sums;

  PW_CELL void operator()(std::size_t node) const {
    sums[node] += flow_moment(*stencil, lattice, node, component) / 2;
  }
};

/// Gives as `mass` how much a node's speed has changed since the last call, and the speed itself in
/// the other members of Totals. The speed is taken from the net flows over the node's links. Those
/// are free of the alternating mode, which in rock outlives the flow's own transient by far.
struct SpeedChange {
  const Stencil* stencil;
  FlowView lattice;
  double* speeds;

  PW_CELL Totals operator()(std::size_t node) const {
    const double speed =
        stencil->dimension == 2 ? speed_at<flow_stencil(2)>(node) : speed_at<flow_stencil(3)>(node);
    const double change = ::fabs(speed - speeds[node]);
    speeds[node] = speed;
    return {change, speed, speed, speed};
  }

 private:
  template <StencilName Name>
  PW_CELL double speed_at(std::size_t node) const {
    constexpr int moving = stencil_constant<Name>.moving;
    const Populations<double>& all = lattice.populations;
    double twice[3] = {};  // the velocity, or its opposite
    unroll<moving>([&](auto index) {
      constexpr int i = decltype(index)::value;
      constexpr Direction direction = stencil_constant<Name>.directions[i];
      const double net =
          all.values[all.own_slot(node, i)] -
          all.values[all.own_slot(all.far_offset(node, i, moving), direction.family)];
      unroll<3>([&](auto axis) {
        if (direction.e[axis] != 0) twice[axis] += direction.e[axis] > 0 ? net : -net;
      });
    });
    return ::sqrt(twice[0] * twice[0] + twice[1] * twice[1] + twice[2] * twice[2]) / 2;
  }
};

/// What holds on an open face: a velocity, or three times a pressure, or at an interface the
/// conductance through which the face draws on a mesh.
struct FlowFace {
  double velocity[3] = {};
  double density = 0;
  double conductance = 0;
  double drag = 0;  // of an interface: the momentum along it that a node loses, over its velocity
};

/// A side is a mirror or rigid. At a pressure the mirror is one of antisymmetry, which a developed
/// flow passes unchanged; at an interface the fluid slips against a drag. A rigid side bounces
/// populations back, and where nodes lie on it they are given its velocity (Zou and He).
struct FlowBoundaryPass {
  const Stencil* stencil;
  FlowView lattice;
  const BoundaryNode* nodes;
  const OpenFace* faces;
  const FlowFace* data;
  std::uint32_t interface_faces;
  const double* interface_densities;
  double* interface_inflows;
  unsigned mirrors;  // a bit a side
  bool on_faces;

  PW_CELL void operator()(std::size_t index) const {
    const BoundaryNode here = nodes[index];
    const Edge<double> edge{*stencil, lattice.populations, here.node};
    const unsigned rigid = here.sides & ~mirrors;
    const OpenFace* open = faces + here.first_face;
    const unsigned mirrored = on_faces ? here.sides & mirrors : 0;
    for (int i = 0; i < stencil->moving && mirrored != 0; ++i) {
      if (edge.enters_any(i, mirrored) && !edge.enters_any(i, rigid))
        edge[i] = edge[edge.mirror_source(i, mirrored)];
    }
    const bool on_rigid_face = on_faces && rigid != 0;
    bool has_pressure = false;
    for (int k = 0; k < here.faces; ++k) {
      if (open[k].datum < interface_faces) {
        if (!on_rigid_face && !has_pressure) robin(edge, open[k]);
      } else if (open[k].takes_value) {
        if (!has_pressure) anti_bounce_back(edge, open[k], rigid);
        has_pressure = true;
      } else if (!on_faces) {
        moving_wall(edge, open[k]);
      }
    }
    if (on_rigid_face) zou_he(edge, open, here.faces, rigid);
  }

 private:
  PW_CELL void anti_bounce_back(const Edge<double>& edge, const OpenFace& face,
                                unsigned rigid) const {
    const auto mirrored = [&](int i) {
      return edge.enters(i, face.side) && !edge.enters_any(i, rigid) &&
             (on_faces || i == face.side || !edge.bounced(i));
    };
    for (int i = 0; i < stencil->moving; ++i) {
      if (mirrored(i))
        edge[i] = 2 * stencil->directions[i].weight * data[face.datum].density - edge[i];
    }
    if (lattice.inertia == 0 || (on_faces && rigid != 0)) return;
    double inward =
        (face.side % 2 == 0 ? 1 : -1) * flow_moment(*stencil, lattice, edge.node, face.side / 2);
    inward += inward * inward;  // what is about to be added
    for (int i = 0; i < stencil->moving; ++i) {
      if (mirrored(i)) edge[i] += 6 * stencil->directions[i].weight * inward * inward;
    }
  }

  PW_CELL void moving_wall(const Edge<double>& edge, const OpenFace& face) const {
    for (int i = 0; i < stencil->moving; ++i) {
      if (edge.enters(i, face.side))
        edge[i] += 2 * stencil->directions[i].odd *
                   along_link(stencil->directions[i], data[face.datum].velocity);
    }
  }

  PW_CELL void robin(const Edge<double>& edge, const OpenFace& face) const {
    const double conductance = data[face.datum].conductance;
    const double inflow =
        conductance *
        (interface_densities[face.datum] - lattice.populations.sum(*stencil, edge.node)) /
        (1 + conductance);
    edge.add_inflow(face.side, inflow);
    interface_inflows[face.datum] = inflow;
    // The drag acts on the velocity that it leaves, which is stable at any strength.
    const double share = data[face.datum].drag / (1 + data[face.datum].drag);
    for (int axis = 0; axis < stencil->dimension; ++axis) {
      if (axis == face.side / 2) continue;
      const double lost = share * flow_moment(*stencil, lattice, edge.node, axis);
      for (int i = 2 * stencil->dimension; i < stencil->moving; ++i) {
        if (edge.enters(i, face.side)) edge.add(i, -lost / 2 * stencil->directions[i].e[axis]);
      }
    }
  }

  /// Zou and He's condition. A component of the velocity that is normal to a rigid side is that
  /// side's. One that is along all the node's rigid sides is their mean.
  PW_CELL void zou_he(const Edge<double>& edge, const OpenFace* open, int count,
                      unsigned rigid) const {
    int sides = 0;
    for (int side = 0; side < 6; ++side) sides += static_cast<int>(rigid >> side & 1U);
    double momentum[3];
    for (int axis = 0; axis < 3; ++axis) {
      momentum[axis] = -lattice.force[axis] / 2;
      for (int k = 0; k < count; ++k) {
        const double given = data[open[k].datum].velocity[axis];
        if ((rigid >> 2 * axis & 3U) == 0) momentum[axis] += given / sides;
        if (open[k].side / 2 == axis) momentum[axis] += given;
      }
    }
    for (int i = 0; i < stencil->moving; ++i) {
      if (edge.enters_any(i, rigid) && !edge.enters_any(opposite(i), rigid))
        edge[i] = edge[opposite(i)] +
                  2 * stencil->directions[i].odd * along_link(stencil->directions[i], momentum);
    }
    for (int axis = 0; axis < 3; ++axis)
      momentum[axis] += lattice.force[axis] / 2 - flow_moment(*stencil, lattice, edge.node, axis);
    for (int i = 0; i < stencil->moving; ++i) {
      const double share = sides > 1                   ? stencil->directions[i].odd
                           : edge.enters_any(i, rigid) ? 0.5
                                                       : 0;
      if (share != 0) edge[i] += share * along_link(stencil->directions[i], momentum);
    }
  }
};

}  // namespace poreweave
