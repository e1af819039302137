#include "simulation/checks/bounds_check.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {
namespace {

constexpr double notable = 0.01;  // of the range
constexpr double runaway = 100;   // times the largest sound magnitude

constexpr double blown_up = 1e100;  // no real concentration is so large, whatever its unit

struct Extreme {
  double distance = HUGE_VAL;  // from the value that is sought
  std::size_t subdomain = 0;
  Point at;
};

Extreme locate(const Model& model, std::size_t species, double value) {
  Extreme nearest;
  for (std::size_t k = 0; k < model.subdomains().size(); ++k) {
    FieldView& fields = model.subdomains()[k]->fields();
    const std::vector<double> values = fields.get(species)();
    const auto found =
        std::ranges::min_element(values, {}, [&](double each) { return std::abs(each - value); });
    if (found != values.end() && std::abs(*found - value) < nearest.distance)
      nearest = {std::abs(*found - value), k, fields.positions()[found - values.begin()]};
  }
  return ranks::fold(
      nearest, [](const Extreme& a, const Extreme& b) { return b.distance < a.distance ? b : a; });
}

const char* remedy(const SubdomainSettings& settings) {
  const MeshSettings* mesh = settings.mesh();
  if (mesh != nullptr && mesh->theta < 0.5) return "raise theta to 0.5, or raise substeps";
  if (mesh != nullptr ? mesh->stabilization != Stabilization::automatic
                      : settings.lattice()->stabilization != Stabilization::automatic)
    return "set stabilization = \"auto\" there, or refine the spacing and shorten time.step";
  return mesh != nullptr ? "refine the spacing there, or shorten time.step"
                         : "refine the spacing there, or raise substeps";
}

}  // namespace

void check_bounds(const Problem& problem, const Model& model, RunState& run) {
  constexpr double least_range = 0.1;   // of the scale, since uniform data have no range
  constexpr double least_excess = 1e3;  // times what the limiters leave alone
  for (std::size_t s = 0; s < run.limits.size(); ++s) {
    const SpeciesBalance& balance = run.balances[s];
    SpeciesLimits& limits = run.limits[s];
    const Bounds& bounds = limits.bounds;
    const double magnitude = std::max(-balance.min, balance.max);
    const double worst =
        -bounds.excess(balance.min) > bounds.excess(balance.max) ? balance.min : balance.max;
    const double excess = std::abs(bounds.excess(worst));
    const double range = std::isfinite(bounds.high - bounds.low)
                             ? std::max(bounds.high - bounds.low, least_range * limits.scale)
                             : std::max(limits.scale, magnitude);
    const bool outside = excess > std::max(notable * range, least_excess * bounds.tolerance);
    // A rate law that blows up in a finite time has no ceiling, and stalls where it overflows.
    const bool grows = magnitude > std::min(runaway * limits.ceiling, blown_up) ||
                       (outside && limits.scale > 0 && excess > runaway * limits.scale);
    if (!outside && !grows) {
      limits.scale = std::max(limits.scale, magnitude);
      continue;
    }
    const std::string opening = fmt::format("species \"{}\" ", problem.species[s].name);
    const std::string topic = opening + "leaves its bounds";
    if (!grows && run.warnings.has("", topic)) continue;
    const double value = outside ? worst : magnitude == balance.max ? balance.max : balance.min;
    const Extreme extreme = locate(model, s, value);
    const SubdomainSettings& settings = problem.subdomains[extreme.subdomain];
    const std::string text = fmt::format(
        "it is {:.4g} at {} by t = {:g}; {}", value, to_string(extreme.at),
        problem.time(static_cast<double>(run.steps)),
        magnitude > blown_up && problem.reacts(s) ? "check its rate laws" : remedy(settings));
    if (grows)
      throw RunError(
          fmt::format("subdomain \"{}\": {}grows without bound: {}", settings.name, opening, text));
    run.warnings.add(settings.origin,
                     {topic, fmt::format(", {:.4g} to {:.4g}: {}", bounds.low, bounds.high, text)});
  }
}

}  // namespace poreweave
