// Looks through a subdomain's cells for those in which an expression is rough. It goes by geometry
// alone, so all ranks find the same.
#pragma once

#include "core/run/state.hpp"

namespace poreweave {

class CellSurvey {
 public:
  /// With `sides`, a jump on a cell's side counts as in it. `chosen` picks among a mesh's cells.
  explicit CellSurvey(const SubdomainState& state, bool sides = false,
                      std::function<bool(std::size_t)> chosen = {});

  /// A lattice's cells on one side of its box, or all if that is no side's number.
  [[nodiscard]] CellSurvey on_side(int side) const;

  /// Throws InputError if it reads a gridded field that ends short of a node of a mesh, which no
  /// Gauss point may show.
  void require_cover(const Expression& field) const;

  /// Narrower than that many cells.
  [[nodiscard]] std::optional<Point> narrow_feature(const Expression& field, double widths,
                                                    Extremes sought = Extremes::both) const;
  /// Of the cells where one of them jumps, and of all its rough ones if it has a feature narrower
  /// than two cells. A lattice has those of this rank.
  [[nodiscard]] Subdivisions subdivisions(std::span<const Expression> fields) const;

 private:
  using Cells = std::map<std::size_t, Box>;

  /// Valid until the next call.
  [[nodiscard]] const Cells& rough_cells(const Expression& field) const;
  void add_rough_sites(const Expression& field, const Index3& low, const Index3& size,
                       double negligible, Cells& cells) const;
  [[nodiscard]] Box with_sides(const Box& box) const {
    constexpr double margin =
        1e-6;  // of the cell: well over the inset that `subdivisions` takes off
    return sides_ ? box.grown(margin * box.size()).within(state_.region->bounds()) : box;
  }

  const SubdomainState& state_;
  bool sides_;
  std::function<bool(std::size_t)> chosen_;
  const Grid* grid_;  // null for a mesh
  // The last field, and its rough cells.
  mutable std::optional<Expression> surveyed_;
  mutable Cells rough_;
  // Of a lattice's sites.
  Index3 low_{};
  Index3 size_{};
};

}  // namespace poreweave
