// A sparse matrix between items (samples or flux points) on some ranks and a subdomain's values on
// others. A rank exchanges messages only with those that it shares a weight with.
#pragma once

#include "core/assert.hpp"
#include "core/ranks/collectives.hpp"
#include "core/subdomain/interface.hpp"

namespace poreweave {

/// Σ weight × values[index]: one row of a sparse matrix, times a vector.
inline double weighted_sum(const Weights& weights, std::span<const double> values) {
  double sum = 0;
  for (const auto& [index, weight] : weights) sum += weight * values[index];
  return sum;
}

/// The transpose of `weighted_sum`: adds weight × amount to each values[index].
inline void add_weighted(const Weights& weights, double amount, std::span<double> values) {
  for (const auto& [index, weight] : weights) values[index] += weight * amount;
}

class MappingMatrix {
 public:
  /// An item's weights on the values of this rank.
  struct Row {
    std::size_t item = 0;  // among those of all ranks
    Weights weights;
  };

  /// `starts` are each rank's first item; see ranks::starts.
  MappingMatrix(std::vector<Row> rows, std::span<const std::size_t> starts);

  /// Whether any rank has a row.
  [[nodiscard]] bool connected() const { return connected_; }
  /// This rank's items that have a row, some of them more than once.
  [[nodiscard]] std::vector<std::size_t> items() const;

  /// Calls `visit(item, weight)` for each weight, on a lone rank.
  template <class Visit>
  void for_each_weight(const Visit& visit) const {
    PW_ASSERT(rows_.size() == 1);
    for (std::size_t k = 0; k < rows_[0].size(); ++k) {
      for (const Weight& weight : rows_[0][k]) visit(items_[0][k], weight);
    }
  }

  // All ranks call these two together, with `values` [column][value] and `items` [column][item].
  /// Sets the items that have a row to the weighted sums of the values.
  void read(std::span<const std::span<const double>> values,
            std::span<std::vector<double>> items) const;
  /// The transpose of `read`: shares each item out by its weights, and adds that to the values.
  void spread(std::span<const std::vector<double>> items,
              std::span<std::vector<double>> values) const;

 private:
  std::vector<std::vector<Weights>> rows_;       // by the rank that has the items
  std::vector<std::vector<std::size_t>> items_;  // by the rank that has the rows
  bool connected_;
};

}  // namespace poreweave
