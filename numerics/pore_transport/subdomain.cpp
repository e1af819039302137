#include "numerics/pore_transport/subdomain.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <numeric>
#include <utility>

#include "core/assert.hpp"
#include "core/run/clock.hpp"
#include "numerics/chemistry/react.hpp"
#include "numerics/lbm/interface.hpp"
#include "numerics/pore_transport/finite_volumes.hpp"
#include "numerics/pore_transport/held_fields.hpp"
#include "numerics/walls/moving_walls.hpp"

namespace poreweave {
namespace {

class LatticeSubdomain final : public Subdomain, Stepping, FieldView, EvolvingSolid, SteadyPart {
 public:
  LatticeSubdomain(const TransportProblem& problem, const RunConditions& run, LatticeState& state,
                   long step, const OverlapGeometry& overlap, EngineFactory make_engine)
      : problem_(problem),
        state_(state),
        overlap_(overlap),
        run_(run),
        plan_(make_plan(problem, run, state, overlap)),
        interface_(plan_.topology, plan_.boundary_faces),
        description_(describe(plan_)),
        make_engine_(problem.is_transient() ? std::move(make_engine) : hold_fields),
        cell_volume_(state.grid->cell_volume()),
        outputs_(problem.species.size()),
        time_(problem.time(static_cast<double>(step))) {
    if (problem.mechanism.on_walls()) walls_.emplace(plan_, state);
  }

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] Stepping& stepping() override { return *this; }
  [[nodiscard]] FieldView& fields() override { return *this; }
  [[nodiscard]] EvolvingSolid* solid() override { return walls_ ? this : nullptr; }
  [[nodiscard]] SteadyPart* steady() override { return plan_.is_steady ? this : nullptr; }

  void update() override {
    PW_ASSERT(engine_ != nullptr);
    if (std::exchange(layout_, run_.layout) != run_.layout && !transfer_) {
      suspend();
      transfer_ = {std::vector<std::int32_t>(plan_.topology.nodes()),
                   {outputs_.size(), std::vector<double>()}};
      std::iota(transfer_->sources.begin(), transfer_->sources.end(), 0);
    }
    if (transfer_) return set_geometry(*std::exchange(transfer_, std::nullopt));
    if (state_.flow != plan_.coefficients.flow || run_.clock != plan_.coefficients.clock)
      set_flow();
  }

  void prepare(std::vector<std::size_t> donors) override {
    PW_ASSERT(!transfer_);
    if (engine_ && ranks::any(!std::ranges::equal(donors, plan_.donors))) suspend();
    plan_.donors.assign(donors.begin(), donors.end());
    if (engine_) return resume();
    plan_.start_time = time_;
    engine_ = make_engine_(plan_);
  }

  void save() override { engine_->save(); }
  void restore() override { engine_->restore(); }

  void begin(long step, std::span<const StepInput> inputs) override {
    for (std::size_t s = 0; s < inputs.size(); ++s) pack(s, inputs[s], engine_->input(s));
    const Clock& clock = run_.clock;
    from_ = clock.time(static_cast<double>(step));
    time_ = clock.time(static_cast<double>(step + 1));
    interface_only_ = engine_->has_domain_of_dependence();
    engine_->advance(from_, time_, interface_only_);
  }

  [[nodiscard]] bool may_hide_extremes() const override { return plan_.coefficients.limited; }

  bool commit() override {
    const Network& network = plan_.mechanism.network();
    if (plan_.mechanism.moves_walls()) {
      const std::vector<double> extents = engine_->wall_extents();
      dissolved_.resize(plan_.walls.size());
      for (std::size_t k = 0; k < extents.size(); ++k) {
        const std::size_t link = k % dissolved_.size();
        dissolved_[link] += network.molar_volumes[k / dissolved_.size()] *
                            (plan_.boundary_faces.weights[plan_.walls[link].node] * extents[k]);
      }
    }
    if (!std::exchange(interface_only_, false)) return false;
    engine_->restore();
    engine_->advance(from_, time_, false);
    return true;
  }

  std::span<const StepOutput> wait() override {
    for (std::size_t s = 0; s < outputs_.size(); ++s) unpack(engine_->output(s), outputs_[s]);
    if (const auto node = engine_->failed_node()) chemistry_failed(positions()[*node], time_);
    const Network& network = plan_.mechanism.network();
    const std::span<const Totals> totals = engine_->wall_totals();
    for (int r = 0; r < std::ssize(totals); ++r) {
      const double extent = cell_volume_ * totals[r].mass;
      for (int s = 0; s < network.species; ++s) {
        const double of_fast = r - network.wall.count == s ? 1 : 0;
        outputs_[plan_.mechanism.species()[s]].produced +=
            (r < network.wall.count ? network.wall.coefficients[r][s] : of_fast) * extent;
      }
    }
    return outputs_;
  }

  [[nodiscard]] SolidState measure() const override { return walls_->measure(); }

  [[nodiscard]] double movement() const override {
    const double most = plan_.is_steady ? 1 : 0.5;  // cells
    double cells = 0;
    for (std::size_t k = 0; k < dissolved_.size(); ++k)
      cells = std::max(cells,
                       std::abs(dissolved_[k]) / plan_.boundary_faces.weights[plan_.walls[k].node]);
    return cells / most;
  }
  void discard_reactions() override {
    dissolved_.clear();
    time_ = from_;
  }
  void dissolve() override { walls_->dissolve(std::exchange(dissolved_, {})); }

  bool evolve(std::span<double> trapped) override {
    const NodeConversion conversion(plan_.topology, overlap_, state_.fraction_offsets);
    if (conversion.converted().empty()) return false;
    suspend();
    engine_->expect_new_pores();
    std::vector<double> cells(outputs_.size());
    transfer_ = walls_->move(conversion, *engine_, state_, cells);
    for (std::size_t s = 0; s < cells.size() && ranks::is_root(); ++s)
      trapped[s] += capacity() * cells[s];
    return true;
  }

  SteadyEquations equations(double t) override { return finite_volumes(problem_, plan_, t); }
  std::vector<double> steady_values(std::size_t species) override { return get(species)(); }
  void set_steady_values(std::size_t species, std::span<const double> values) override {
    set(species, values);
  }
  void set_retreat(std::span<const double> distances) override {
    PW_ASSERT(distances.size() == plan_.walls.size());
    dissolved_.clear();
    for (std::size_t k = 0; const WallLink& link : plan_.walls)
      dissolved_.push_back(distances[k++] / state_.spacing * link.area *
                           plan_.boundary_faces.weights[link.node]);
  }

  StoredFields stored() override {
    StoredLattice all = engine_->stored();
    all.at_substeps = [this](int substeps) {
      set_flow(substeps);
      resume();
      StoredLattice other = engine_->stored();
      other.written = [this, written = std::move(other.written)] {
        written();
        set_flow();
        resume();
      };
      return other;
    };
    return all;
  }

  [[nodiscard]] bool responds_as_before(long /*step*/, std::size_t species) const override {
    return !problem_.coefficients_vary_in_time(species);
  }

  Snapshot get(std::size_t species) override { return engine_->snapshot(species); }
  Snapshot sorbed(std::size_t species) override {
    std::vector<double> values = get(species)();
    std::vector<double> own = engine_->sorbed(species);
    own.resize(values.size());
    for (std::size_t k = 0; k < own.size(); ++k)
      own[k] = retardation() * (own[k] + values[k]) - values[k];
    return snapshot_of(std::move(own));
  }
  void set(std::size_t species, std::span<const double> values) override {
    suspend();
    engine_->set_field(species, values);
  }
  [[nodiscard]] std::vector<double> volumes() const override {
    std::vector<double> volumes = plan_.boundary_faces.weights;
    for (double& volume : volumes) volume *= cell_volume_;
    return volumes;
  }
  Snapshot population(std::size_t species, int direction) override {
    return engine_->snapshot(species, direction);
  }
  [[nodiscard]] std::vector<Point> positions() const override { return plan_.topology.positions(); }

  [[nodiscard]] std::vector<SurfacePoint> surface(std::size_t boundary) const override {
    std::vector<SurfacePoint> points;
    for (const OuterPatch& patch : plan_.boundary_faces.outer) {
      if (std::cmp_equal(patch.boundary, boundary))
        points.insert(points.end(), patch.surface.begin(), patch.surface.end());
    }
    return points;
  }

  [[nodiscard]] std::vector<Point> data_points(std::size_t boundary) const override {
    std::vector<Point> points;
    for (const SurfacePoint& point : surface(boundary)) points.push_back(point.at);
    return points;
  }

  [[nodiscard]] double gross_inflow(std::size_t boundary) const override {
    const LatticeCoefficients& numbers = plan_.coefficients;
    double rate = 0;
    for (const OuterPatch& patch : plan_.boundary_faces.outer) {
      if (!numbers.flow || !patch.is_open || std::cmp_not_equal(patch.boundary, boundary) ||
          problem_.boundaries[boundary].type != BoundaryType::outflow)
        continue;
      for (std::size_t k = 0; k < patch.surface.size() && !run_.recirculates[boundary]; ++k)
        rate += norm(patch.surface[k].area) * numbers.intake[patch.first + k] / numbers.flow_scale;
    }
    return rate;
  }

 private:
  [[nodiscard]] double retardation() const { return plan_.coefficients.retardation; }
  /// The amount in a cell at a concentration of 1.
  [[nodiscard]] double capacity() const { return retardation() * cell_volume_; }

  void suspend() {
    if (!std::exchange(is_suspended_, true)) engine_->suspend(time_);
  }
  void resume() {
    if (std::exchange(is_suspended_, false)) engine_->resume(time_);
  }

  /// See lattice_coefficients for `substeps`.
  void set_flow(std::optional<int> substeps = std::nullopt) {
    suspend();
    update_coefficients(plan_, problem_, run_, state_, substeps);
    engine_->set_flow();
    description_ = describe(plan_);
  }

  void set_geometry(const NodeTransfer& transfer) {
    update_geometry(plan_, problem_, run_, state_, overlap_);
    update_coefficients(plan_, problem_, run_, state_);
    engine_->set_geometry(transfer);
    description_ = describe(plan_);
    if (walls_) walls_.emplace(plan_, state_);
  }

  void pack(std::size_t species, const StepInput& input, const EngineInput& packed) const {
    *packed.bounds = input.bounds;
    const LatticeCoefficients& numbers = plan_.coefficients;
    const BoundaryFaces& boundary_faces = plan_.boundary_faces;
    const std::size_t values = input.value_end.size();
    for (std::size_t k = 0; k < values; ++k) {
      const double intake = plan_.is_window ? numbers.species[species].conductances[k] +
                                                  std::max(0.0, numbers.robin_speeds[k])
                                            : 1;
      packed.interface_start[k] = intake * input.value_start[k];
      packed.interface_change[k] = intake * (input.value_end[k] - input.value_start[k]);
    }
    const double per_substep = 1 / (capacity() * numbers.substeps);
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
    const double n = plan_.coefficients.substeps;
    const double normalisation = n > 1 ? 3 / (1 - 1 / (n * n)) : 0;
    output.released.total.resize(packed.carried.size());
    output.released.first_moment.resize(packed.carried.size());
    for (std::size_t k = 0; k < packed.carried.size(); ++k) {
      const double scale = plan_.is_window
                               ? -retardation() * state_.spacing *
                                     plan_.boundary_faces.coupling_mesh.robin_faces[k].area
                               : -capacity() * plan_.boundary_faces.interface_weights[k];
      output.released.total[k] = scale * packed.carried[k];
      output.released.first_moment[k] = scale * normalisation * packed.moment[k];
    }
    output.outward.assign(problem_.boundaries.size(), 0);
    for (std::size_t k = 0; k < packed.gained.size(); ++k)
      output.outward[plan_.boundary_faces.outer[k].boundary] -= capacity() * packed.gained[k];
    output.produced = capacity() * packed.produced;
    output.totals = packed.totals;
    output.totals.mass = capacity() * (packed.totals.mass + packed.sorbed.mass);
    output.totals.absolute_mass =
        capacity() * (packed.totals.absolute_mass + packed.sorbed.absolute_mass);
    output.sorbed = output.totals.mass - cell_volume_ * packed.totals.mass;
    if (!interface_only_) return;
    for (const double value : output.donors) output.totals = output.totals + Totals::of(value, 0);
  }

  const TransportProblem& problem_;
  LatticeState& state_;
  const OverlapGeometry& overlap_;
  const RunConditions& run_;
  LatticePlan plan_;
  LatticeInterface interface_;
  Description description_;
  EngineFactory make_engine_;
  double cell_volume_;
  std::unique_ptr<LatticeEngine> engine_;
  std::vector<StepOutput> outputs_;
  std::optional<MovingWalls> walls_;
  std::vector<double> dissolved_;  // by wall link: cells of solid, since the walls last moved
  std::optional<NodeTransfer> transfer_;  // from the plan's pores to the state's, if those are new
  double from_ = 0;
  double time_;               // that its fields are at, or on their way to
  int layout_ = run_.layout;  // that its faces were found in
  bool interface_only_ = false;
  bool is_suspended_ = false;
};

}  // namespace

std::unique_ptr<Subdomain> make_lattice_subdomain(const TransportProblem& problem,
                                                  const RunConditions& run, LatticeState& state,
                                                  long step, const OverlapGeometry& overlap,
                                                  EngineFactory make_engine) {
  return std::make_unique<LatticeSubdomain>(problem, run, state, step, overlap,
                                            std::move(make_engine));
}

}  // namespace poreweave
