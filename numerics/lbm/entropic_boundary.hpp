// The entropic boundaries on a lattice's outer faces and interfaces, in lattice units.
//
// After streaming, the populations that enter through a side are unknown. Each starts as the
// mirror image of what is known, which lets nothing through. An inflow q is then shared among them
// by their weights, the least change of the (quadratic) entropy that delivers it. A value is
// imposed by choosing q. Whatever the condition, the node gains exactly q over its face.
#pragma once

#include <cmath>
#include <cstdint>

#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/edge.hpp"

namespace poreweave {

/// What is given on the open faces, by OpenFace::datum, with the interface's faces first. A datum
/// is a concentration if the face takes a value. Otherwise it is the inflow in a substep, from
/// which the boundary subtracts what leaves with the fluid.
template <class Real>
struct FaceData {
  std::uint32_t interface_faces = 0;
  const double* interface_start = nullptr;
  const double* interface_change = nullptr;  // over the coupling step
  double value_time = 0;                     // fractions of the coupling step
  double flux_time = 0;
  const Real* outer = nullptr;
  const Real* outflow = nullptr;  // the speed at which fluid leaves, by outer face
  const Real* intake = nullptr;   // in a solved flow, what `outer` is multiplied by
  double* gained = nullptr;       // the sum of q over substeps, by outer face
  // By interface face of a window; null otherwise.
  const Real* interface_outflow = nullptr;
  double* interface_gained = nullptr;

  PW_CELL bool is_outer(const OpenFace& face) const { return face.datum >= interface_faces; }
  PW_CELL double given(const OpenFace& face) const {
    if (is_outer(face)) {
      const std::uint32_t k = face.datum - interface_faces;
      return static_cast<double>(intake != nullptr ? intake[k] * outer[k] : outer[k]);
    }
    return interface_start[face.datum] +
           interface_change[face.datum] * (face.takes_value ? value_time : flux_time);
  }
  PW_CELL double outflow_speed(const OpenFace& face) const {
    if (is_outer(face)) return static_cast<double>(outflow[face.datum - interface_faces]);
    return interface_outflow != nullptr ? static_cast<double>(interface_outflow[face.datum]) : 0.0;
  }
  /// Whether its inflow may be changed: a load must arrive whole.
  PW_CELL bool gives_way(const OpenFace& face) const {
    return is_outer(face) || face.takes_value || interface_gained != nullptr;
  }
};

template <class Real>
struct BoundaryPass {
  const Stencil* stencil = nullptr;
  LatticeView<Real> lattice;
  const BoundaryNode* nodes = nullptr;
  const OpenFace* faces = nullptr;
  FaceData<Real> data;
  bool on_faces = false;    // nodes lie on the faces, not half a cell inside
  bool by_weights = false;  // the paper's form: unknown populations in proportion to their weights
  bool bounces = false;     // opposites in place of mirror images
  Phase phase = Phase::both;
  const Real* bounds = nullptr;  // low and high, if the inflows are to keep them

  PW_CELL void operator()(std::size_t index) const {
    const BoundaryNode here = nodes[index];
    if (on_faces && phase != Phase::arrival) mirror(here, false);
    if (phase == Phase::departure) return;
    if (on_faces) mirror(here, true);
    if (here.faces == 0 && !by_weights) return;
    const OpenFace* open = faces + here.first_face;
    int values = 0;
    double leaving = 0;
    for (int k = 0; k < here.faces; ++k) {
      // With one unknown population, `add_implicit_terms` alone finds what a value on the node
      // needs.
      const bool lone = on_faces && here.faces == 1 && stencil->moving == 2 * stencil->dimension;
      const double given = data.given(open[k]);
      if (!open[k].takes_value || !lone)
        add_inflow(here, open[k],
                   open[k].takes_value ? inflow_for(here, open[k].side, given) : given);
      values += open[k].takes_value ? 1 : 0;
      leaving += data.outflow_speed(open[k]);
    }
    if (!on_faces) values = 0;  // the value then holds on the face, and is met already
    if (values > 0 || leaving != 0) add_implicit_terms(here, values, leaving);
    if (bounds != nullptr && values == 0) keep_bounds(here);
    if (on_faces && by_weights) share_by_weights(here, values);
  }

 private:
  /// A node on a face stands for half a cell, so an inflow raises it twice as much.
  PW_CELL double response() const { return on_faces ? 2 : 1; }

  PW_CELL bool along_axes() const {
    return lattice.flows != nullptr || stencil->moving == 2 * stencil->dimension;
  }
  /// The population that enters along a side's normal. Its link has both ends at the node.
  PW_CELL Real& entering(const BoundaryNode& here, int side) const {
    return lattice.populations.values[lattice.populations.own_slot(here.node, side)];
  }
  PW_CELL Edge<Real> edge(const BoundaryNode& here) const {
    return {*stencil, lattice.populations, here.node};
  }

  /// The slot holds what the node sent outwards. Giving the link the gain of its mirror image is
  /// plain mirroring where the node is symmetric, and conserves mass where it is not.
  PW_CELL void mirror(const BoundaryNode& here, bool arrival) const {
    if (here.inward >= 0) {
      const Populations<Real>& all = lattice.populations;
      const bool far = arrival == all.arriving_far;
      const Real known = all.values[far ? all.own_slot(here.inward, here.side & ~1)
                                        : all.own_slot(here.node, here.side ^ 1)];
      all.values[all.own_slot(here.node, here.side)] += arrival ? known : -known;
      return;
    }
    const Edge<Real> at = edge(here);
    const auto add_gain = [&](int i, int known) {
      at[i] += arrival ? at[known] : -lattice.populations.sent(*stencil, here.node, known);
    };
    for (int side = 0; here.sides >> side != 0; ++side) {
      if ((here.sides >> side & 1) != 0) add_gain(side, side ^ 1);
    }
    for (int i = 2 * stencil->dimension; i < stencil->moving; ++i) {
      if (!at.enters_any(i, here.sides)) continue;
      add_gain(i, bounces && !at.enters_any(opposite(i), here.sides)
                      ? opposite(i)
                      : at.mirror_source(i, here.sides));
    }
  }

  PW_CELL void add_inflow(const BoundaryNode& here, const OpenFace& face, double inflow) const {
    // Link flows keep to the axes, so what they bring in must too.
    if (along_axes()) {
      Real& slot = entering(here, face.side);
      slot = static_cast<Real>(static_cast<double>(slot) + response() * inflow);
    } else {
      edge(here).add_inflow(face.side, response() * inflow);
    }
    if (data.is_outer(face)) {
      data.gained[face.datum - data.interface_faces] += inflow;
    } else if (data.interface_gained != nullptr) {
      data.interface_gained[face.datum] += inflow;
    }
  }

  /// The inflow with which the two populations normal to a side sum to their equilibrium.
  PW_CELL double inflow_for(const BoundaryNode& here, int side, double value) const {
    const double uniform = lattice.uniform_pair(*stencil, here.node, side, on_faces);
    const auto unknown = static_cast<double>(entering(here, side));
    double outgoing = unknown;  // half a cell inside, the slot still holds what was sent
    if (on_faces) {
      outgoing = static_cast<double>(edge(here)[side ^ 1]);
      value -= 0.5 * static_cast<double>(lattice.source[here.node]);
    }
    return (uniform * value - unknown - outgoing) * (on_faces ? 0.5 : 1) *
           (along_axes() ? 1 : 0.5 / stencil->directions[side].odd);
  }

  /// Adds the inflows that depend on the node's new concentration: what leaves with the fluid, and
  /// what it takes to meet a value on the node.
  PW_CELL void add_implicit_terms(const BoundaryNode& here, int values, double leaving) const {
    const OpenFace* open = faces + here.first_face;
    const double now = lattice.concentration(*stencil, here.node);
    double target = now / (1 + response() * leaving);
    for (int k = here.faces - 1; k >= 0 && values > 0; --k) {
      if (open[k].takes_value) target = data.given(open[k]);
    }
    const double missing = (target - now) / response() + leaving * target;
    for (int k = 0; k < here.faces; ++k) {
      const bool makes_up = values > 0 && open[k].takes_value;
      add_inflow(here, open[k],
                 makes_up ? missing / values : -data.outflow_speed(open[k]) * target);
    }
  }

  /// Changes one face's inflow so that the node stays within the bounds. A value on a face, or a
  /// mirror image, can overshoot where the flow or the gradient is steep.
  PW_CELL void keep_bounds(const BoundaryNode& here) const {
    const double now = lattice.concentration(*stencil, here.node);
    const double kept =
        ::fmin(::fmax(now, static_cast<double>(bounds[0])), static_cast<double>(bounds[1]));
    for (int k = 0; k < here.faces && kept != now; ++k) {
      const OpenFace& face = faces[here.first_face + k];
      if (data.gives_way(face)) return add_inflow(here, face, (kept - now) / response());
    }
  }

  /// Shares the unknown populations' sum among them by their weights. A corner without a value
  /// keeps its mirror images.
  PW_CELL void share_by_weights(const BoundaryNode& here, int values) const {
    if (values == 0 && (here.sides & (here.sides - 1)) != 0) return;
    double total = 0;
    double weight = 0;
    for (int i = 0; i < stencil->moving; ++i) {
      if (edge(here).mirror_source(i, here.sides) == i) continue;
      total += static_cast<double>(edge(here)[i]);
      weight += stencil->directions[i].weight;
    }
    for (int i = 0; i < stencil->moving; ++i) {
      if (edge(here).mirror_source(i, here.sides) == i) continue;
      edge(here)[i] = static_cast<Real>(total * stencil->directions[i].weight / weight);
    }
  }
};

}  // namespace poreweave
