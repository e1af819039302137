#include "cpu/fem/mesh_subdomain.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/expression/time_quadrature.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "cpu/fem/assembly/fixed_values.hpp"
#include "cpu/fem/assembly/recirculation.hpp"
#include "cpu/fem/space/interface.hpp"
#include "cpu/fem/steady_mesh.hpp"
#include "cpu/fem/transport/mesh_species.hpp"

namespace poreweave::fem {
namespace {

/// The parts that depend on time alone, of all the data that can make a solution jump.
std::vector<Expression> time_terms_of(const TransportProblem& problem) {
  std::vector<Expression> terms;
  const auto add = [&](const Expression& field) {
    const SampledField parts(field, {});
    terms.insert(terms.end(), parts.time_terms().begin(), parts.time_terms().end());
  };
  std::ranges::for_each(problem.velocity, add);
  std::ranges::for_each(problem.species, add, &Species::source);
  for (const Boundary& boundary : problem.boundaries) std::ranges::for_each(boundary.values, add);
  if (problem.flow) std::ranges::move(problem.flow->time_terms(), std::back_inserter(terms));
  return terms;
}

Snapshot column_of(const Eigen::MatrixXd& all, std::size_t species) {
  const auto column = all.col(static_cast<Eigen::Index>(species));
  return snapshot_of({column.begin(), column.end()});
}

class MeshSubdomain final : public Subdomain, Stepping, FieldView {
 public:
  MeshSubdomain(const TransportProblem& problem, const RunConditions& run, MeshState& state,
                const OverlapGeometry& overlap)
      : problem_(problem),
        run_(run),
        settings_(*state.settings),
        subdomain_(state),
        clock_(run.clock),
        substeps_(clock_.substeps(settings_.substeps)),
        space_(state, overlap.tolerance()),
        boundary_faces_(find_boundary_faces(space_, problem.boundary_kinds(run.exchange), overlap)),
        interface_(space_, boundary_faces_),
        flux_interface_(space_, boundary_faces_),
        fixed_(space_, boundary_faces_, problem, clock_.step() / substeps_),
        time_terms_(time_terms_of(problem)) {
    read_flow();
    if (settings_.rock) rock_.emplace(problem, run.clock, state, space_, boundary_faces_.whole);
    const TransportProblem& solved = rock_ ? rock_->problem() : problem;
    species_.emplace(Medium{solved, run, settings_, state, space_, 0}, boundary_faces_,
                     flux_interface_);
    // Only where walls move does a checkpoint say which matrix the factors belong to.
    for (ThetaMethod& method : species_->methods()) {
      if (!problem.mechanism.moves_walls()) method.always_factorise();
    }
    outputs_.resize(solved.species.size());
    if (rock_) rock_->attach(*species_);
    if (!problem.is_transient())
      steady_.emplace(Medium{problem, run, settings_, state, space_, 0}, boundary_faces_,
                      flux_interface_, species_->fields(), rock_ ? &*rock_ : nullptr);
    describe();
  }

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] Stepping& stepping() override { return *this; }
  [[nodiscard]] FieldView& fields() override { return *this; }
  [[nodiscard]] EvolvingSolid* solid() override { return rock_ ? &*rock_ : nullptr; }
  [[nodiscard]] SteadyPart* steady() override { return steady_ ? &*steady_ : nullptr; }

  void update() override {
    if (subdomain_.flow == flow_ && run_.clock == clock_) return;
    clock_ = run_.clock;
    substeps_ = clock_.substeps(settings_.substeps);
    read_flow();
    species_->update();
    if (rock_) rock_->update();
    describe();
  }

  void set_interface_terms(const InterfaceTerms& terms) override {
    Weights surplus;
    for (std::size_t k = 0; k < terms.surplus.size(); ++k) {
      if (terms.surplus[k] != 0) surplus.push_back({k, terms.surplus[k]});
    }
    SparseBuilder entries;
    recirculate(surplus, space_.positions(), entries);
    const Sparse balancing = entries.build(space_.size(), space_.size());
    species_->set_interface_terms(terms.robin, balancing);
    if (steady_) steady_->set_balancing(balancing);
  }

  void prepare(std::vector<std::size_t> donors) override {
    donors_ = std::move(donors);
    if (!std::exchange(prepared_, true)) species_->equilibrate();
  }
  void save() override { saved_ = species_->fields(); }
  void restore() override { species_->fields() = saved_; }
  StoredFields stored() override {
    const auto span_of = [](Eigen::MatrixXd& all) { return std::span(all.data(), all.size()); };
    MeshFields& fields = species_->fields();
    StoredMesh all{span_of(fields.values),
                   span_of(fields.reaction_rates),
                   span_of(fields.remainders),
                   span_of(fields.withheld),
                   span_of(fields.immobile),
                   span_of(fields.sorbed),
                   {},
                   [this] {
                     if (rock_) rock_->update();
                   }};
    for (ThetaMethod& method : species_->methods()) {
      if (!method.keeps_factors()) continue;
      all.factorised.push_back(&method.solver().factorised_entries());
      all.factorised.push_back(&method.low_order_solver().factorised_entries());
    }
    return all;
  }

  // Half a substep at θ = 1 has the matrix of a whole substep at θ = ½, so damping needs no second
  // factorisation.
  void begin(long step, std::span<const StepInput> inputs) override {
    std::vector<StepInput> with_rock;
    if (rock_) {
      with_rock.assign(inputs.begin(), inputs.end());
      with_rock.resize(outputs_.size(), {.bounds = {0, HUGE_VAL}});
      inputs = with_rock;
    }
    species_->begin_step();
    const int substeps = substeps_;
    for (int substep = 0; substep < substeps; ++substep) {
      const int parts = is_damped(step, substep) ? 2 : 1;
      for (int part = 0; part < parts; ++part) {
        const auto fraction = [&](double parts_done) {
          return (substep + parts_done / parts) / substeps;
        };
        const auto time = [&](int parts_done) {
          return clock_.time(static_cast<double>(step) + fraction(parts_done));
        };
        const Stage stage{time(part), time(part + 1), parts == 2 ? 1 : settings_.theta,
                          clock_.step() / substeps / parts, fraction(part + 0.5)};
        const auto advance = [&] {
          species_->advance_stage(stage, inputs, fixed_.at(stage, fraction(part + 1), inputs));
        };
        rock_ ? rock_->with_film(time(part), advance) : advance();
      }
    }
    species_->end_step(inputs, outputs_);
    describe_solvers();
  }

  std::span<const StepOutput> wait() override {
    for (std::size_t s = 0; s < problem_.species.size(); ++s)
      species_->report(s, donors_, outputs_[s]);
    return std::span(outputs_).first(problem_.species.size());
  }

  [[nodiscard]] bool responds_as_before(long step, std::size_t species) const override {
    for (int substep = 0; substep < substeps_; ++substep) {
      if (is_damped(step, substep) != is_damped(step - 1, substep)) return false;
    }
    return species_->is_linear_and_steady(species);
  }

  Snapshot get(std::size_t species) override {
    return column_of(species_->fields().values, species);
  }
  Snapshot immobile(std::size_t species) override {
    return column_of(species_->fields().immobile, species);
  }
  Snapshot sorbed(std::size_t species) override { return column_of(species_->sorbed(species), 0); }

  void set(std::size_t species, std::span<const double> values) override {
    PW_ASSERT(std::ssize(values) == space_.size());
    std::ranges::copy(values,
                      species_->fields().values.col(static_cast<Eigen::Index>(species)).begin());
  }

  [[nodiscard]] std::vector<double> volumes() const override {
    const Eigen::VectorXd& mobile = species_->owned_water();
    return {mobile.begin(), mobile.end()};
  }
  [[nodiscard]] std::vector<Point> positions() const override { return space_.positions(); }
  [[nodiscard]] DisplayCells display_cells() const override { return space_.display_cells(); }

  [[nodiscard]] std::vector<SurfacePoint> surface(std::size_t boundary) const override {
    std::vector<SurfacePoint> points;
    const auto add = [&](const Domain& domain, double sign) {
      for (const CellRule& rule : domain.facets[boundary]) {
        for (std::size_t k = 0; k < rule.weights.size(); ++k) {
          points.push_back({space_.mesh().map(rule.cell, rule.reference[k]).x,
                            sign * rule.weights[k] * rule.normals[k]});
        }
      }
    };
    add(boundary_faces_.whole, 1);
    add(boundary_faces_.covered, -1);
    return points;
  }

  [[nodiscard]] std::vector<Point> data_points(std::size_t boundary) const override {
    std::vector<Point> points = species_->methods()[0].operators().supplies[boundary].points;
    for (const int unknown : boundary_faces_.fixed_on(boundary))
      points.push_back(space_.positions()[unknown]);
    return points;
  }

  [[nodiscard]] double gross_inflow(std::size_t boundary) const override {
    if (!flow_) return 0;
    Eigen::VectorXd entering = Eigen::VectorXd::Zero(space_.size());
    for (const auto& [unknown, rate] : flow_->leaving[boundary]) entering.data()[unknown] -= rate;
    for (const auto& [unknown, rate] : flow_->leaving_covered[boundary])
      entering.data()[unknown] += rate;
    return entering.cwiseMax(0).sum();
  }

 private:
  void read_flow() {
    flow_ = subdomain_.flow;
    if (!flow_) return;
    boundary_faces_.whole.leaving = flow_->leaving;
    boundary_faces_.covered.leaving = flow_->leaving_covered;
    // The flux of a uniform field of 1 is that of the fluid.
    const Medium medium{problem_, run_, settings_, subdomain_, space_, 0};
    const Eigen::VectorXd inward =
        flux_interface_.rates(medium.at_time(0)) * Eigen::VectorXd::Ones(space_.size());
    for (Eigen::Index k = 0; FluxPoint& point : boundary_faces_.coupling_mesh.flux_points)
      point.flow = -inward[k++];
  }

  /// Rannacher damping: Crank-Nicolson gives way to implicit Euler for the first substeps of the
  /// run, and after each jump in the data.
  [[nodiscard]] bool is_damped(long step, int substep) const {
    if (settings_.theta != 0.5 || settings_.damped_steps == 0) return false;
    const long done = step * substeps_ + substep;
    if (done < settings_.damped_steps) return true;
    const auto time = [&](long count) {
      return clock_.time(static_cast<double>(count) / substeps_) * (1 - Stage::inset);
    };
    return is_abrupt(time_terms_, time(done + 1 - settings_.damped_steps), time(done + 1));
  }

  [[nodiscard]] double bulk_volume() const {
    if (!space_.has_thickness()) return space_.region().measure();
    CellValues at(space_);
    double volume = 0;
    for (const CellRule& rule : boundary_faces_.whole.cells) {
      at.evaluate(rule);
      volume += at.weights.sum();
    }
    return volume;
  }

  void describe_solvers() {
    description_.factorisations = 0;
    description_.solver.clear();
    bool fell_back = false;
    for (ThetaMethod& method : species_->methods()) {
      description_.factorisations += method.solver().factorisations();
      if (description_.solver.find(method.solver().name()) == std::string::npos)
        description_.solver +=
            fmt::format("{}{}", description_.solver.empty() ? "" : " and ", method.solver().name());
      fell_back = fell_back || method.solver().fell_back() || method.low_order_solver().fell_back();
    }
    description_.warnings = scheme_warnings_;
    if (fell_back) {
      description_.warnings.emplace_back().topic =
          "its steps took too many iterations, so they are factorised instead";
    }
  }

  [[nodiscard]] double greatest_peclet() const {
    double peclet = 0;
    for (const ThetaMethod& method : species_->methods())
      peclet = std::max(peclet, method.operators().greatest_peclet);
    return peclet;
  }

  [[nodiscard]] std::vector<Warning> warnings_at(double peclet) const {
    constexpr double galerkin_limit = 2;     // above this, Galerkin's method oscillates
    constexpr double stabilized_limit = 10;  // above this, upwinding far outweighs diffusion
    std::vector<Warning> warnings;
    if (peclet >
        (settings_.stabilization == Stabilization::none ? galerkin_limit : stabilized_limit)) {
      const bool bounded = settings_.stabilization == Stabilization::automatic;
      warnings.push_back(
          {"the cell Peclet number is ",
           fmt::format("{:.3g}, so sharp fronts will {}; use a finer spacing or mesh{}", peclet,
                       bounded ? "be smeared" : "overshoot",
                       bounded ? "" : " or stabilization = \"auto\"")});
    }
    if (settings_.theta < 0.5)
      warnings.emplace_back().topic = "theta is below 0.5, which is stable only in short substeps";
    return warnings;
  }

  void describe() {
    const double peclet = greatest_peclet();
    scheme_warnings_ = warnings_at(peclet);
    describe_solvers();
    description_.unknowns = space_.size();
    description_.porosity = std::min(1.0, species_->water_volume() / bulk_volume());
    description_.substeps = substeps_ * clock_.exchanges;
    description_.scheme =
        fmt::format("{} cells of order {}, theta {:g}, {}", space_.mesh().cells.size(),
                    settings_.order, settings_.theta, description_.solver);
    if (steady_) {
      description_.solver = "LU";
      description_.scheme =
          fmt::format("{} cells of order {}, LU", space_.mesh().cells.size(), settings_.order);
    }
    if (rock_) description_.scheme += ", reacting walls";
    if (subdomain_.material.has_immobile_water()) description_.scheme += ", immobile water";
    if (peclet > 0) description_.scheme += fmt::format(", cell Peclet number {:.3g}", peclet);
  }

  const TransportProblem& problem_;
  const RunConditions& run_;
  const MeshSettings& settings_;
  const MeshState& subdomain_;
  Clock clock_;                             // for which the matrices were assembled
  int substeps_;                            // in one coupling step
  std::shared_ptr<const SolvedFlow> flow_;  // with which the matrices were assembled
  Space space_;
  BoundaryFaces boundary_faces_;
  MeshInterface interface_;
  FluxInterface flux_interface_;
  FixedValues fixed_;
  std::vector<Expression> time_terms_;
  std::optional<Rock> rock_;
  std::optional<MeshSpecies> species_;  // constructed after `read_flow`
  std::optional<SteadyMesh> steady_;
  MeshFields saved_;
  Description description_;
  std::vector<Warning> scheme_warnings_;
  bool prepared_ = false;
  std::vector<std::size_t> donors_;
  std::vector<StepOutput> outputs_;
};

}  // namespace

std::unique_ptr<Subdomain> make_mesh_subdomain(const TransportProblem& problem,
                                               const RunConditions& run, MeshState& state,
                                               const OverlapGeometry& overlap) {
  return std::make_unique<MeshSubdomain>(problem, run, state, overlap);
}

}  // namespace poreweave::fem
