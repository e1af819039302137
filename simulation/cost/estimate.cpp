#include "simulation/cost/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "core/grid/slabs.hpp"
#include "core/machine/memory.hpp"
#include "core/parallel/status.hpp"
#include "core/stopwatch.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {

namespace {

// In bytes, as tests/benchmarks/estimates.py measures them.
constexpr double program_bytes = 2e7;  // of each rank
constexpr double phreeqc_cell_bytes = 8e3;

/// The pores that a mesh's medium is upscaled from.
double upscaled_pores(const RunState& run, const MeshState& mesh) {
  const std::optional<MediumSource>& medium = mesh.settings->medium;
  if (!medium || !medium->needs_upscaling()) return 0;
  const auto* lattice = std::get_if<std::size_t>(&medium->pores);
  return static_cast<double>(count_pores(
      lattice != nullptr ? run.subdomains[*lattice].lattice()->described() : *mesh.scan));
}

/// The bytes that writing the frames and putting the report together take.
double output_memory(const Simulation& simulation) {
  const Problem& problem = simulation.problem();
  const auto species = static_cast<double>(problem.species.size());
  const double frames = problem.output.fields
                            ? 1 + std::min(std::ceil(problem.end / problem.output.every),
                                           static_cast<double>(problem.steps))
                            : 0;
  const double layers = species + (problem.flow ? 1 : 0) + (problem.has_heads() ? 1 : 0);
  double pixels = 0;
  for (const View& view : report_views(simulation.state(), problem.species.size()))
    pixels += static_cast<double>(view.size());
  const auto kept =
      static_cast<double>(ReportPictures::most_frames(static_cast<std::size_t>(layers)));
  double bytes = 5e6 + 12.5 * pixels * std::clamp(frames, 1.0, kept) * layers;
  for (std::size_t k = 0; k < problem.subdomains.size() && frames > 0; ++k) {
    const auto unknowns = static_cast<double>(simulation.description(k).unknowns);
    bytes += unknowns * (16 * species + (problem.flow ? 90 : 30) +
                         (problem.subdomains[k].mesh() != nullptr ? 150 : 0));
  }
  return bytes;
}

/// While it lives, a solve that is still going at the deadline throws `Passed`. Several ranks must
/// all do so in the same round, and so look at the time only where they can agree on it.
class Deadline {
 public:
  struct Passed {};

  Deadline(const Stopwatch& clock, double seconds)
      : check_(ranks::count() > 1 ? collective_check : interruption_check), outer_(check_) {
    check_ = [this, &clock, seconds] {
      if (outer_) outer_();
      if (ranks::any(clock.seconds() > seconds)) throw Passed{};
    };
  }
  Deadline(const Deadline&) = delete;
  Deadline& operator=(const Deadline&) = delete;
  ~Deadline() { check_ = std::move(outer_); }

 private:
  std::function<void()>& check_;
  std::function<void()> outer_;
};

/// The times at which the start ended, and each whole step after it.
std::vector<double> time_steps(Simulation& simulation, const Stopwatch& clock, double seconds) {
  constexpr double enough = 2;  // seconds of steps after the first
  constexpr long fewest = 4;
  std::vector<double> times;
  try {
    const Deadline deadline(clock, seconds);
    simulation.start();
    times.push_back(ranks::max(clock.seconds()));
    while (!simulation.done() && times.back() < seconds &&
           (std::ssize(times) <= fewest || times.back() - times[1] < enough)) {
      simulation.advance();
      times.push_back(ranks::max(clock.seconds()));
    }
  } catch (const Deadline::Passed&) {
    post_status("");
  }
  return times;
}

}  // namespace

double estimate_memory(const Simulation& simulation) {
  // Upscaling's arrays are freed before the subdomains allocate, but for the solves that it keeps
  // from before the flow until the dispersion.
  constexpr double kept_pore_bytes = 56;
  const bool flows = simulation.problem().has_flow();
  double upscaling = 0;
  double kept = 0;
  for (const MeshState& mesh : simulation.state().subdomains.meshes()) {
    const double pores = upscaled_pores(simulation.state(), mesh);
    upscaling = std::max(upscaling, (flows ? dispersion_pore_bytes : upscaling_pore_bytes) * pores);
    kept += flows ? kept_pore_bytes * pores : 0;
  }
  double running = output_memory(simulation);
  for (std::size_t k = 0; k < simulation.problem().subdomains.size(); ++k) {
    running += simulation.state().subdomains[k].memory;
    if (simulation.problem().phreeqc)
      running += phreeqc_cell_bytes * static_cast<double>(simulation.description(k).unknowns);
  }
  return program_bytes * ranks::count() + kept + std::max(upscaling, running);
}

// The first steps factorise matrices and take damped substeps, so they cost more. The remaining
// steps are priced by the later half of the trial.
Estimate estimate_by_trial(Simulation& simulation, double seconds) {
  Estimate result{estimate_memory(simulation)};
  if (seconds == 0) return result;
  const double for_output = output_memory(simulation);
  const Stopwatch clock;
  const std::vector<double> times = time_steps(simulation, clock, seconds);
  result.has_started = !times.empty();
  result.seconds = ranks::max(clock.seconds());
  if (times.size() < 2) return result;
  const long steps = result.trial_steps = std::ssize(times) - 1;
  const long later = std::max(1L, steps / 2);
  const double step = (times[steps] - times[steps - later]) / static_cast<double>(later);
  result.seconds = times[steps] + static_cast<double>(simulation.problem().steps - steps) * step;
  result.memory = ranks::sum(peak_memory()) + for_output;
  return result;
}

}  // namespace poreweave
