// profiles.csv: the porosity and the mean concentrations in slices across each axis, at each frame.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

inline constexpr const char* profiles_name = "profiles.csv";

/// The water in equal slices of the domain. It is a copy, which later steps do not change.
class Slices {
 public:
  Slices(const RunState& run, std::span<const std::unique_ptr<Subdomain>> subdomains);

  /// The file's rows for one frame. `fields` are [subdomain][species][unknown], and may have more
  /// than the `species`. All ranks call it together.
  [[nodiscard]] std::string rows(double time, std::size_t species,
                                 std::span<const std::vector<std::vector<double>>> fields) const;

 private:
  /// One subdomain's water on this rank.
  struct Water {
    std::vector<double> volumes;  // by unknown, of the mobile water
    double with_immobile = 1;     // all the water over that
    std::optional<Topology> topology = {};
    std::vector<Box> cells = {};  // by unknown of a mesh: the space round it
  };

  /// Adds to `sums`, by slice, the amount that `values` give each unknown's water. Without values
  /// it adds the water itself.
  void add(const Water& water, std::span<const double> values, int axis,
           std::span<double> sums) const;

  Box bounds_;
  int dimension_;
  double volume_;
  std::vector<Water> waters_;
};

std::string profiles_heading(const Problem& problem);
/// The heading and the rows of the file's `text` up to that time.
std::string profiles_until(const std::string& text, double time);
/// The heading and the rows of at most that many frames, evenly chosen, with the first and the
/// last.
std::string few_profiles(const std::string& text, std::size_t frames);

}  // namespace poreweave
