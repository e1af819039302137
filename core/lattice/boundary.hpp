// The entropic boundaries on a lattice's outer faces and interfaces, in lattice units.
//
// After streaming, the populations that enter through a side are unknown. Each starts as the
// mirror image of what is known, which lets nothing through. An inflow q is then shared among them
// by their weights, the least change of the (quadratic) entropy that delivers it. A value is
// imposed by choosing q. Whatever the condition, the node gains exactly q over its face.
#pragma once

#include <cstdint>

#include "core/lattice/sweep.hpp"

namespace poreweave {

/// A node's part of a side that is not a wall.
struct OpenFace {
  std::uint32_t datum = 0;  // into FaceData
  std::uint8_t side = 0;
  bool takes_value = false;
};

struct BoundaryNode {
  std::uint32_t node = 0;
  std::uint32_t first_face = 0;
  std::uint8_t faces = 0;  // outer ones first: their value wins at a corner
  std::uint8_t sides = 0;  // a bit for each side that it touches, walls too
};

/// By datum, interfaces first: the value, or else the inflow less what leaves with the fluid.
template <class Real>
struct FaceData {
  std::uint32_t interface_faces = 0;
  const double* interface_start = nullptr;
  const double* interface_change = nullptr;  // over the coupling step
  double value_time = 0;                     // fractions of the coupling step
  double flux_time = 0;
  const Real* outer = nullptr;
  const Real* outflow = nullptr;  // the speed at which fluid leaves, by outer face
  double* gained = nullptr;       // the sum of q over substeps, by outer face

  PW_CELL bool is_outer(const OpenFace& face) const { return face.datum >= interface_faces; }
  PW_CELL double given(const OpenFace& face) const {
    if (is_outer(face)) return static_cast<double>(outer[face.datum - interface_faces]);
    return interface_start[face.datum] +
           interface_change[face.datum] * (face.takes_value ? value_time : flux_time);
  }
  PW_CELL double outflow_speed(const OpenFace& face) const {
    return is_outer(face) ? static_cast<double>(outflow[face.datum - interface_faces]) : 0.0;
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

  PW_CELL void operator()(std::size_t index) const {
    const BoundaryNode here = nodes[index];
    if (on_faces) mirror(here);
    const OpenFace* open = faces + here.first_face;
    int values = 0;
    double leaving = 0;
    for (int k = 0; k < here.faces; ++k) {
      const double given = data.given(open[k]);
      admit(here, open[k], open[k].takes_value ? inflow_for(here, open[k].side, given) : given);
      values += open[k].takes_value ? 1 : 0;
      leaving += data.outflow_speed(open[k]);
    }
    if (!on_faces) values = 0;  // the value then holds on the face, and is met already
    if (values > 0 || leaving != 0) close(here, values, leaving);
    if (on_faces && by_weights) reshare(here, values);
  }

 private:
  /// A node on a face stands for half a cell, so an inflow raises it twice as much.
  PW_CELL double response() const { return on_faces ? 2 : 1; }

  PW_CELL Real& arriving(const BoundaryNode& here, int direction) const {
    return lattice.populations.arriving(*stencil, here.node, direction);
  }

  PW_CELL void add(const BoundaryNode& here, int direction, double amount) const {
    Real& slot = arriving(here, direction);
    slot = static_cast<Real>(static_cast<double>(slot) + amount);
  }

  PW_CELL bool enters(int direction, int side) const {
    return stencil->directions[direction].e[side / 2] == (side % 2 == 0 ? 1 : -1);
  }

  /// The known direction of which `direction` is the image: itself, if it is known.
  PW_CELL int image(const BoundaryNode& here, int direction) const {
    int known = direction;
    for (int side = 0; side < 2 * stencil->dimension; ++side) {
      if ((here.sides >> side & 1) != 0 && enters(direction, side)) {
        known = stencil->directions[known].mirrored[side / 2];
      }
    }
    return known;
  }

  /// The slot holds what the node sent outwards. Giving the link the gain of its mirror image is
  /// plain mirroring where the node is symmetric, and conserves mass where it is not.
  PW_CELL void mirror(const BoundaryNode& here) const {
    for (int i = 0; i < stencil->moving; ++i) {
      const int known = image(here, i);
      if (known != i) add(here, i, lattice.populations.link_gain(*stencil, here.node, known));
    }
  }

  PW_CELL void admit(const BoundaryNode& here, const OpenFace& face, double inflow) const {
    // Over the directions that enter, `odd` = w / cs² sums to a half.
    const double scale = 2 * response() * inflow;
    add(here, face.side, scale * stencil->directions[face.side].odd);
    for (int i = 2 * stencil->dimension; i < stencil->moving; ++i) {
      if (enters(i, face.side)) add(here, i, scale * stencil->directions[i].odd);
    }
    if (data.is_outer(face)) data.gained[face.datum - data.interface_faces] += inflow;
  }

  /// The inflow with which the two populations normal to a side sum to their equilibrium.
  PW_CELL double inflow_for(const BoundaryNode& here, int side, double value) const {
    const double velocity[3] = {lattice.velocity[0][here.node], lattice.velocity[1][here.node],
                                lattice.velocity[2][here.node]};
    const double speed_squared =
        velocity[0] * velocity[0] + velocity[1] * velocity[1] + velocity[2] * velocity[2];
    const Direction& normal = stencil->directions[side];
    const double even = equilibrium<double>(normal, velocity, speed_squared).even;
    const auto entering = static_cast<double>(arriving(here, side));
    double outgoing = entering;  // half a cell inside, the slot still holds what was sent
    if (on_faces) {
      outgoing = static_cast<double>(arriving(here, side ^ 1));
      value -= 0.5 * static_cast<double>(lattice.source[here.node]);
    }
    return (2 * even * value - entering - outgoing) / (2 * response() * normal.odd);
  }

  /// What depends on the node's own concentration: outflow, and a value on the node.
  PW_CELL void close(const BoundaryNode& here, int values, double leaving) const {
    const OpenFace* open = faces + here.first_face;
    const double now = lattice.concentration(*stencil, here.node);
    double target = now / (1 + response() * leaving);
    for (int k = here.faces - 1; k >= 0 && values > 0; --k) {
      if (open[k].takes_value) target = data.given(open[k]);
    }
    const double missing = (target - now) / response() + leaving * target;
    for (int k = 0; k < here.faces; ++k) {
      const bool makes_up = values > 0 && open[k].takes_value;
      admit(here, open[k], makes_up ? missing / values : -data.outflow_speed(open[k]) * target);
    }
  }

  /// Keeps the unknown populations' sum. A corner without a value keeps its mirror images.
  PW_CELL void reshare(const BoundaryNode& here, int values) const {
    if (values == 0 && (here.sides & (here.sides - 1)) != 0) return;
    double total = 0;
    double weight = 0;
    for (int i = 0; i < stencil->moving; ++i) {
      if (image(here, i) == i) continue;
      total += static_cast<double>(arriving(here, i));
      weight += stencil->directions[i].weight;
    }
    for (int i = 0; i < stencil->moving; ++i) {
      if (image(here, i) == i) continue;
      arriving(here, i) = static_cast<Real>(total * stencil->directions[i].weight / weight);
    }
  }
};

}  // namespace poreweave
