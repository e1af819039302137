// PHREEQC's reactions at all the unknowns of this rank, split from transport.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"
#include "numerics/phreeqc/phreeqc.hpp"

namespace poreweave {

/// Call `start` or `restore` once, and then `react` after each step of transport. `start` and
/// `react` set the subdomains' fields, and all three set the derived fields. They throw RunError.
class Geochemistry {
 public:
  /// Throws InputError.
  Geochemistry(const Problem& problem, const Subdomains& subdomains);

  /// Sets the first waters, at equilibrium with their solids.
  void start(const Subdomains& subdomains, RunState& run);
  /// Reacts each cell for the time `span`, from the time `from`.
  void react(const Subdomains& subdomains, double from, double span, RunState& run);

  [[nodiscard]] std::string dump() { return phreeqc_ ? phreeqc_->dump() : ""; }
  /// Restores PHREEQC's cells from a `dump`, at time t. It leaves the subdomains' fields alone.
  void restore(const std::string& dumped, const Subdomains& subdomains, double t, RunState& run);

 private:
  /// The subdomains' fields as one array, [component][cell].
  [[nodiscard]] std::vector<double> gather(const Subdomains& subdomains) const;
  void run_cells(std::vector<double>& values, double from, double span, RunState& run);
  void scatter(std::span<const double> values, const Subdomains& subdomains) const;
  /// One subdomain's part of one column.
  [[nodiscard]] std::span<const double> part(std::span<const double> all, std::size_t column,
                                             std::size_t subdomain) const {
    return all.subspan(column * positions_.size() + starts_[subdomain],
                       starts_[subdomain + 1] - starts_[subdomain]);
  }

  const Problem& problem_;
  std::vector<std::size_t> starts_{0};  // by subdomain, into the cells
  std::vector<Point> positions_;
  std::unique_ptr<Phreeqc> phreeqc_;  // null on a rank with no unknowns
  std::vector<double> first_waters_;
};

}  // namespace poreweave
