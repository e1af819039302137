#include "coupling/consistent_mapping.hpp"

#include <fmt/format.h>
#include <unordered_map>
#include <utility>

#include "core/error.hpp"

namespace poreweave {
namespace {

/// Finds this rank's weights for all ranks' taps on one subdomain.
class Search {
 public:
  Search(std::span<const Tap> taps, std::size_t subdomain) : taps_(taps) {
    for (std::size_t k = 0; k < taps.size(); ++k) {
      if (taps[k].subdomain == subdomain) open_.push_back(k);
    }
  }

  [[nodiscard]] const Tap* first_open() const { return open_.empty() ? nullptr : &taps_[open_[0]]; }

  /// Settles the taps whose weights, over all ranks, sum to more than 0 and less than `most`.
  template <class Weigh>
  void try_with(const Weigh& weigh, double most = HUGE_VAL) {
    std::vector<Weights> found;
    std::vector<double> sums;
    for (const std::size_t tap : open_) {
      double& sum = sums.emplace_back();
      for (const Weight& weight : found.emplace_back(weigh(taps_[tap]))) sum += weight.value;
    }
    ranks::add_up(sums);
    const std::vector<std::size_t> tried = std::exchange(open_, {});
    for (std::size_t k = 0; k < tried.size(); ++k) {
      if (sums[k] <= 0 || sums[k] >= most) {
        open_.push_back(tried[k]);
      } else if (!found[k].empty()) {
        for (Weight& weight : found[k]) weight = {watch(weight.index), weight.value / sums[k]};
        rows.push_back({tried[k], std::move(found[k])});
      }
    }
  }

  std::vector<Wiring::Row> rows;
  std::vector<std::size_t> watched;

 private:
  std::size_t watch(std::size_t unknown) {
    const auto [entry, fresh] = places_.try_emplace(unknown, watched.size());
    if (fresh) watched.push_back(unknown);
    return entry->second;
  }

  std::span<const Tap> taps_;
  std::vector<std::size_t> open_;
  std::unordered_map<std::size_t, std::size_t> places_;
};

}  // namespace

void Taps::connect(const Layout& layout, const Subdomains& subdomains) {
  constexpr double all_fluid = 1 - 1e-7;
  const std::vector<std::size_t> starts = ranks::starts(taps_.size());
  const std::vector<Tap> all = ranks::joined(taps_);
  for (const SubdomainSettings& settings : layout.problem().subdomains) {
    const Subdomain& subdomain = *subdomains[wirings_.size()];
    Search search(all, wirings_.size());
    search.try_with(
        [&](const Tap& tap) {
          return tap.window > 0 ? subdomain.pore_average(tap.at, tap.window) : Weights{};
        },
        all_fluid);
    double reach = 2 * layout.tolerance();
    while (const Tap* open = search.first_open()) {
      if (reach > 64 * norm(layout.bounds().size()))
        throw InputError(settings.origin,
                         fmt::format("it has no value to give at {}", to_string(open->at)));
      search.try_with([&](const Tap& tap) { return subdomain.interpolation(tap.at, reach); });
      reach = reach < settings.spacing ? std::min(16 * reach, settings.spacing)
                                       : std::max(reach + settings.spacing, 1.2 * reach);
    }
    wirings_.emplace_back(std::move(search.rows), starts);
    watched_.push_back(std::move(search.watched));
  }
  values_.assign(layout.problem().species.size(), std::vector<double>(taps_.size()));
}

void Taps::refresh(std::size_t subdomain, std::span<const StepOutput> outputs) {
  if (!wirings_[subdomain].connected()) return;
  std::vector<std::span<const double>> columns;
  for (const StepOutput& output : outputs) columns.emplace_back(output.watched);
  wirings_[subdomain].read(columns, values_);
}

}  // namespace poreweave
