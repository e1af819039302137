// A mesh of which some cells are switched off, as those are that a lattice resolves.
#pragma once

#include <memory>

#include "core/geometry/mesh.hpp"

namespace poreweave {

/// Solvers see only `mesh()`. The cells that are off keep their places in the whole mesh.
class ActiveCells {
 public:
  ActiveCells() = default;
  /// `is_on` is by cell of the whole mesh.
  ActiveCells(std::shared_ptr<const Mesh> whole, std::vector<bool> is_on);

  [[nodiscard]] const std::shared_ptr<const Mesh>& whole() const { return whole_; }
  [[nodiscard]] const std::vector<bool>& is_on() const { return is_on_; }
  /// A mesh of the cells that are on, in their order. It keeps all the nodes and groups of the
  /// whole mesh.
  [[nodiscard]] const std::shared_ptr<const Mesh>& mesh() const { return active_; }

  /// Maps values by active cell of an `earlier` choice to the active cells of this one. A cell that
  /// has just been switched on gets `otherwise`.
  [[nodiscard]] std::vector<double> carried(const ActiveCells& earlier,
                                            std::span<const double> values, double otherwise) const;

 private:
  std::shared_ptr<const Mesh> whole_;
  std::vector<bool> is_on_;
  std::shared_ptr<const Mesh> active_;
};

}  // namespace poreweave
