#include "coupling/mapping/consistent_mapping.hpp"

#include <fmt/format.h>
#include <unordered_map>
#include <utility>

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave {
namespace {

/// Finds this rank's weights for all ranks' samples of one subdomain.
class WeightSearch {
 public:
  WeightSearch(std::span<const SamplePoint> samples, std::size_t subdomain) : samples_(samples) {
    for (std::size_t k = 0; k < samples.size(); ++k) {
      if (samples[k].subdomain == subdomain) open_.push_back(k);
    }
  }

  [[nodiscard]] const SamplePoint* first_open() const {
    return open_.empty() ? nullptr : &samples_[open_[0]];
  }

  /// Accepts the samples whose weights, over all ranks, sum to more than 0 and less than `most`.
  template <class Weigh>
  void try_with(const Weigh& weigh, double most = HUGE_VAL) {
    std::vector<Weights> found;
    std::vector<double> sums;
    for (const std::size_t sample : open_) {
      double& sum = sums.emplace_back();
      for (const Weight& weight : found.emplace_back(weigh(samples_[sample]))) sum += weight.value;
    }
    ranks::sum_in_place(sums);
    const std::vector<std::size_t> tried = std::exchange(open_, {});
    for (std::size_t k = 0; k < tried.size(); ++k) {
      if (sums[k] <= 0 || sums[k] >= most) {
        open_.push_back(tried[k]);
      } else if (!found[k].empty()) {
        for (Weight& weight : found[k]) weight = {add_donor(weight.index), weight.value / sums[k]};
        rows.push_back({tried[k], std::move(found[k])});
      }
    }
  }

  std::vector<MappingMatrix::Row> rows;
  std::vector<std::size_t> donors;

 private:
  std::size_t add_donor(std::size_t unknown) {
    const auto [entry, fresh] = places_.try_emplace(unknown, donors.size());
    if (fresh) donors.push_back(unknown);
    return entry->second;
  }

  std::span<const SamplePoint> samples_;
  std::vector<std::size_t> open_;
  std::unordered_map<std::size_t, std::size_t> places_;
};

}  // namespace

void ConsistentMapping::connect(const Layout& layout, const Interfaces& interfaces,
                                std::size_t columns) {
  PW_ASSERT(matrices_.empty() && interfaces.size() == layout.subdomains().size());
  // A cube whose pores fill this share of it holds no solid, and is interpolated, not averaged.
  constexpr double all_fluid = 1 - 1e-7;
  const std::vector<std::size_t> starts = ranks::starts(samples_.size());
  const std::vector<SamplePoint> all = ranks::concatenated(samples_);
  for (const SubdomainGeometry& geometry : layout.subdomains()) {
    const Interface& interface = *interfaces[matrices_.size()];
    WeightSearch search(all, matrices_.size());
    search.try_with(
        [&](const SamplePoint& sample) {
          return sample.window > 0 ? interface.pore_average(sample.at, sample.window) : Weights{};
        },
        all_fluid);
    double reach = 2 * layout.tolerance();
    while (const SamplePoint* open = search.first_open()) {
      if (reach > 64 * norm(layout.bounds().size()))
        throw InputError(geometry.origin,
                         fmt::format("it has no value to give at {}", to_string(open->at)));
      search.try_with(
          [&](const SamplePoint& sample) { return interface.interpolation(sample.at, reach); });
      reach = reach < geometry.spacing ? std::min(16 * reach, geometry.spacing)
                                       : std::max(reach + geometry.spacing, 1.2 * reach);
    }
    matrices_.emplace_back(std::move(search.rows), starts);
    donors_.push_back(std::move(search.donors));
  }
  values_.assign(columns, std::vector<double>(samples_.size()));
}

std::vector<Weights> ConsistentMapping::weights() const {
  std::vector<Weights> all(samples_.size());
  for (std::size_t k = 0; k < matrices_.size(); ++k) {
    matrices_[k].for_each_weight([&](std::size_t sample, const Weight& weight) {
      all[sample].push_back({donors_[k][weight.index], weight.value});
    });
  }
  return all;
}

void ConsistentMapping::refresh(std::size_t subdomain,
                                std::span<const std::span<const double>> donor_values) {
  PW_ASSERT(donor_values.size() == values_.size());
  if (matrices_[subdomain].connected()) matrices_[subdomain].read(donor_values, values_);
}

}  // namespace poreweave
