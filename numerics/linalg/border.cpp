#include "numerics/linalg/border.hpp"

#include "core/assert.hpp"
#include "core/disjoint_sets.hpp"

namespace poreweave {

namespace {

/// The cycle multiplies K by this. Its corrections are scaled up for the sake of aggregates, and
/// would overshoot the border, which it solves exactly. MINRES takes a third fewer iterations than
/// with 1, and about as many from 3 to 5.
constexpr double stiffening = 4;

}  // namespace

Border::Border(BorderMatrix matrix) : matrix_(std::move(matrix)), diagonal_(matrix_.size) {
  PW_ASSERT(ranks::is_root() || matrix_.size == matrix_.values);
  PW_ASSERT(std::ranges::is_sorted(matrix_.weights, {}, &MatrixEntry::row));
  std::vector<int> rows;
  for (const BorderMatrix::Link& link : matrix_.links) rows.push_back(link.row);
  add_rows(rows);
  for (const auto& [link, value, weight] : matrix_.weights) diagonal_[value] += weight * weight;
  ranks::sum_in_place(std::span(diagonal_).first(matrix_.values));
  for (const auto& [value, unknown, mean] : matrix_.means)
    diagonal_[unknown] += mean * mean * diagonal_[value];
  for (const auto& [row, column, entry] : matrix_.stiffness)
    diagonal_[row] += row == column ? entry : 0;
}

void Border::fill_values(std::span<double> x) const {
  const std::span values = x.first(matrix_.values);
  std::ranges::fill(values, 0);
  add_product(matrix_.means, x, values);
  ranks::sum_in_place(values);
}

void Border::fold(std::span<double> residual) const {
  const std::span amounts = residual.first(matrix_.values);
  ranks::sum_in_place(amounts);
  add_transposed_product(matrix_.means, amounts, residual);
  std::ranges::fill(amounts, 0);
}

std::vector<double> Border::at_links(std::span<const double> x) const {
  std::vector<double> values(matrix_.links.size());
  add_product(matrix_.weights, x, values);
  return values;
}

std::vector<double> Border::outflows(std::span<const double> x,
                                     std::span<const double> amounts) const {
  std::vector<double> sums(size());
  add_product(matrix_.stiffness, x, sums);
  add_transposed_product(matrix_.weights, amounts, sums);
  return sums;
}

void Border::add_rows(const std::vector<int>& by_link) {
  Level& level = levels_.emplace_back(Level{by_link, {}, {}});
  std::ranges::sort(level.rows);
  level.rows.erase(std::ranges::unique(level.rows).begin(), level.rows.end());
  std::erase(level.rows, -1);
  for (const int row : by_link) {
    const auto place = std::ranges::lower_bound(level.rows, row) - level.rows.begin();
    level.places.push_back(row < 0 ? -1 : static_cast<int>(place));
  }
}

void Border::add_level(std::span<const int> aggregates) {
  std::vector<int> by_link;
  for (const int place : levels_.back().places)
    by_link.push_back(place < 0 ? -1 : aggregates[levels_.back().rows[place]]);
  add_rows(by_link);
}

void Border::set_weights(std::span<const double> weights, std::span<const double> scales) {
  PW_ASSERT(weights.size() == matrix_.links.size() && scales.size() == rows(0).size());
  for (Level& level : levels_) {
    for (const auto& [link, value, share] : matrix_.weights) {
      if (const int place = level.places[link]; place >= 0)
        level.coupling.push_back({place, value, weights[link] * share});
    }
    level.coupling = compressed(std::move(level.coupling));
  }
  for (MatrixEntry& entry : levels_[0].coupling) entry.value *= scales[entry.row];
  for (const auto& [link, value, share] : matrix_.weights) {
    for (const MatrixEntry& other :
         std::ranges::equal_range(matrix_.weights, link, {}, &MatrixEntry::row))
      link_terms_.push_back({value, other.column, share * weights[link] * other.value});
  }
  link_terms_ = compressed(std::move(link_terms_));
}

// A row that holds no unknown of this lane has neither links nor a term.
std::vector<int> Border::pinned_rows(const GraphLaplacian& coarsest) const {
  DisjointSets parts(coarsest.size());
  std::vector<int> pinned;
  for (int row = 0; row < std::ssize(coarsest.diagonal); ++row) {
    double sum = coarsest.diagonal[row];
    for (std::size_t k = coarsest.first[row]; k < coarsest.first[row + 1]; ++k) {
      if (coarsest.weights[k] > 0) parts.join(row, coarsest.neighbours[k]);
      sum += coarsest.weights[k];
    }
    if (sum == 0) pinned.push_back(row);
  }
  const Level& last = levels_.back();
  for (std::size_t link = 0; link < last.places.size(); ++link) {
    if (matrix_.links[link].floats && last.places[link] >= 0)
      pinned.push_back(parts.root(last.rows[last.places[link]]));
  }
  std::ranges::sort(pinned);
  pinned.erase(std::ranges::unique(pinned).begin(), pinned.end());
  return ranks::concatenated(std::move(pinned));
}

// The matrix is assembled on the level's rows and then a border vector. The basis takes the values
// out of it.
void Border::factorise(const GraphLaplacian& coarsest) {
  PW_ASSERT(!coarsest.split && levels_.size() > 1);
  const auto rows = static_cast<int>(coarsest.size());
  MatrixEntries entries;
  for (const auto& [place, value, weight] : levels_.back().coupling) {
    entries.push_back({levels_.back().rows[place], rows + value, -weight});
    entries.push_back({rows + value, levels_.back().rows[place], -weight});
  }
  const auto add_to_border = [&](const MatrixEntries& matrix, double factor) {
    for (const auto& [row, column, entry] : matrix)
      entries.push_back({rows + row, rows + column, factor * entry});
  };
  add_to_border(link_terms_, 1);
  entries = ranks::concatenated(std::move(entries));
  std::vector<int> pinned = pinned_rows(coarsest);
  if (!ranks::is_root()) return;
  add_to_border(matrix_.stiffness, stiffening);
  MatrixEntries basis;
  for (int row = 0; row < rows; ++row) {
    double diagonal = coarsest.diagonal[row];
    for (std::size_t k = coarsest.first[row]; k < coarsest.first[row + 1]; ++k) {
      entries.push_back({row, coarsest.neighbours[k], -coarsest.weights[k]});
      diagonal += coarsest.weights[k];
    }
    entries.push_back({row, row, diagonal});
    basis.push_back({row, row, 1});
  }
  const auto column_of = [&](int unknown) { return rows + unknown - matrix_.values; };
  for (const auto& [value, unknown, mean] : matrix_.means)
    basis.push_back({rows + value, column_of(unknown), mean});
  for (int unknown = matrix_.values; unknown < matrix_.size; ++unknown)
    basis.push_back({rows + unknown, column_of(unknown), 1});
  for (const int unknown : matrix_.pinned) pinned.push_back(column_of(unknown));
  solver_ = matrix_.factorise(entries, basis, column_of(matrix_.size), pinned);
}

std::vector<double> Border::to_rows(std::size_t level, std::span<const double> x) const {
  std::vector<double> sums(rows(level).size());
  add_product(levels_[level].coupling, x, sums);
  return sums;
}

void Border::add_from_rows(std::size_t level, std::span<const double> rows,
                           std::span<double> residual) const {
  add_transposed_product(levels_[level].coupling, rows, residual);
}

void Border::subtract_product(std::span<const double> x, std::span<double> residual) const {
  add_product(link_terms_, x, residual, -1);
  add_product(matrix_.stiffness, x, residual, -stiffening);
}

void Border::solve(std::span<double> rows, std::span<double> border) const {
  fold(border);
  if (ranks::is_root()) {
    std::vector<double> all(rows.begin(), rows.end());
    all.insert(all.end(), border.begin() + matrix_.values, border.end());
    solver_(all);
    std::ranges::copy(std::span(all).first(rows.size()), rows.begin());
    std::ranges::copy(std::span(all).subspan(rows.size()), border.begin() + matrix_.values);
  } else {
    std::ranges::fill(rows, 0);
  }
  ranks::sum_in_place(rows);
  fill_values(border);
}

}  // namespace poreweave
