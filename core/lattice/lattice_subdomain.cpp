#include "core/lattice/lattice_subdomain.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/lattice/interpolation.hpp"
#include "core/lattice/link_table.hpp"

namespace poreweave {
namespace {

LatticePlan make_plan(const Problem& problem, const SubdomainSettings& settings,
                      const Surroundings& surroundings) {
  Topology topology = topology_of(settings);
  if (topology.nodes() == 0) throw InputError(settings.origin, "it is all solid");
  if (topology.nodes() > max_nodes(topology.stencil())) {
    throw InputError(settings.origin, fmt::format("it has {} pore nodes, and the limit is {}",
                                                  topology.nodes(), max_nodes(topology.stencil())));
  }
  Outline outline = trace_outline(topology, problem, settings, surroundings);
  LatticeCoefficients coefficients = lattice_coefficients(topology, outline, problem, settings);
  return {*settings.lattice(),
          std::move(topology),
          std::move(outline),
          std::move(coefficients),
          {},
          problem.subdomains.size() > 1,
          problem.has_flow()};
}

Description describe(const LatticePlan& plan) {
  const Grid& grid = plan.topology.grid();
  const LatticeCoefficients& numbers = plan.coefficients;
  double pore_cells = 0;
  plan.topology.for_each_node(
      [&](int /*node*/, const Index3& site) { pore_cells += plan.topology.cell_fraction(site); });
  const double all_cells = std::round(grid.bounds.volume(grid.dimension) / grid.cell_volume());

  Description description{
      plan.topology.nodes(), pore_cells / all_cells, numbers.substeps, 0, {}, {}};
  description.scheme = fmt::format("{} {}, {} {}, relaxation time {:.3g}",
                                   stencil_names[static_cast<int>(plan.settings.stencil)],
                                   plan.settings.collision == Collision::trt ? "TRT" : "BGK",
                                   fmt::join(std::span(grid.size).first(grid.dimension), " x "),
                                   grid.voxels ? "voxels" : "nodes", numbers.least_relaxation_time);
  if (numbers.greatest_relaxation_time > numbers.least_relaxation_time) {
    description.scheme += fmt::format(" to {:.3g}", numbers.greatest_relaxation_time);
  }
  if (numbers.cell_peclet > 10) {
    description.warnings.push_back(fmt::format(
        "the cell Peclet number is {:.3g}, so sharp fronts will overshoot; use a finer spacing",
        numbers.cell_peclet));
  }
  if (numbers.courant > 0.3 || numbers.greatest_relaxation_time > 5) {
    description.warnings.push_back(fmt::format(
        "a substep is long (Courant number {:.2g}, relaxation time {:.3g}), which costs accuracy; "
        "raise substeps, or leave it out",
        numbers.courant, numbers.greatest_relaxation_time));
  }
  return description;
}

class LatticeSubdomain final : public Subdomain {
 public:
  LatticeSubdomain(const Problem& problem, const SubdomainSettings& settings,
                   const Surroundings& surroundings, EngineFactory make_engine)
      : problem_(problem),
        plan_(make_plan(problem, settings, surroundings)),
        description_(describe(plan_)),
        make_engine_(std::move(make_engine)),
        cell_volume_(plan_.topology.grid().cell_volume()),
        outputs_(problem.species.size()) {}

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Ports& ports() const override { return plan_.outline.ports; }

  [[nodiscard]] Weights interpolation(const Point& at, double reach) const override {
    return interpolate(plan_.topology, at, reach);
  }

  [[nodiscard]] Weights load_weights(const Patch& patch, const Point& /*at*/) const override {
    return {{patch.id, 1}};
  }

  void prepare(std::vector<std::size_t> watched) override {
    plan_.watched.assign(watched.begin(), watched.end());
    engine_ = make_engine_(plan_);
  }

  void save() override { engine_->save(); }
  void rewind() override { engine_->rewind(); }

  void start(long step, std::span<const StepInput> inputs) override {
    for (std::size_t s = 0; s < inputs.size(); ++s) pack(inputs[s], engine_->input(s));
    const auto count = static_cast<double>(step);
    engine_->advance(problem_.time(count), problem_.time(count + 1));
  }

  std::span<const StepOutput> finish() override {
    for (std::size_t s = 0; s < outputs_.size(); ++s) unpack(engine_->output(s), outputs_[s]);
    return outputs_;
  }

  [[nodiscard]] bool responds_as_before(long /*step*/, std::size_t species) const override {
    return !problem_.coefficients_vary_in_time(species);
  }

  Snapshot snapshot(std::size_t species) override { return engine_->snapshot(species); }
  [[nodiscard]] std::vector<Point> positions() const override { return plan_.topology.positions(); }

  [[nodiscard]] std::vector<SurfacePoint> surface(std::size_t boundary) const override {
    if (boundary >= 2UL * problem_.dimension) return {};
    return plan_.outline.surfaces[boundary];
  }

 private:
  void pack(const StepInput& input, const EngineInput& packed) const {
    const Outline& outline = plan_.outline;
    const std::size_t values = input.value_end.size();
    for (std::size_t k = 0; k < values; ++k) {
      packed.interface_start[k] = input.value_start[k];
      packed.interface_change[k] = input.value_end[k] - input.value_start[k];
    }
    const double per_substep = 1 / (cell_volume_ * description_.substeps);
    for (std::size_t k = 0; k < outline.load_areas.size(); ++k) {
      const double scale = per_substep / outline.load_areas[k];
      packed.interface_start[values + k] = scale * (input.loads.total[k] - input.loads.tilt[k]);
      packed.interface_change[values + k] = 2 * scale * input.loads.tilt[k];
    }
    for (std::size_t k = 0; k < outline.seam.size(); ++k) {
      packed.top_up[k] = per_substep * input.top_up[k] / outline.weights[outline.seam[k].node];
    }
  }

  void unpack(const EngineOutput& packed, StepOutput& output) const {
    output.watched.assign(packed.watched.begin(), packed.watched.end());
    // The least-squares line through the substeps' amounts.
    const double n = description_.substeps;
    const double tilt_per_moment = n > 1 ? 3 / (1 - 1 / (n * n)) : 0;
    output.released.total.resize(packed.carried.size());
    output.released.tilt.resize(packed.carried.size());
    for (std::size_t k = 0; k < packed.carried.size(); ++k) {
      const double scale = -cell_volume_ * plan_.outline.seam_weights[k];
      output.released.total[k] = scale * packed.carried[k];
      output.released.tilt[k] = scale * tilt_per_moment * packed.moment[k];
    }
    output.outward.assign(problem_.boundaries.size(), 0);
    for (int side = 0; side < 2 * problem_.dimension; ++side) {
      output.outward[side] -= cell_volume_ * packed.gained[side];
    }
    output.produced = cell_volume_ * packed.produced;
    output.totals = packed.totals;
    output.totals.mass *= cell_volume_;
    output.totals.absolute_mass *= cell_volume_;
  }

  const Problem& problem_;
  LatticePlan plan_;
  Description description_;
  EngineFactory make_engine_;
  double cell_volume_;
  std::unique_ptr<LatticeEngine> engine_;
  std::vector<StepOutput> outputs_;
};

}  // namespace

Topology topology_of(const SubdomainSettings& settings) {
  return {settings.lattice()->grid, settings.lattice()->stencil, settings.wraps};
}

std::unique_ptr<Subdomain> make_lattice_subdomain(const Problem& problem,
                                                  const SubdomainSettings& settings,
                                                  const Surroundings& surroundings,
                                                  EngineFactory make_engine) {
  return std::make_unique<LatticeSubdomain>(problem, settings, surroundings,
                                            std::move(make_engine));
}

}  // namespace poreweave
