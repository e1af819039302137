// Accelerates a fixed-point iteration x = H(x) by interface quasi-Newton (IQN-ILS).
//
// It learns how H answers changes of the residual r = H(x) - x. While H's linear part stays the
// same, that knowledge serves every later step. Each rank has its part of all vectors.
#pragma once

#include <span>
#include <vector>

#include "core/archive.hpp"

namespace poreweave {

class QuasiNewton {
 public:
  /// The constant part of H changes. Unless `same_response`, so does the rest.
  void begin_step(bool same_response);

  /// A better x, given the last one and its image. Entries of H are uncertain by `noise`.
  [[nodiscard]] std::vector<double> improve(std::span<const double> x,
                                            std::span<const double> mapped, double noise);

  [[nodiscard]] std::size_t columns() const { return columns_.size(); }

  /// Between two steps. `serialize_vector` stores or restores one of x's length.
  template <class SerializeVector>
  void serialize(Archive& archive, const SerializeVector& serialize_vector) {
    std::uint64_t count = columns_.size();
    archive(count);
    columns_.resize(count);
    for (Column& column : columns_) {
      serialize_vector(column.residual);
      serialize_vector(column.mapped);
    }
  }

 private:
  struct Column {
    std::vector<double> residual;  // orthonormal among the columns
    std::vector<double> mapped;    // the change of H that goes with it
  };

  void learn(Column change, double noise);
  /// Along each column's residual.
  [[nodiscard]] std::vector<double> parts_of(std::vector<double>& residual);

  std::vector<Column> columns_;
  std::optional<Column> last_;  // r and H(x) of the previous iteration of this step
  double least_residual_ = 0;
  int stalled_ = 0;
  bool inherited_ = false;  // whether columns come from earlier steps
};

}  // namespace poreweave
