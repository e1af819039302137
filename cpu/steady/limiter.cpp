#include "cpu/steady/limiter.hpp"

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave::steady {
namespace {

double full_diffusion(const Edge& edge) {
  return std::max({edge.entries[0], edge.entries[1], 0.0});
}

/// The flux from end 0 to end 1 is `rates[0]` (u₀ - level) - `rates[1]` (u₁ - level).
struct EdgeFlux {
  std::array<double, 2> rates;
  double level;

  /// The upwinded flux, less the antidiffusion. That is written in proportion to a distance from
  /// the nearer bound, as in Patankar's schemes, so that no solve with it can cross that bound.
  EdgeFlux(const Edge& edge, double diffusion, const std::array<double, 2>& u, const Bounds& bounds)
      : rates{full_diffusion(edge), full_diffusion(edge)} {
    const bool from_above = bounds.high - u[0] < u[1] - bounds.low;
    level = from_above ? bounds.high : bounds.low;
    const auto distance = [&](int end) {
      return std::max(0.0, from_above ? level - u[end] : u[end] - level);
    };
    const int far = distance(1) > distance(0) ? 1 : 0;
    const int near = 1 - far;
    const double amount = (rates[0] - diffusion) * (distance(far) - distance(near));
    if (!(amount > 0)) return;
    const double withheld = std::min(amount / distance(far), rates[far] - edge.entries[near]);
    const double rest = amount - withheld * distance(far);
    rates[far] -= withheld;
    constexpr double negligible = 1e-12;  // of the antidiffusion: what rounding leaves of it
    if (rest > negligible * amount)
      rates[near] += std::min(rest / (distance(near) + fem::divisor_guard),
                              10 * (std::abs(edge.entries[0]) + std::abs(edge.entries[1])));
  }
};

}  // namespace

Limiter::Limiter(const fem::Sparse& transport, std::vector<Edge> edges)
    : edges_(std::move(edges)), places_(edges_.size()) {
  const int* columns = transport.innerIndexPtr();
  parallel_for(edges_.size(), 4096, [&](std::size_t e) {
    for (int k = 0; k < 4; ++k) {
      const int* row = transport.outerIndexPtr() + edges_[e].rows[k / 2];
      places_[e][k] = static_cast<int>(
          std::lower_bound(columns + row[0], columns + row[1], edges_[e].ends[k % 2]) - columns);
    }
  });
}

std::vector<std::array<double, 2>> Limiter::shares(const fem::Sparse& transport,
                                                   std::span<const double> u) const {
  std::vector<std::array<double, 2>> wanted(u.size());
  for (const Edge& edge : edges_) {
    for (int end = 0; end < 2; ++end) {
      const double rise = u[edge.ends[end]] - u[edge.ends[1 - end]];
      if (edge.entries[end] > 0 && edge.rows[end] == edge.ends[end])
        wanted[edge.ends[end]][rise > 0 ? 0 : 1] += edge.entries[end] * std::abs(rise);
    }
  }
  parallel_for(u.size(), 4096, [&](std::size_t i) {
    std::array<double, 2> room{};
    for (fem::Sparse::InnerIterator entry(transport, static_cast<Eigen::Index>(i)); entry;
         ++entry) {
      const double rise = u[entry.index()] - u[i];
      room[rise > 0 ? 0 : 1] += std::abs(entry.value() * rise);
    }
    for (int k = 0; k < 2; ++k) wanted[i][k] = wanted[i][k] > room[k] ? room[k] / wanted[i][k] : 1;
  });
  return wanted;
}

void Limiter::linearise(const fem::Sparse& transport, std::span<const double> values,
                        const Bounds& bounds, std::span<double> entries, std::span<double> supply) {
  PW_ASSERT(std::ssize(entries) == transport.nonZeros() && std::ssize(supply) == transport.rows());
  PW_ASSERT(values.empty() || std::ssize(values) == transport.cols());
  constexpr double relaxation = 0.7;
  std::copy_n(transport.valuePtr(), entries.size(), entries.begin());
  if (is_empty()) return;
  const auto taken =
      values.empty() ? std::vector<std::array<double, 2>>{} : shares(transport, values);
  // A finite stand-in for no bound, since the bound is multiplied by a difference that may be zero.
  constexpr double lowest_bound = -1e300;
  const Bounds range{std::isfinite(bounds.low) || values.empty()
                         ? std::max(bounds.low, lowest_bound)
                         : std::ranges::min(values),
                     bounds.high};
  const bool is_first = diffusions_.empty();
  if (!values.empty()) diffusions_.resize(edges_.size());
  for (std::size_t e = 0; e < edges_.size(); ++e) {
    const Edge& edge = edges_[e];
    std::array<double, 2> u{};
    double diffusion = full_diffusion(edge);
    if (!values.empty()) {
      u = {values[edge.ends[0]], values[edge.ends[1]]};
      const auto asked = [&](int end) {
        return edge.entries[end] * (1 - taken[edge.ends[end]][u[end] > u[1 - end] ? 0 : 1]);
      };
      diffusion = diffusions_[e] +=
          (is_first ? 1 : relaxation) * (std::max({asked(0), asked(1), 0.0}) - diffusions_[e]);
    }
    const EdgeFlux flux(edge, diffusion, u, range);
    for (std::size_t end = 0; end < 2; ++end) {
      const double weight = end == 0 ? edge.weights[0] : -edge.weights[1];
      if (weight == 0) continue;
      entries[places_[e][2 * end]] += weight * flux.rates[0];
      entries[places_[e][2 * end + 1]] -= weight * flux.rates[1];
      supply[edge.rows[end]] += weight * (flux.rates[0] - flux.rates[1]) * flux.level;
    }
  }
}

}  // namespace poreweave::steady
