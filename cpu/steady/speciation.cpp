#include "cpu/steady/speciation.hpp"

#include "core/parallel/parallel.hpp"
#include "cpu/steady/small_matrix.hpp"
#include "numerics/chemistry/fast.hpp"

namespace poreweave::steady {

Group::Group(const TransportProblem& problem, std::vector<std::size_t> species, bool sets_rates)
    : network_(&problem.mechanism.network()),
      species_(std::move(species)),
      places_(problem.species.size()),
      sets_rates_(sets_rates),
      has_fast_(sets_rates && network_->has_fast()) {
  for (std::size_t k = 0; k < species_.size(); ++k) {
    places_[species_[k]] = k;
    components_.push_back({species_[k], {{species_[k], 1}}});
  }
  if (has_fast_) components_ = invariants(problem.mechanism);
}

std::vector<Group> Group::all_of(const TransportProblem& problem) {
  const Network& network = problem.mechanism.network();
  std::uint32_t matter = network.has_fast() ? ~0U : 0;
  for (const RateLaws* laws : {&network.kinetic, &network.wall})
    matter |= laws->read_species | (laws->guarded != 0 ? laws->changed_species : 0);
  std::vector<std::size_t> together;
  for (int s = 0; s < network.species; ++s) {
    if ((matter >> s & 1U) != 0) together.push_back(problem.mechanism.species()[s]);
  }
  std::vector<Group> groups;
  if (!together.empty()) groups.push_back({problem, together, true});
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    if (std::ranges::count(together, s) == 0) groups.push_back({problem, {s}, false});
  }
  return groups;
}

// Mass action keeps δu / u among the components' weights U, so δu = C Uᵀ (U C Uᵀ)⁻¹ δT with
// C = diag(u). It leaves out the change of the activity coefficients.
void Group::linearise(const Fields& values) {
  if (!has_fast_) return;
  const std::size_t m = components_.size();
  const std::size_t n = species_.size();
  std::vector<double> weights(m * n);
  for (std::size_t a = 0; a < m; ++a) {
    for (const auto& [s, weight] : components_[a].terms) weights[a * n + places_[s]] = weight;
  }
  slopes_.assign(values[0].size() * n * m, 0);
  parallel_for(values[0].size(), 256, [&](std::size_t unknown) {
    constexpr std::size_t most = max_reacting_species;
    constexpr double least_sum = 1e-100;   // keeps the shares finite where all species are absent
    constexpr double least_share = 1e-13;  // keeps U C Uᵀ regular where some are absent
    std::array<double, most> u;
    std::array<double, most * most> gram;
    std::array<double, most * most> inverse;
    double sum = least_sum;
    for (std::size_t k = 0; k < n; ++k) sum += u[k] = std::max(values[species_[k]][unknown], 0.0);
    for (std::size_t k = 0; k < n; ++k) u[k] = u[k] / sum + least_share;
    for (std::size_t ab = 0; ab < m * m; ++ab) {
      gram[ab] = 0;
      for (std::size_t k = 0; k < n; ++k)
        gram[ab] += weights[ab / m * n + k] * u[k] * weights[ab % m * n + k];
    }
    invert(m, gram.data(), inverse.data());
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t ab = 0; ab < m * m; ++ab)
        slopes_[(unknown * n + k) * m + ab % m] += u[k] * weights[ab / m * n + k] * inverse[ab];
    }
  });
}

bool Group::move(Fields& values, std::size_t unknown, const double* changes,
                 std::span<const char> stays_positive) const {
  const std::size_t n = species_.size();
  std::array<double, max_reacting_species> moved{};
  for (std::size_t k = 0; k < n; ++k) {
    moved[k] = values[species_[k]][unknown];
    for (std::size_t a = 0; a < components_.size(); ++a)
      moved[k] += slope(unknown, species_[k], a) * changes[a];
  }
  const auto is_kept = [&](std::size_t k) {
    return !stays_positive.empty() && stays_positive[species_[k]] != 0;
  };
  std::array<double, max_reacting_species> u = moved;
  bool converged = !has_fast_ || equilibrate(*network_, u.data());
  bool falls_below = !converged;
  for (std::size_t k = 0; k < n; ++k) falls_below = falls_below || (u[k] < 0 && is_kept(k));
  constexpr double greatest_fall = 0.01;  // what is left of a value that would turn negative
  if (falls_below) {
    for (std::size_t k = 0; k < n; ++k)
      u[k] = moved[k] < 0 && is_kept(k)
                 ? greatest_fall * std::max(values[species_[k]][unknown], 0.0)
                 : moved[k];
    converged = !has_fast_ || equilibrate(*network_, u.data());
  }
  for (std::size_t k = 0; k < n; ++k) values[species_[k]][unknown] = u[k];
  return converged;
}

}  // namespace poreweave::steady
