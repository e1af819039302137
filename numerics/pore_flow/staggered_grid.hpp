// The faces between a lattice's pores, where the velocities of Stokes flow lie: which are unknown,
// and where they are stored. A cell on a side of a box of nodes is half as long as the others.
#pragma once

#include <unordered_map>

#include "numerics/pore_flow/face_conditions.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave {

class StaggeredGrid {
 public:
  /// The upper face of a site along an axis. On a lower side of the lattice that site is outside
  /// it.
  struct Face {
    Index3 site;
    int axis = 0;
  };
  /// A face's velocity: an unknown, or else a given one.
  struct Value {
    std::optional<std::size_t> unknown;
    double given = 0;
    bool in_fluid = false;
  };

  explicit StaggeredGrid(const FlowSetting& setting);

  [[nodiscard]] const Topology& topology() const { return setting_.topology; }
  /// The halo of the matrix's rows, which outnumber the nodes; see StokesMatrix.
  [[nodiscard]] const Halo& halo() const { return halo_; }
  /// The matrix's row for a node or a ghost.
  [[nodiscard]] int row_of(int node) const {
    return topology().is_ghost(node) ? ghost_rows_[node - topology().nodes()] : node;
  }
  /// The row of a pore's face on the lower side along an axis, or -1.
  [[nodiscard]] int lower_row(int node, int axis) const;
  /// Whether the node's upper face has an unknown. It may be a ghost.
  [[nodiscard]] bool has_unknown(int node, int axis) const {
    return (flags_[node] >> axis & 1U) != 0;
  }

  /// The condition on a site's face at that side of the box. It is null at a closed face, or inside
  /// the box.
  [[nodiscard]] const FaceCondition* condition(const Index3& site, int side) const;
  [[nodiscard]] Value value(const Face& face) const;
  /// The face of a site on that side: lower x, upper x, lower y, and so on.
  [[nodiscard]] static Face face_of(const Index3& site, int side) {
    return {side % 2 == 0 ? stepped(site, side + 1) : site, side / 2};
  }

  // These measure in cells. Outside the box a cell has no length.
  [[nodiscard]] double length(const Index3& site, int axis) const;
  [[nodiscard]] double area(const Face& face) const;
  /// The part of a face's control volume that is in one of its two cells, as a length along the
  /// axis. There is none in a cell that the lattice lacks.
  [[nodiscard]] double half(const Index3& cell, int axis) const {
    return topology().encloses(cell) ? length(cell, axis) / 2 : 0;
  }
  /// The length of a face's control volume, from the middle of one of its cells to that of the
  /// other.
  [[nodiscard]] double depth(const Face& face) const {
    return half(face.site, face.axis) + half(stepped(face.site, 2 * face.axis), face.axis);
  }

 private:
  void find_conditions();
  void number_rows();

  const FlowSetting& setting_;
  std::unordered_map<std::size_t, FaceCondition> conditions_;  // by site and side, with the ghosts'
  /// By node and ghost: bits 0 to 2 for unknowns on its upper faces, 3 to 5 for those on lower
  /// sides.
  std::vector<std::uint8_t> flags_;
  std::vector<int> ghost_rows_;
  std::unordered_map<std::size_t, int> lower_rows_;  // by 3 node + axis
  Halo halo_;
};

}  // namespace poreweave
