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

  /// A survey of a lattice's cells on one side of its box. If `side` is the number of no side, the
  /// survey has all cells.
  [[nodiscard]] CellSurvey on_side(int side) const;

  /// Throws InputError if `field` reads gridded data that end short of a mesh's node. Assembly
  /// could miss that, since it reads only the Gauss points.
  void require_cover(const Expression& field) const;

  /// A point at which the field has a peak or a trough narrower than `widths` cells, if it has one.
  [[nodiscard]] std::optional<Point> narrow_feature(const Expression& field, double widths,
                                                    Extremes sought = Extremes::both) const;
  /// Subdivides, for integration, the cells in which one of the fields jumps. For a field with a
  /// feature narrower than two cells, it subdivides all the rough cells. A lattice gives only this
  /// rank's cells.
  [[nodiscard]] Subdivisions subdivisions(std::span<const Expression> fields) const;

 private:
  using Cells = std::map<std::size_t, Box>;

  /// The cells in which the field `is_rough`. They are kept until a call with another field.
  [[nodiscard]] const Cells& rough_cells(const Expression& field) const;
  void add_rough_sites(const Expression& field, const Index3& low, const Index3& size,
                       double negligible, Cells& cells) const;
  [[nodiscard]] Box with_sides(const Box& box) const {
    constexpr double margin = 1e-6;  // of the cell: more than `subdivisions` takes off
    return sides_ ? box.grown(margin * box.size()).within(state_.region->bounds()) : box;
  }

  const SubdomainState& state_;
  bool sides_;
  std::function<bool(std::size_t)> chosen_;
  const Grid* grid_;  // null for a mesh
  // The last field, and its rough cells.
  mutable std::optional<Expression> surveyed_;
  mutable Cells rough_;
  // The block of a lattice's sites that is surveyed.
  Index3 low_{};
  Index3 size_{};
};

}  // namespace poreweave
