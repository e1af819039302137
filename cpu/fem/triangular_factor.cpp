#include "cpu/fem/triangular_factor.hpp"

#include <algorithm>
#include <numeric>
#include <omp.h>

#include "core/parallel.hpp"

namespace poreweave::fem {
namespace {

constexpr int widest = 16;                // so that a panel stays in cache for all species
constexpr double entries_a_thread = 2e5;  // with fewer, waking a thread costs more than it saves
constexpr int trunk = -1;

/// By panel: the branch that takes it, or `trunk`.
std::vector<int> assign_branches(std::span<const Panel> panels) {
  std::vector<int> panel_of;  // by column
  for (int k = 0; k < std::ssize(panels); ++k) panel_of.insert(panel_of.end(), panels[k].width, k);
  const auto below = [&](int k) { return panels[k].rows.subspan(panels[k].width); };
  std::vector<double> entries(panels.size());  // of a panel and all that hang from it
  double total = 0;
  for (int k = 0; k < std::ssize(panels); ++k) {
    const auto own = static_cast<double>(panels[k].rows.size() * panels[k].width);
    total += own;
    entries[k] += own;
    if (!below(k).empty()) entries[panel_of[below(k)[0]]] += entries[k];
  }
  std::vector<double> loads(static_cast<std::size_t>(
      std::clamp<double>(total / entries_a_thread, 1, omp_get_max_threads())));
  const auto parent_branch = [&](int k, const std::vector<int>& branch) {
    return below(k).empty() ? trunk : branch[panel_of[below(k)[0]]];
  };
  std::vector<int> branch(panels.size());
  std::vector<int> roots;
  for (int k = static_cast<int>(panels.size()) - 1; k >= 0; --k) {
    if (entries[k] > total / static_cast<double>(loads.size())) branch[k] = trunk;
    if (branch[k] != trunk && parent_branch(k, branch) == trunk) roots.push_back(k);
  }
  std::ranges::stable_sort(roots, std::greater{}, [&](int k) { return entries[k]; });
  for (const int root : roots) {
    branch[root] = static_cast<int>(std::ranges::min_element(loads) - loads.begin());
    loads[branch[root]] += entries[root];
  }
  for (int k = static_cast<int>(panels.size()) - 1; k >= 0; --k) {
    if (parent_branch(k, branch) != trunk) branch[k] = parent_branch(k, branch);
  }
  // After pivoting, a panel may have rows that are not its ancestors'.
  for (int k = 0; k < std::ssize(panels); ++k) {
    for (const std::int64_t row : below(k)) {
      if (branch[panel_of[row]] != branch[k]) branch[panel_of[row]] = trunk;
    }
  }
  return branch;
}

auto lower_part(const Panel& panel) {
  return Eigen::MatrixXd::Map(panel.values + panel.width, std::ssize(panel.rows) - panel.width,
                              panel.width, Eigen::OuterStride<>(panel.pitch));
}

/// `updates` gathers what is to be taken from later rows.
void forward_substitute(const Panel& panel, double* x, double* updates, Eigen::VectorXd& scratch) {
  double* own = x + panel.rows[0];
  for (int i = 0; i < panel.width; ++i) own[i] -= updates[panel.rows[0] + i];
  for (int j = 0; j < panel.width; ++j) {
    const double* column = panel.values + j * panel.pitch;
    own[j] /= column[j];
    for (int i = j + 1; i < panel.width; ++i) own[i] -= column[i] * own[j];
  }
  const auto rows = panel.rows.subspan(panel.width);
  scratch.head(std::ssize(rows)).noalias() =
      lower_part(panel) * Eigen::VectorXd::Map(own, panel.width);
  for (Eigen::Index i = 0; i < std::ssize(rows); ++i) updates[rows[i]] += scratch[i];
}

void back_substitute(const Panel& panel, double* x, Eigen::VectorXd& scratch) {
  double* own = x + panel.rows[0];
  const auto rows = panel.rows.subspan(panel.width);
  for (Eigen::Index i = 0; i < std::ssize(rows); ++i) scratch[i] = x[rows[i]];
  Eigen::VectorXd::Map(own, panel.width).noalias() -=
      lower_part(panel).transpose() * scratch.head(std::ssize(rows));
  for (int j = panel.width - 1; j >= 0; --j) {
    const double* column = panel.values + j * panel.pitch;
    for (int i = j + 1; i < panel.width; ++i) own[j] -= column[i] * own[i];
    own[j] /= column[j];
  }
}

}  // namespace

TriangularFactor::TriangularFactor(std::span<const Panel> panels) { arrange(panels); }

TriangularFactor::TriangularFactor(std::span<const std::int64_t> starts,
                                   std::span<const std::int64_t> columns,
                                   std::span<const double> values) {
  const std::size_t size = starts.size() - 1;
  std::vector<std::int64_t> height(size);
  std::vector<std::int64_t> shared(size);  // rows that the column before has too
  for (std::size_t row = 0; row < size; ++row) {
    for (std::int64_t k = starts[row]; k < starts[row + 1]; ++k) {
      ++height[columns[k]];
      if (k > starts[row] && columns[k - 1] + 1 == columns[k]) ++shared[columns[k]];
    }
  }
  struct Place {
    std::size_t first;  // column
    std::size_t rows;   // where they start
    std::size_t values;
    int width = 0;
    std::size_t filled = 0;
  };
  std::vector<Place> places;
  std::vector<int> place_of(size);
  std::size_t row_count = 0;
  std::size_t value_count = 0;
  for (std::size_t column = 0; column < size; ++column) {
    if (column == 0 || places.back().width == widest || shared[column] != height[column] ||
        height[column - 1] != height[column] + 1) {
      places.push_back({column, row_count, value_count});
      row_count += height[column];
    }
    place_of[column] = static_cast<int>(places.size()) - 1;
    ++places.back().width;
    value_count += height[places.back().first];
  }
  rows_.resize(row_count);
  values_.resize(value_count);
  for (std::size_t row = 0; row < size; ++row) {
    for (std::int64_t k = starts[row]; k < starts[row + 1]; ++k) {
      Place& place = places[place_of[columns[k]]];
      const std::size_t within = columns[k] - place.first;
      if (within == 0) rows_[place.rows + place.filled++] = static_cast<std::int64_t>(row);
      values_[place.values + within * height[place.first] + place.filled - 1] = values[k];
    }
  }
  std::vector<Panel> panels;
  for (const Place& place : places) {
    panels.push_back({std::span(rows_).subspan(place.rows, place.filled), place.width,
                      &values_[place.values], height[place.first]});
  }
  arrange(panels);
}

void TriangularFactor::arrange(std::span<const Panel> panels) {
  std::vector<Panel> narrow;
  for (const Panel& panel : panels) {
    tallest_ = std::max(tallest_, std::ssize(panel.rows));
    for (int first = 0; first < panel.width; first += widest) {
      narrow.push_back({panel.rows.subspan(first), std::min(widest, panel.width - first),
                        panel.values + first * (panel.pitch + 1), panel.pitch});
    }
  }
  const std::vector<int> branch = assign_branches(narrow);
  branches_.resize(std::max(0, std::ranges::max(branch)) + 1);
  for (std::size_t k = 0; k < narrow.size(); ++k)
    (branch[k] == trunk ? trunk_ : branches_[branch[k]]).push_back(narrow[k]);
}

void TriangularFactor::solve(Eigen::MatrixXd& x) const {
  std::vector<Eigen::MatrixXd> updates(branches_.size(), Eigen::MatrixXd::Zero(x.rows(), x.cols()));
  std::vector<Eigen::VectorXd> scratch(branches_.size(), Eigen::VectorXd(tallest_));
  const auto take = [&](const Panel& panel, std::size_t branch) {
    for (Eigen::Index s = 0; s < x.cols(); ++s)
      forward_substitute(panel, x.col(s).data(), updates[branch].col(s).data(), scratch[branch]);
  };
  parallel_for(branches_.size(), 2, [&](std::size_t branch) {
    for (const Panel& panel : branches_[branch]) take(panel, branch);
  });
  for (const Panel& panel : trunk_) {
    for (std::size_t branch = 1; branch < updates.size(); ++branch)
      x.middleRows(panel.rows[0], panel.width) -=
          updates[branch].middleRows(panel.rows[0], panel.width);
    take(panel, 0);
  }
}

void TriangularFactor::solve_transposed(Eigen::MatrixXd& x) const {
  std::vector<Eigen::VectorXd> scratch(branches_.size(), Eigen::VectorXd(tallest_));
  const auto take = [&](const std::vector<Panel>& panels, std::size_t branch) {
    for (std::size_t k = panels.size(); k-- > 0;) {
      for (Eigen::Index s = 0; s < x.cols(); ++s)
        back_substitute(panels[k], x.col(s).data(), scratch[branch]);
    }
  };
  take(trunk_, 0);
  parallel_for(branches_.size(), 2, [&](std::size_t branch) { take(branches_[branch], branch); });
}

}  // namespace poreweave::fem
