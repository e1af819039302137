// Reads values at fixed points from the few unknowns that subdomains are asked to watch.
#pragma once

#include <memory>
#include <unordered_map>

#include "core/subdomain.hpp"

namespace poreweave {

using Subdomains = std::vector<std::unique_ptr<Subdomain>>;

/// The value at one point of one subdomain.
struct Tap {
  std::size_t subdomain = 0;
  Weights weights;  // on its watched values

  [[nodiscard]] double read(std::span<const double> watched) const {
    double sum = 0;
    for (const auto& [index, value] : weights) sum += value * watched[index];
    return sum;
  }
};

class Watchlist {
 public:
  explicit Watchlist(const Subdomains& subdomains)
      : subdomains_(subdomains), watched_(subdomains.size()), places_(subdomains.size()) {}

  /// Nothing if the subdomain has no fluid within `reach` of the point.
  std::optional<Tap> tap(std::size_t subdomain, const Point& at, double reach) {
    return tap(subdomain, subdomains_[subdomain]->interpolation(at, reach));
  }

  /// Nothing unless the window holds both fluid and solid.
  std::optional<Tap> pore_average(std::size_t subdomain, const Point& at, double width) {
    return tap(subdomain, subdomains_[subdomain]->pore_average(at, width));
  }

  std::optional<Tap> tap(std::size_t subdomain, Weights weights) {
    Tap result{subdomain, std::move(weights)};
    if (result.weights.empty()) return std::nullopt;
    for (Weight& weight : result.weights) {
      const auto [entry, fresh] =
          places_[subdomain].try_emplace(weight.index, watched_[subdomain].size());
      if (fresh) watched_[subdomain].push_back(weight.index);
      weight.index = entry->second;
    }
    return result;
  }

  [[nodiscard]] const std::vector<std::size_t>& watched(std::size_t subdomain) const {
    return watched_[subdomain];
  }

 private:
  const Subdomains& subdomains_;
  std::vector<std::vector<std::size_t>> watched_;
  std::vector<std::unordered_map<std::size_t, std::size_t>> places_;
};

}  // namespace poreweave
