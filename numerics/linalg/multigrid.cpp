#include "numerics/linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>
#include <fmt/format.h>
#include <numeric>
#include <utility>

#include "core/error.hpp"
#include "core/parallel.hpp"

namespace poreweave {
namespace {

constexpr std::size_t block = 8192;  // rows that one thread smooths or sums in order

template <class Body>
void for_blocks(std::size_t count, const Body& body) {
  parallel_for((count + block - 1) / block, 2,
               [&](std::size_t k) { body(k * block, std::min(count, (k + 1) * block)); });
}

template <class Body>
void for_rows(std::size_t count, const Body& body) {
  parallel_for(count, 2 * block, body);
}

double inner(const GraphLaplacian& network, const std::vector<double>& a,
             const std::vector<double>& b) {
  std::vector<double> parts((network.size() + block - 1) / block);
  for_blocks(network.size(), [&](std::size_t first, std::size_t last) {
    parts[first / block] =
        std::transform_reduce(a.data() + first, a.data() + last, b.data() + first, 0.0);
  });
  const double own = std::accumulate(parts.begin(), parts.end(), 0.0);
  return network.split ? ranks::sum(own) : own;
}

/// By differences, which stay exact where the potential is large and level.
double outflow(const GraphLaplacian& network, const double* x, std::size_t row) {
  double sum = network.diagonal[row] * x[row];
  for (std::size_t k = network.first[row]; k < network.first[row + 1]; ++k)
    sum += network.values[k] * (x[row] - x[network.neighbours[k]]);
  return sum;
}

void multiply(const GraphLaplacian& network, std::vector<double>& x, std::vector<double>& product) {
  network.halo.fill(x);
  for_rows(network.size(),
           [&](std::size_t row) { product[row] = outflow(network, x.data(), row); });
}

/// One Gauss-Seidel sweep from zero, in place, inside each block.
template <bool Forwards>
void smooth(const GraphLaplacian& network, const std::vector<double>& inverse_diagonal,
            const double* source, double* x) {
  for_blocks(network.size(), [&](std::size_t first, std::size_t last) {
    for (std::size_t count = 0; count < last - first; ++count) {
      const std::size_t row = Forwards ? first + count : last - 1 - count;
      const std::size_t done_from = Forwards ? first : row + 1;
      double sum = source[row];
      for (std::size_t k = network.first[row]; k < network.first[row + 1]; ++k) {
        const std::size_t other = network.neighbours[k];
        const bool done = other - done_from < count;  // a branch on it would often be mispredicted
        sum += static_cast<float>(done) * network.values[k] * x[done ? other : row];
      }
      x[row] = sum * inverse_diagonal[row];
    }
  });
}

}  // namespace

Multigrid::Multigrid(GraphLaplacian network) {
  while (levels_.empty() || network.split || network.size() > 0) {
    Level level;
    GraphLaplacian next = coarsened(network, level.coarse);
    for (std::size_t row = 0; row < network.size(); ++row) {
      level.inverse_diagonal.push_back(
          1 / std::accumulate(network.values.data() + network.first[row],
                              network.values.data() + network.first[row + 1],
                              network.diagonal[row]));
    }
    level.scratch.resize(network.halo.size());
    if (!levels_.empty())
      level.source = level.first = level.second = level.first_product = level.second_product =
          level.scratch;
    level.network = std::exchange(network, std::move(next));
    levels_.push_back(std::move(level));
  }
}

void Multigrid::precondition(std::size_t level, const Vector& source, Vector& x) {
  Level& here = levels_[level];
  const std::size_t size = here.network.size();
  const auto find_residual = [&] {
    here.network.halo.fill(x);
    for_rows(size, [&](std::size_t row) {
      here.scratch[row] = source[row] - outflow(here.network, x.data(), row);
    });
  };
  smooth<true>(here.network, here.inverse_diagonal, source.data(), x.data());
  if (level + 1 == levels_.size()) return;  // no node here has a neighbour
  find_residual();
  Level& below = levels_[level + 1];
  std::ranges::fill(below.source, 0);
  for (std::size_t row = 0; row < size; ++row) {
    if (here.coarse[row] >= 0) below.source[here.coarse[row]] += here.scratch[row];
  }
  if (here.network.split && !below.network.split) ranks::sum_in_place(below.source);
  solve_roughly(level + 1);
  for_rows(size, [&](std::size_t row) {
    x[row] += here.coarse[row] >= 0 ? below.first[here.coarse[row]] : 0;
  });
  find_residual();
  smooth<false>(here.network, here.inverse_diagonal, here.scratch.data(), here.scratch.data());
  for_rows(size, [&](std::size_t row) { x[row] += here.scratch[row]; });
}

void Multigrid::solve_roughly(std::size_t level) {
  Level& here = levels_[level];
  const std::size_t size = here.network.size();
  precondition(level, here.source, here.first);
  multiply(here.network, here.first, here.first_product);
  const double first_energy = inner(here.network, here.first, here.first_product);
  if (level + 1 == levels_.size() || !(first_energy > 0)) return;
  const double first_step = inner(here.network, here.first, here.source) / first_energy;
  for_rows(size,
           [&](std::size_t row) { here.source[row] -= first_step * here.first_product[row]; });
  precondition(level, here.source, here.second);
  multiply(here.network, here.second, here.second_product);
  const double overlap = inner(here.network, here.second, here.first_product) / first_energy;
  const double whole_energy = inner(here.network, here.second, here.second_product);
  const double energy = whole_energy - overlap * overlap * first_energy;
  const double step =
      energy > 1e-10 * whole_energy ? inner(here.network, here.second, here.source) / energy : 0;
  for_rows(size, [&](std::size_t row) {
    here.first[row] = (first_step - step * overlap) * here.first[row] + step * here.second[row];
  });
}

int Multigrid::solve(std::span<const double> source, std::vector<double>& x, double residual) {
  constexpr int most_iterations = 500;
  const std::size_t size = network().size();
  network().halo.fill(x);
  Vector left(size);
  Vector guess(x.size());
  Vector direction(x.size());
  Vector product(size);
  for_rows(size,
           [&](std::size_t row) { left[row] = source[row] - outflow(network(), x.data(), row); });
  double energy = 1;
  for (int iteration = 0;; ++iteration) {
    const double length = std::sqrt(inner(network(), left, left));
    if (length <= residual) {
      network().halo.fill(x);
      return iteration;
    }
    if (iteration == most_iterations || !std::isfinite(length)) {
      throw RunError(
          fmt::format("the potential in the pores did not converge: after {} iterations its "
                      "residual is {:.2g} times too large",
                      iteration, length / residual));
    }
    precondition(0, left, guess);
    const double overlap = inner(network(), guess, product) / energy;
    for_rows(size,
             [&](std::size_t row) { direction[row] = guess[row] - overlap * direction[row]; });
    multiply(network(), direction, product);
    energy = inner(network(), direction, product);
    const double step = inner(network(), direction, left) / energy;
    for_rows(size, [&](std::size_t row) {
      x[row] += step * direction[row];
      left[row] -= step * product[row];
    });
  }
}

}  // namespace poreweave
