// Times whole coupling steps of a closed, open-pore image, through the same code as any run.
#include <fmt/format.h>
#include <iostream>
#include <nlohmann/json.hpp>
#include <omp.h>

#include "cases/commands.hpp"
#include "cases/simulation.hpp"
#include "core/stopwatch.hpp"

namespace poreweave {
namespace {

constexpr int timed_steps = 2;

struct Variant {
  StencilName stencil;
  Precision precision;

  [[nodiscard]] bool single() const { return precision == Precision::single_precision; }
  [[nodiscard]] double node_bytes() const { return stencil_of(stencil).size * (single() ? 4 : 8); }
};

Problem box_problem(const Variant& variant, double bytes, int substeps) {
  auto grid = std::make_shared<Grid>();
  grid->dimension = stencil_of(variant.stencil).dimension;
  grid->spacing = 1;
  grid->voxels = true;
  const double edge = std::ceil(std::pow(bytes / variant.node_bytes(), 1.0 / grid->dimension));
  grid->bounds = {{}, diagonal(grid->dimension, edge)};
  std::fill_n(grid->size.begin(), grid->dimension, static_cast<int>(edge));
  grid->pore.assign(product(grid->size), true);

  Problem problem = lattice_problem(grid);
  problem.steps = timed_steps;
  problem.end = timed_steps * substeps;
  problem.species.push_back({{"u", "bench"}, 0.1, 1, 0, {}});
  for (int axis = 0; axis < problem.dimension; ++axis) problem.velocity[axis] = 0.01;
  auto& lattice = std::get<LatticeSettings>(problem.subdomains[0].method);
  lattice.stencil = variant.stencil;
  lattice.precision = variant.precision;
  lattice.substeps = substeps;
  return problem;
}

nlohmann::ordered_json measure(const Variant& variant, const Processor& processor, double bytes,
                               double bandwidth) {
  const int substeps = processor.frees_the_cpu() ? 200 : 40;
  Simulation simulation(box_problem(variant, bytes, substeps), processor);
  simulation.start();
  const auto nodes = simulation.subdomains()[0]->description().unknowns;
  double rate = 0;
  while (!simulation.done()) {
    const Stopwatch clock;
    simulation.advance();
    rate = std::max(rate, static_cast<double>(nodes) * substeps / clock.seconds());
  }
  const double limit = bandwidth / (2 * variant.node_bytes());
  return {{"lattice", stencil_names[static_cast<int>(variant.stencil)]},
          {"precision", variant.single() ? "single" : "double"},
          {"nodes", nodes},
          {"gigabytes", static_cast<double>(nodes) * variant.node_bytes() / 1e9},
          {"mlups", rate / 1e6},
          {"limit_mlups", limit / 1e6},
          {"fraction_of_limit", rate / limit}};
}

}  // namespace

void bench(const BenchOptions& options) {
  const Processor processor = choose_processor(options.device);
  const double bytes = options.megabytes * 1e6;
  const double bandwidth = processor.memory_bandwidth(static_cast<std::size_t>(bytes));
  std::ostream& table = options.json ? std::cerr : std::cout;
  table << fmt::format(
               "device: {}\nmemory bandwidth: {:.1f} GB/s\n\n"
               "lattice  precision     GB  million updates/s  memory limit  share\n",
               processor.description, bandwidth / 1e9)
        << std::flush;
  nlohmann::ordered_json report{{"format", 1},
                                {"device", processor.name},
                                {"description", processor.description},
                                {"threads", omp_get_max_threads()},
                                {"bandwidth_gb_per_s", bandwidth / 1e9}};
  using enum StencilName;
  using enum Precision;
  for (const Variant& variant : {Variant{d2q5, double_precision},
                                 {d3q7, double_precision},
                                 {d3q19, double_precision},
                                 {d3q7, single_precision}}) {
    const nlohmann::ordered_json row = measure(variant, processor, bytes, bandwidth);
    table << fmt::format("{:<9}{:<10}{:6.2f}{:19.0f}{:14.0f}{:6.0f}%\n",
                         row["lattice"].get<std::string>(), row["precision"].get<std::string>(),
                         row["gigabytes"].get<double>(), row["mlups"].get<double>(),
                         row["limit_mlups"].get<double>(),
                         100 * row["fraction_of_limit"].get<double>())
          << std::flush;
    report["kernels"].push_back(row);
  }
  if (options.json) std::cout << report.dump(2) << '\n';
}

}  // namespace poreweave
