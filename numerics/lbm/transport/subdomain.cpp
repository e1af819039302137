#include "numerics/lbm/transport/subdomain.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <utility>

#include "core/error.hpp"
#include "numerics/lbm/interface.hpp"
#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/walls/moving_walls.hpp"
#include "numerics/lbm/walls/wall_links.hpp"

namespace poreweave {
namespace {

bool reacts_each_substep(const Problem& problem) {
  const Mechanism& mechanism = problem.mechanism;
  const bool alike = std::ranges::all_of(mechanism.species(), [&](std::size_t s) {
    return problem.species[s].diffusivity == problem.species[mechanism.species()[0]].diffusivity;
  });
  return mechanism.network().kinetic.count > 0 ||
         (mechanism.in_fluid() && (!alike || mechanism.on_walls()));
}

LatticePlan make_plan(const Problem& problem, const LatticeSettings& settings,
                      SubdomainState& state, long step, const OverlapGeometry& overlap) {
  Topology topology = state.topology(settings.stencil);
  if (!ranks::any(topology.nodes() > 0)) throw InputError(state.origin, "it is all solid");
  if (topology.halo().size() > max_nodes(topology.stencil())) {
    throw InputError(
        state.origin,
        fmt::format("it has {} pore nodes on one rank, and the limit is {}; use more ranks",
                    topology.nodes(), max_nodes(topology.stencil())));
  }
  BoundaryFaces boundary_faces =
      find_boundary_faces(topology, problem.boundary_kinds(), state.origin, overlap);
  LatticeCoefficients coefficients =
      lattice_coefficients(topology, boundary_faces, problem, settings, state);
  std::vector<WallLink> walls = problem.mechanism.on_walls()
                                    ? find_wall_links(topology, boundary_faces)
                                    : std::vector<WallLink>{};
  if (state.flow) {
    const std::vector<double> flows = interface_flows(topology, boundary_faces, state.flow->links);
    for (std::size_t k = 0; k < flows.size(); ++k)
      boundary_faces.coupling_mesh.flux_points[k].flow = flows[k];
  }
  return {settings,
          problem.mechanism,
          std::move(topology),
          std::move(boundary_faces),
          std::move(coefficients),
          {},
          std::move(walls),
          problem.time(static_cast<double>(step)),
          problem.subdomains.size() > 1,
          problem.has_flow(),
          reacts_each_substep(problem),
          std::move(state.concentrations)};
}

Description describe(const LatticePlan& plan) {
  const Grid& grid = plan.topology.grid();
  const LatticeCoefficients& numbers = plan.coefficients;
  double pore_cells = 0;
  plan.topology.for_each_node(
      [&](int /*node*/, const Index3& site) { pore_cells += plan.topology.cell_fraction(site); });
  const double all_cells = std::round(grid.bounds.volume(grid.dimension) / grid.cell_volume());

  Description description{ranks::sum(plan.topology.nodes()),
                          ranks::sum(pore_cells) / all_cells,
                          numbers.substeps,
                          0,
                          {},
                          {}};
  description.scheme = fmt::format("{} {}, {} {}, relaxation time {:.3g}",
                                   stencil_names[static_cast<int>(plan.settings.stencil)],
                                   plan.settings.collision == Collision::trt ? "TRT" : "BGK",
                                   fmt::join(std::span(grid.size).first(grid.dimension), " x "),
                                   grid.voxels ? "voxels" : "nodes", numbers.least_relaxation_time);
  if (numbers.greatest_relaxation_time > numbers.least_relaxation_time) {
    description.scheme += fmt::format(" to {:.3g}", numbers.greatest_relaxation_time);
  }
  if (numbers.courant > 0) {
    description.scheme +=
        fmt::format(", cell Peclet number {:.3g}, Mach number {:.2g}", numbers.cell_peclet,
                    numbers.courant / std::sqrt(plan.topology.stencil().sound_speed_squared));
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

class LatticeSubdomain final : public Subdomain, Stepping, FieldView, EvolvingSolid {
 public:
  LatticeSubdomain(const Problem& problem, const LatticeSettings& settings, SubdomainState& state,
                   long step, const OverlapGeometry& overlap, EngineFactory make_engine)
      : problem_(problem),
        state_(state),
        overlap_(overlap),
        plan_(make_plan(problem, settings, state, step, overlap)),
        interface_(plan_.topology, plan_.boundary_faces),
        description_(describe(plan_)),
        make_engine_(std::move(make_engine)),
        cell_volume_(plan_.topology.grid().cell_volume()),
        outputs_(problem.species.size()) {
    if (problem.mechanism.on_walls()) walls_.emplace(plan_, state);
  }

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] Stepping& stepping() override { return *this; }
  [[nodiscard]] FieldView& fields() override { return *this; }
  [[nodiscard]] EvolvingSolid* solid() override { return walls_ ? this : nullptr; }

  void prepare(std::vector<std::size_t> donors) override {
    plan_.donors.assign(donors.begin(), donors.end());
    engine_ = make_engine_(plan_);
  }

  void save() override { engine_->save(); }
  void restore() override { engine_->restore(); }

  void begin(long step, std::span<const StepInput> inputs) override {
    for (std::size_t s = 0; s < inputs.size(); ++s) pack(inputs[s], engine_->input(s));
    from_ = problem_.time(static_cast<double>(step));
    time_ = problem_.time(static_cast<double>(step + 1));
    interface_only_ = engine_->has_domain_of_dependence();
    engine_->advance(from_, time_, interface_only_);
  }

  bool commit() override {
    if (!std::exchange(interface_only_, false)) return false;
    engine_->restore();
    engine_->advance(from_, time_, false);
    return true;
  }

  std::span<const StepOutput> wait() override {
    for (std::size_t s = 0; s < outputs_.size(); ++s) unpack(engine_->output(s), outputs_[s]);
    if (const auto node = engine_->failed_node()) chemistry_failed(positions()[*node], time_);
    const Network& network = plan_.mechanism.network();
    for (int r = 0; r < network.wall.count; ++r) {
      double extent = 0;
      for (std::size_t k = 0; k < plan_.walls.size(); ++k)
        extent += cell_volume_ * wall_extent(r, k);
      for (int s = 0; s < network.species; ++s)
        outputs_[plan_.mechanism.species()[s]].produced += network.wall.coefficients[r][s] * extent;
    }
    return outputs_;
  }

  [[nodiscard]] SolidState measure() const override {
    return {walls_->solid_volume(), walls_->wall_area()};
  }

  bool evolve() override {
    const Network& network = plan_.mechanism.network();
    std::vector<double> volumes(plan_.walls.size());
    for (int r = 0; r < network.wall.count; ++r) {
      for (std::size_t k = 0; k < volumes.size(); ++k)
        volumes[k] += network.molar_volumes[r] * wall_extent(r, k);
    }
    walls_->dissolve(volumes);

    state_.concentrations.resize(outputs_.size());
    for (std::size_t s = 0; s < outputs_.size(); ++s) state_.concentrations[s] = get(s)();
    if (!walls_->due(overlap_)) return false;
    walls_->move(overlap_, state_);
    return true;
  }

  StoredFields stored() override { return engine_->stored(); }

  [[nodiscard]] bool responds_as_before(long /*step*/, std::size_t species) const override {
    return !problem_.coefficients_vary_in_time(species);
  }

  Snapshot get(std::size_t species) override { return engine_->snapshot(species); }
  Snapshot population(std::size_t species, int direction) override {
    return engine_->snapshot(species, direction);
  }
  [[nodiscard]] std::vector<Point> positions() const override { return plan_.topology.positions(); }

  [[nodiscard]] std::vector<SurfacePoint> surface(std::size_t boundary) const override {
    if (boundary >= 2UL * problem_.dimension) return {};
    return plan_.boundary_faces.surfaces[boundary];
  }

 private:
  /// Of the last step, in concentrations of a whole cell.
  [[nodiscard]] double wall_extent(int reaction, std::size_t link) const {
    return plan_.boundary_faces.weights[plan_.walls[link].node] *
           engine_->wall_extents()[reaction * plan_.walls.size() + link];
  }

  void pack(const StepInput& input, const EngineInput& packed) const {
    const BoundaryFaces& boundary_faces = plan_.boundary_faces;
    const std::size_t values = input.value_end.size();
    for (std::size_t k = 0; k < values; ++k) {
      packed.interface_start[k] = input.value_start[k];
      packed.interface_change[k] = input.value_end[k] - input.value_start[k];
    }
    const double per_substep = 1 / (cell_volume_ * description_.substeps);
    for (std::size_t k = 0; k < boundary_faces.load_areas.size(); ++k) {
      const double scale = per_substep / boundary_faces.load_areas[k];
      packed.interface_start[values + k] =
          scale * (input.loads.total[k] - input.loads.first_moment[k]);
      packed.interface_change[values + k] = 2 * scale * input.loads.first_moment[k];
    }
    for (std::size_t k = 0; k < boundary_faces.interface_links.size(); ++k) {
      packed.penalty[k] = per_substep * input.penalty[k] /
                          boundary_faces.weights[boundary_faces.interface_links[k].node];
    }
  }

  void unpack(const EngineOutput& packed, StepOutput& output) const {
    output.donors.assign(packed.donors.begin(), packed.donors.end());
    // The least-squares line through the substeps' amounts.
    const double n = description_.substeps;
    const double normalisation = n > 1 ? 3 / (1 - 1 / (n * n)) : 0;
    output.released.total.resize(packed.carried.size());
    output.released.first_moment.resize(packed.carried.size());
    for (std::size_t k = 0; k < packed.carried.size(); ++k) {
      const double scale = -cell_volume_ * plan_.boundary_faces.interface_weights[k];
      output.released.total[k] = scale * packed.carried[k];
      output.released.first_moment[k] = scale * normalisation * packed.moment[k];
    }
    output.outward.assign(problem_.boundaries.size(), 0);
    for (int side = 0; side < 2 * problem_.dimension; ++side) {
      output.outward[side] -= cell_volume_ * packed.gained[side];
    }
    output.produced = cell_volume_ * packed.produced;
    output.totals = packed.totals;
    output.totals.mass *= cell_volume_;
    output.totals.absolute_mass *= cell_volume_;
    if (!interface_only_) return;
    for (const double value : output.donors) output.totals = output.totals + Totals::of(value, 0);
  }

  const Problem& problem_;
  SubdomainState& state_;
  const OverlapGeometry& overlap_;
  LatticePlan plan_;
  LatticeInterface interface_;
  Description description_;
  EngineFactory make_engine_;
  double cell_volume_;
  std::unique_ptr<LatticeEngine> engine_;
  std::vector<StepOutput> outputs_;
  std::optional<MovingWalls> walls_;
  double from_ = 0;
  double time_ = 0;
  bool interface_only_ = false;
};

}  // namespace

std::unique_ptr<Subdomain> make_lattice_subdomain(const Problem& problem,
                                                  const LatticeSettings& settings,
                                                  SubdomainState& state, long step,
                                                  const OverlapGeometry& overlap,
                                                  EngineFactory make_engine) {
  return std::make_unique<LatticeSubdomain>(problem, settings, state, step, overlap,
                                            std::move(make_engine));
}

}  // namespace poreweave
