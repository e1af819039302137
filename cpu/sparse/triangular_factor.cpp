#include "cpu/sparse/triangular_factor.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <ranges>
#include <utility>

#include "core/machine/host_array.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave::fem {
namespace {

constexpr int widest = 16;              // so that a panel stays in cache for all species
constexpr double entries_a_task = 2e5;  // with fewer, waking a thread costs more than it saves
constexpr std::size_t deepest = 5;      // so up to about 32 tasks run at once

/// Each panel's parent in the elimination tree, or -1, by Liu's algorithm: after pivoting, the
/// first row below a panel need not lead to all its others.
std::vector<int> elimination_tree(std::span<const Panel> panels) {
  const auto count = static_cast<int>(panels.size());
  std::vector<int> panel_of;  // by column
  for (int k = 0; k < count; ++k) panel_of.insert(panel_of.end(), panels[k].width, k);
  std::vector<std::vector<int>> earlier(count);
  for (int k = 0; k < count; ++k) {
    for (const std::int64_t row : panels[k].rows.subspan(panels[k].width)) {
      std::vector<int>& list = earlier[panel_of[row]];
      if (list.empty() || list.back() != k) list.push_back(k);
    }
  }
  std::vector<int> parent(count, -1);
  std::vector<int> ancestor(count, -1);
  for (int k = 0; k < count; ++k) {
    for (int next : earlier[k]) {
      while (ancestor[next] >= 0 && ancestor[next] != k) next = std::exchange(ancestor[next], k);
      if (ancestor[next] < 0) parent[next] = ancestor[next] = k;
    }
  }

  return parent;
}

/// Recursive bisection of the elimination tree. The trunk above two halves is a task of its own.
class Bisection {
 public:
  explicit Bisection(std::span<const Panel> panels)
      : panels_(panels),
        parent_(elimination_tree(panels)),
        entries_(panels.size()),
        half_(panels.size()) {
    std::vector<int> all(panels.size());
    std::iota(all.begin(), all.end(), 0);
    for (const int k : all) {
      entries_[k] += own_entries(k);
      if (parent_[k] >= 0) entries_[parent_[k]] += entries_[k];
    }
    split(all, 0);
  }

  std::vector<std::vector<std::vector<Panel>>> levels;  // [level][task]

 private:
  static constexpr int trunk = 2;

  [[nodiscard]] double own_entries(int k) const {
    return static_cast<double>(panels_[k].rows.size() * panels_[k].width);
  }

  /// `forest` lists panels in ascending order, and holds whole subtrees.
  void split(const std::vector<int>& forest, std::size_t level) {
    double total = 0;
    for (const int k : forest) total += own_entries(k);
    const bool whole = total < 2 * entries_a_task || level == deepest;
    for (const int k : forest) half_[k] = whole || entries_[k] > total / 2 ? trunk : 0;
    const auto inherits = [&](int k) { return parent_[k] >= 0 && half_[parent_[k]] != trunk; };

    std::vector<int> roots;
    std::copy_if(forest.rbegin(), forest.rend(), std::back_inserter(roots),
                 [&](int k) { return half_[k] != trunk && !inherits(k); });
    std::ranges::stable_sort(roots, std::greater{}, [&](int k) { return entries_[k]; });
    std::array<double, 2> loads{};
    for (const int root : roots) loads[half_[root] = loads[1] < loads[0] ? 1 : 0] += entries_[root];
    for (const int k : std::views::reverse(forest)) {
      if (inherits(k)) half_[k] = half_[parent_[k]];
    }

    std::array<std::vector<int>, 2> halves;
    levels.resize(std::max(levels.size(), level + 1));
    std::vector<Panel>& task = levels[level].emplace_back();
    for (const int k : forest)
      half_[k] == trunk ? task.push_back(panels_[k]) : halves[half_[k]].push_back(k);
    for (const std::vector<int>& half : halves) {
      if (!half.empty()) split(half, level + 1);
    }
  }

  std::span<const Panel> panels_;
  std::vector<int> parent_;
  std::vector<double> entries_;  // of each panel's subtree
  std::vector<int> half_;
};

/// Calls `body(task, scratch)` for each, on all threads.
template <class Task, class Body>
void for_each_task(const std::vector<Task>& tasks, Eigen::Index tallest, const Body& body) {
  parallel_parts(tasks.size(), [&](std::size_t k) {
    Eigen::VectorXd scratch(tallest);
    body(tasks[k], scratch.data());
  });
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
    std::size_t first;  // its first column
    std::size_t rows;   // its start in `rows_`, as `values` is its start in `values_`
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
  values_.reserve(value_count);
  ask_for_huge_pages(values_.data(), value_count * sizeof(double));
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
  Bisection bisection(narrow);
  for (std::vector<std::vector<Panel>>& level : bisection.levels) {
    std::vector<Task>& tasks = levels_.emplace_back();
    for (std::vector<Panel>& own : level) tasks.push_back({std::move(own)});
  }
  entries_ = static_cast<int>(narrow.back().rows.back()) + 1;
  number_entries();
}

void TriangularFactor::number_entries() {
  std::vector<int> entry_of(entries_, -1);  // by row
  const auto number = [&](Task& task, bool first) {
    task.first_outside = entries_;
    for (const Panel& panel : task.panels)
      std::iota(&entry_of[panel.rows[0]], &entry_of[panel.rows[0]] + panel.width, panel.rows[0]);
    for (const Panel& panel : task.panels) {
      for (const std::int64_t row : panel.rows.subspan(panel.width)) {
        if (entry_of[row] < 0 && !first) {
          entry_of[row] = entries_++;
          task.outside.push_back(static_cast<int>(row));
        }
        task.entries.push_back(first ? static_cast<int>(row) : entry_of[row]);
      }
    }
    for (const Panel& panel : task.panels) {
      for (const std::int64_t row : panel.rows) entry_of[row] = -1;
    }
  };
  for (std::vector<Task>& tasks : levels_) {
    for (Task& task : tasks) number(task, &task == tasks.data());
  }
}

void TriangularFactor::solve(Eigen::MatrixXd& x) const {
  Eigen::MatrixXd updates = Eigen::MatrixXd::Zero(entries_, x.cols());
  for (std::size_t level = levels_.size(); level-- > 0;) {
    for_each_task(levels_[level], tallest_, [&](const Task& task, double* scratch) {
      const int* entries = task.entries.data();
      for (const Panel& panel : task.panels) {
        for (Eigen::Index s = 0; s < x.cols(); ++s)
          forward_substitute(panel, x.col(s).data(), updates.col(s).data(), entries, scratch);
        entries += std::ssize(panel.rows) - panel.width;
      }
    });
    for (const Task& task : levels_[level]) {
      for (int k = 0; k < std::ssize(task.outside); ++k)
        x.row(task.outside[k]) -= updates.row(task.first_outside + k);
    }
  }
}

void TriangularFactor::solve_transposed(Eigen::MatrixXd& x) const {
  for (const std::vector<Task>& tasks : levels_) {
    for_each_task(tasks, tallest_, [&](const Task& task, double* scratch) {
      for (std::size_t k = task.panels.size(); k-- > 0;) {
        for (Eigen::Index s = 0; s < x.cols(); ++s)
          back_substitute(task.panels[k], x.col(s).data(), scratch);
      }
    });
  }
}

}  // namespace poreweave::fem
