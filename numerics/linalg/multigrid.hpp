// Aggregation multigrid: the hierarchy and its cycle, for any operator and smoother (Notay 2010).
//
// A coarse row is the sum of an aggregate of fine ones, and a coarse value is given to each of
// them. laplace_multigrid.hpp, quad_multigrid.hpp and block_multigrid.hpp each bring their levels,
// their smoother, and the iteration that takes cycles on a coarse level.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "core/assert.hpp"
#include "numerics/backend/concepts.hpp"
#include "numerics/linalg/aggregation.hpp"

namespace poreweave {

/// The width of a row that has one value. A block matrix's is a std::size_t.
struct OneValue {
  PW_CELL constexpr operator std::size_t() const { return 1; }
};

/// The maps from a level's rows to their aggregates, and back.
struct Transfer {
  const int* aggregates;  // by row and ghost, or -1
  const int* first;       // see Members
  const int* members;
};

/// coarse = Pᵀ fine
template <class Value, class Width = OneValue>
struct RestrictPass {
  Transfer transfer;
  Width width;
  const Value* fine;
  Value* coarse;

  PW_CELL void operator()(std::size_t aggregate) const {
    for (std::size_t a = 0; a < width; ++a) {
      Value sum{};
      for (int k = transfer.first[aggregate]; k < transfer.first[aggregate + 1]; ++k)
        sum = sum + fine[transfer.members[k] * width + a];
      coarse[aggregate * width + a] = sum;
    }
  }
};

/// Gives each row its aggregate's value as it is.
struct Injection {
  PW_CELL double operator()(std::size_t /*row*/, double coarse) const { return coarse; }
};

/// corrected = fine + P coarse, which may be in place.
template <class Value, class Width = OneValue, class Basis = Injection>
struct ProlongPass {
  const int* aggregates;
  Width width;
  Basis basis;  // what a coarse value comes to in a row
  const Value* coarse;
  const Value* fine;
  Value* corrected;

  PW_CELL void operator()(std::size_t row) const {
    const int aggregate = aggregates[row];
    for (std::size_t a = 0; a < width; ++a) {
      const Value own = fine[row * width + a];
      corrected[row * width + a] =
          aggregate >= 0 ? own + basis(row, coarse[aggregate * width + a]) : own;
    }
  }
};

/// Adds up what the ranks have of an array that each holds whole.
template <ArrayBackend Backend, class Value>
void sum_over_ranks(Backend& backend, Value* values, std::size_t count) {
  using Number = std::conditional_t<std::is_same_v<Value, double>, double, float>;
  auto* numbers = reinterpret_cast<Number*>(values);
  std::vector<Number> own(reinterpret_cast<Number*>(values + count) - numbers);
  backend.read(numbers, std::span(own));
  std::vector<double> sums(own.begin(), own.end());
  ranks::sum_in_place(sums);
  std::ranges::transform(sums, own.begin(), [](double sum) { return static_cast<Number>(sum); });
  backend.write(std::span<const Number>(own), numbers);
}

/// One visit to a level, for its right side b and its solution x. The calls come in this order.
///
///   presmooth()         from x = 0
///   residual()          gives what is to be restricted
///   corrected()         gives where x plus the coarse correction goes, which may be x
///   postsmooth()        gives whatever the cycle is to give
template <class S>
concept Smoother = requires(S& smoother) {
  smoother.presmooth();
  { smoother.residual() } -> std::convertible_to<const typename S::Value*>;
  { smoother.corrected() } -> std::same_as<typename S::Value*>;
  { smoother.x } -> std::convertible_to<const typename S::Value*>;
  smoother.width;
  smoother.basis();
  smoother.postsmooth();
};

/// `Level` holds a level's operator and its vectors. It has `rows` and `is_split`, and on a coarse
/// level `b`, the array that the restriction fills.
template <ArrayBackend Backend, class Level>
class Multigrid {
 public:
  explicit Multigrid(Backend& backend, std::size_t threaded_from = threaded_rows)
      : backend_(backend), threaded_from_(threaded_from) {}

  [[nodiscard]] std::size_t levels() const { return levels_.size(); }
  [[nodiscard]] Level& operator[](std::size_t level) { return levels_[level]; }
  [[nodiscard]] bool is_coarsest(std::size_t level) const { return level + 1 == levels_.size(); }

  /// Adds the next coarser level, from the arguments of a Level. `add_aggregates` must follow each
  /// but the coarsest.
  template <class... Arguments>
  Level& add_level(Arguments&&... arguments) {
    PW_ASSERT(transfers_.size() == levels_.size());
    return levels_.emplace_back(std::forward<Arguments>(arguments)...);
  }
  /// `aggregates` are by row and ghost of the last level: the row on the next level, or -1.
  void add_aggregates(std::vector<int> aggregates, std::size_t coarse_rows) {
    PW_ASSERT(transfers_.size() + 1 == levels_.size());
    Members members = members_of(std::span(aggregates).first(levels_.back().rows), coarse_rows);
    transfers_.push_back({backend_.array_of(std::move(aggregates)),
                          backend_.array_of(std::move(members.first)),
                          backend_.array_of(std::move(members.rows))});
  }

  /// Coarsens a graph until no row has a neighbour, and adds `Level(backend, graph, is_finest)` for
  /// each. If it comes to a coarse graph of under `least_rows` it adds that as the last, and gives
  /// it. `on_aggregates` sees what each call of `add_aggregates` is given, with the coarse graph.
  std::optional<GraphLaplacian> add_levels(
      GraphLaplacian graph, std::size_t least_rows = 0,
      const std::function<void(std::span<const int>, const GraphLaplacian&)>& on_aggregates = {}) {
    for (;;) {
      const bool is_finest = levels_.empty();
      if (!is_finest && graph.size() < least_rows) {
        add_level(backend_, GraphLaplacian(graph), false);
        return graph;
      }
      std::vector<int> aggregates;
      // With advection, two cycles on a coarse level do not make up for aggregates of eight, and
      // the loss compounds from level to level. Aggregates of four cost little below the finest.
      GraphLaplacian next = coarsened(graph, aggregates, is_finest || graph.symmetric ? 3 : 2);
      add_level(backend_, std::move(graph), is_finest);
      if (!next.split && next.size() == 0) return std::nullopt;
      if (on_aggregates) on_aggregates(aggregates, next);
      add_aggregates(std::move(aggregates), next.size());
      graph = std::move(next);
    }
  }

  [[nodiscard]] Transfer transfer(std::size_t level) {
    Arrays& own = transfers_[level];
    return {own.aggregates.data(), own.first.data(), own.members.data()};
  }
  /// Whether the ranks share that level's rows out, and each has all of the next.
  [[nodiscard]] bool gathers(std::size_t level) const {
    return levels_[level].is_split && !levels_[level + 1].is_split;
  }

  /// `solve_coarse(level)` gives about A⁻¹ b of that level, as a rule by cycles on it.
  template <Smoother Visit, class SolveCoarse>
  auto cycle(std::size_t level, Visit visit, const SolveCoarse& solve_coarse) {
    using Value = typename Visit::Value;
    using Width = decltype(visit.width);
    visit.presmooth();
    if (!is_coarsest(level)) {
      Level& below = levels_[level + 1];
      backend_.for_each(below.rows,
                        RestrictPass<Value, Width>{transfer(level), visit.width, visit.residual(),
                                                   below.b.data()},
                        threaded_from_);
      if (gathers(level)) sum_over_ranks(backend_, below.b.data(), below.rows * visit.width);
      const Value* coarse = solve_coarse(level + 1);
      backend_.for_each(levels_[level].rows,
                        ProlongPass<Value, Width, decltype(visit.basis())>{
                            transfer(level).aggregates, visit.width, visit.basis(), coarse, visit.x,
                            visit.corrected()},
                        threaded_from_);
    }
    return visit.postsmooth();
  }

 private:
  struct Arrays {
    typename Backend::template Array<int> aggregates, first, members;
  };

  Backend& backend_;
  std::size_t threaded_from_;
  std::deque<Level> levels_;
  std::vector<Arrays> transfers_;  // by level but the coarsest
};

}  // namespace poreweave
