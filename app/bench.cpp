// Times whole coupling steps, and rounds of a flow, through the same code as any run.
#include <fmt/format.h>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>
#include <omp.h>

#include "app/commands.hpp"
#include "core/error.hpp"
#include "core/grid/slabs.hpp"
#include "core/machine/memory.hpp"
#include "core/stopwatch.hpp"
#include "simulation/setup/decomposition.hpp"
#include "simulation/stepping/simulation.hpp"
#include "simulation/upscaling/permeameter.hpp"

namespace poreweave {
namespace {

constexpr int timed_steps = 4;  // the first step also tunes the tiles

/// The host's processor as Linux names it, which it does not on every architecture.
std::string processor_name() {
  std::ifstream facts("/proc/cpuinfo");
  for (std::string line; std::getline(facts, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "unnamed";
}

struct Variant {
  StencilName stencil;
  Precision precision = Precision::double_precision;
  bool flow = false;

  [[nodiscard]] bool single() const { return precision == Precision::single_precision; }
  [[nodiscard]] double node_bytes() const { return stencil_of(stencil).size * (single() ? 4 : 8); }
};

PoreSpace open_box(const Variant& variant, double bytes) {
  Grid grid;
  grid.dimension = stencil_of(variant.stencil).dimension;
  grid.spacing = 1;
  grid.voxels = true;
  const double edge = std::ceil(std::pow(bytes / variant.node_bytes(), 1.0 / grid.dimension));
  grid.bounds = {{}, diagonal(grid.dimension, edge)};
  std::fill_n(grid.size.begin(), grid.dimension, static_cast<int>(edge));
  return {grid};
}

/// A cubic pack of spheres 16 voxels apart, with a porosity of 0.48.
PoreSpace grain_pack(double bytes) {
  PoreSpace pores = open_box({StencilName::d3q7}, bytes);
  pores.mark_solid = [](Grid& grid, std::vector<std::string>& /*notes*/) {
    grid.for_each_own_site([&](const Index3& site, std::size_t place) {
      const Point off(site[0] % 16 - 7.5, site[1] % 16 - 7.5, site[2] % 16 - 7.5);
      grid.pore[place] = dot(off, off) > 64;
    });
  };
  return pores;
}

/// The transport of one species, with its concentration held on two sides.
Problem transport_problem(const PoreSpace& pores, const Variant& variant,
                          const ComputeBackend& backend) {
  const int substeps = backend.frees_the_cpu ? 200 : 48;
  Problem problem;
  problem.dimension = pores.shape.dimension;
  problem.boundaries.resize(2UL * problem.dimension);
  problem.steps = timed_steps;
  problem.end = timed_steps * substeps;
  problem.species.push_back({{"u", "bench"}, 0.1, 1, 0, {}});
  for (int axis = 0; axis < problem.dimension; ++axis) problem.velocity[axis] = 0.01;
  for (int side = 0; side < 2; ++side) problem.boundaries[side] = {{}, BoundaryType::value, {1}};
  LatticeSettings lattice{pores};
  lattice.stencil = variant.stencil;
  lattice.precision = variant.precision;
  lattice.substeps = substeps;
  problem.subdomains.push_back({{"image", "bench"}, lattice});
  return problem;
}

/// Substeps per second, in the fastest coupling step. A substep is one unit of time.
double transport_rate(Problem problem, const ComputeBackend& backend) {
  const double substeps = problem.end / timed_steps;
  Simulation simulation(std::move(problem), backend);
  double best = 0;
  for (simulation.start(); !simulation.done();) {
    const Stopwatch clock;
    simulation.advance();
    best = std::max(best, substeps / clock.seconds());
  }
  return best;
}

double pore_nodes(const PoreSpace& pores) {
  std::vector<std::string> notes;
  return static_cast<double>(count_pores(read_pores(pores, notes)));
}

/// Times A + B -> C as each kind of reaction. The species diffuse differently, so that each kind
/// acts in every substep.
nlohmann::ordered_json measure_reactions(const PoreSpace& pores, const ComputeBackend& backend,
                                         std::ostream& table) {
  const std::vector<std::string> names{"A", "B", "C"};
  const auto parsed = [&](const std::string& text) {
    return Expression::parse(text, [](const std::string&) { return std::nullopt; }, "bench", names);
  };
  Problem inert = transport_problem(pores, {axis_stencil(pores.shape.dimension)}, backend);
  const Expression wave = parsed("0.5 + 0.4*sin(x/20)");
  inert.species = {{{"A", "bench"}, 0.1, wave, 0, {}},
                   {{"B", "bench"}, 0.09, 1 + -1 * wave, 0, {}},
                   {{"C", "bench"}, 0.08, 0.1, 0, {}}};
  for (int side = 0; side < 2; ++side) inert.boundaries[side].values = {0.5, 0.5, 0.1};
  using enum Reaction::Kind;
  const auto reaction = [&](Reaction::Kind kind, const std::string& law) {
    return std::vector{Reaction{"bench", kind, {-1, -1, 1}, parsed(law), 1}};
  };
  const std::pair<const char*, std::vector<Reaction>> kinds[] = {
      {"none", {}},
      {"mild rate law", reaction(kinetic, "0.001*A*B")},
      {"brisk rate law", reaction(kinetic, "0.1*A*B")},
      {"instant", reaction(instant, "0")},
      {"equilibrium", reaction(equilibrium, "0")},
      {"wall law", reaction(wall, "0.001*A*B")}};
  table << "\nreaction of three species  million nodes/s  time over none\n" << std::flush;
  const double nodes = pore_nodes(pores);
  nlohmann::ordered_json rows;
  double without = 0;
  for (const auto& [name, reactions] : kinds) {
    Problem problem = inert;
    problem.mechanism = Mechanism(reactions, {});
    const double rate = nodes * transport_rate(std::move(problem), backend);
    if (reactions.empty()) without = rate;
    table << fmt::format("{:<25}{:17.1f}{:16.2f}\n", name, rate / 1e6, without / rate)
          << std::flush;
    rows.push_back({{"reaction", name},
                    {"nodes", static_cast<long>(nodes)},
                    {"mlups", rate / 1e6},
                    {"time_over_none", without / rate}});
  }
  return rows;
}

nlohmann::ordered_json measure(const PoreSpace& pores, const Variant& variant,
                               const ComputeBackend& backend, double bandwidth) {
  std::vector<std::string> notes;
  const auto grid = std::make_shared<const Grid>(read_pores(pores, notes));
  const auto nodes = static_cast<double>(std::ranges::count(grid->pore, true));
  const double rate =
      nodes * (variant.flow ? lattice_flow_rate({grid, axis_stencil(grid->dimension), {}}, backend)
                            : transport_rate(transport_problem(pores, variant, backend), backend));
  const double limit = bandwidth / (2 * variant.node_bytes());
  return {{"work", variant.flow ? "flow" : "transport"},
          {"lattice", stencil_names[static_cast<int>(variant.stencil)]},
          {"precision", variant.single() ? "single" : "double"},
          {"nodes", static_cast<long>(nodes)},
          {"gigabytes", nodes * variant.node_bytes() / 1e9},
          {"mlups", rate / 1e6},
          {"limit_mlups", limit / 1e6},
          {"fraction_of_limit", rate / limit}};
}

}  // namespace

nlohmann::ordered_json run_benchmark(const BenchOptions& options, const ComputeBackend& backend,
                                     std::ostream& table) {
#ifdef POREWEAVE_ASSERTIONS
  std::cerr << "warning: this build checks assertions, so it is slower than a release\n";
#endif
  const double bytes = options.megabytes * 1e6;
  require_memory(2 * bytes, "--megabytes", "give a smaller size");
  std::vector<std::string> notes;
  constexpr double pore_bytes = 280;  // the memory that must be free for each pore of an image
  const auto sample = options.sample.image.empty() || options.only == "jobs"
                          ? std::nullopt
                          : std::optional(read_sample(options.sample, pore_bytes, notes));
  const double bandwidth = backend.memory_bandwidth(static_cast<std::size_t>(bytes));
  const std::string processor = processor_name();
  table << fmt::format("device: {}\nprocessor: {}\nmemory bandwidth: {:.1f} GB/s\n",
                       backend.description, processor, bandwidth / 1e9)
        << std::flush;
  nlohmann::ordered_json report{{"format", 1},
                                {"device", backend.name},
                                {"description", backend.description},
                                {"processor", processor},
                                {"threads", omp_get_max_threads()},
                                {"bandwidth_gb_per_s", bandwidth / 1e9}};
  const auto wanted = [&](const char* work) {
    return options.only.empty() || options.only == work;
  };
  if (wanted("transport") || wanted("flow"))
    table << "\nwork       lattice  precision     GB  million updates/s  memory limit  share\n";
  using enum StencilName;
  for (const Variant& variant : {Variant{d2q5},
                                 {d3q7},
                                 {d3q7, Precision::single_precision},
                                 {d3q19},
                                 {d3q19, Precision::double_precision, true}}) {
    if (!wanted(variant.flow ? "flow" : "transport")) continue;
    if (sample && sample->shape.dimension != stencil_of(variant.stencil).dimension) continue;
    const nlohmann::ordered_json row =
        measure(sample ? *sample : open_box(variant, bytes), variant, backend, bandwidth);
    table << fmt::format("{:<11}{:<9}{:<10}{:6.2f}{:19.0f}{:14.0f}{:6.0f}%\n",
                         row["work"].get<std::string>(), row["lattice"].get<std::string>(),
                         row["precision"].get<std::string>(), row["gigabytes"].get<double>(),
                         row["mlups"].get<double>(), row["limit_mlups"].get<double>(),
                         100 * row["fraction_of_limit"].get<double>())
          << std::flush;
    report["kernels"].push_back(row);
  }
  if (wanted("reactions"))
    report["reactions"] =
        measure_reactions(sample ? *sample : grain_pack(bytes / 8), backend, table);
  return report;
}

void bench(const BenchOptions& options) {
  const ComputeBackend backend = choose_backend(options.device);
  std::ostream& table = options.json ? std::cerr : std::cout;
  nlohmann::ordered_json report = run_benchmark(options, backend, table);
  int failures = 0;
  if (options.only == "jobs") {
    failures = run_jobs(options, backend.name, table,
                        [&](const nlohmann::ordered_json& row) { report["jobs"].push_back(row); });
  }
  if (options.json)
    std::cout << report.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
  if (failures > 0) throw RunError(fmt::format("{} of the jobs failed", failures));
}

}  // namespace poreweave
