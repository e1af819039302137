// Multicolour Gauss-Seidel, for a processor that needs thousands of rows at once: no row of a
// colour reads another of it.
#pragma once

#include <numeric>

#include "numerics/backend/concepts.hpp"
#include "numerics/linalg/aggregation.hpp"

namespace poreweave {

/// The rows of each colour, which is a maximal independent set of those that are left. The pattern
/// need not be symmetric, and may have ghosts.
template <class Index, class IsWanted>
Members coloured(const std::vector<Index>& first, const std::vector<int>& columns,
                 const IsWanted& is_wanted) {
  const auto rows = static_cast<int>(first.size() - 1);
  std::vector<int> colours(rows, -1);
  std::vector<int> read_by(rows, -1);  // by row: the last colour that reads it
  std::vector<int> left;
  for (int row = 0; row < rows; ++row) {
    if (is_wanted(row)) left.push_back(row);
  }
  int colour = 0;
  for (; !left.empty(); ++colour) {
    for (const int row : left) {
      const auto read = std::span(columns).subspan(first[row], first[row + 1] - first[row]);
      if (read_by[row] == colour || std::ranges::any_of(read, [&](int other) {
            return other < rows && colours[other] == colour;
          }))
        continue;
      colours[row] = colour;
      for (const int other : read) {
        if (other < rows) read_by[other] = colour;
      }
    }
    std::erase_if(left, [&](int row) { return colours[row] >= 0; });
  }
  return members_of(colours, colour);
}

template <class Pass>
struct ListedPass {
  const int* rows;
  Pass pass;

  PW_CELL void operator()(std::size_t k) const { pass(rows[k]); }
};

template <ArrayBackend Backend>
class Colours {
 public:
  Colours() = default;
  Colours(Backend& backend, Members members)
      : first_(std::move(members.first)), rows_(backend.array_of(std::move(members.rows))) {}

  /// `relax(row)` updates a row in place.
  template <class Pass>
  void sweep(Backend& backend, bool forwards, const Pass& relax) const {
    for (std::size_t k = 1; k < first_.size(); ++k) {
      const std::size_t colour = forwards ? k - 1 : first_.size() - 1 - k;
      backend.for_each(first_[colour + 1] - first_[colour],
                       ListedPass<Pass>{rows_.data() + first_[colour], relax}, threaded_rows);
    }
  }

 private:
  std::vector<int> first_;
  typename Backend::template Array<int> rows_;
};

}  // namespace poreweave
