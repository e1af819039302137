#include "cpu/fem/mesh_subdomain.hpp"

#include <deque>
#include <fmt/format.h>

#include "core/expression/time_quadrature.hpp"
#include "core/flow/solved_flow.hpp"
#include "cpu/fem/fixed_values.hpp"
#include "cpu/fem/flux_correction.hpp"
#include "cpu/fem/immobile_water.hpp"
#include "cpu/fem/initial_values.hpp"
#include "cpu/fem/interface.hpp"
#include "cpu/fem/recirculation.hpp"
#include "cpu/fem/theta_method.hpp"
#include "numerics/chemistry/react.hpp"

namespace poreweave::fem {
namespace {

/// Of all the data that can make a solution jump.
std::vector<Expression> time_terms_of(const Problem& problem) {
  std::vector<Expression> terms;
  if (problem.keeps_format_1()) return terms;
  const auto add = [&](const Expression& field) {
    const SampledField parts(field, {});
    terms.insert(terms.end(), parts.time_terms().begin(), parts.time_terms().end());
  };
  std::ranges::for_each(problem.velocity, add);
  std::ranges::for_each(problem.species, add, &Species::source);
  for (const Boundary& boundary : problem.boundaries) std::ranges::for_each(boundary.values, add);
  if (problem.flow) std::ranges::for_each(problem.flow->time_terms(), add);
  return terms;
}

class MeshSubdomain final : public Subdomain, Stepping, FieldView {
 public:
  MeshSubdomain(const Problem& problem, const MeshSettings& settings, const SubdomainState& state,
                const OverlapGeometry& overlap)
      : problem_(problem),
        settings_(settings),
        subdomain_(state),
        clock_(problem, state),
        substeps_(clock_.substeps(settings.substeps)),
        space_(state, overlap.tolerance()),
        boundary_faces_(find_boundary_faces(space_, problem.boundary_kinds(), overlap)),
        interface_(space_, boundary_faces_),
        flux_interface_(space_, boundary_faces_),
        fixed_(space_, boundary_faces_, problem, clock_.step() / substeps_),
        time_terms_(time_terms_of(problem)),
        method_of_(problem.species.size()),
        outputs_(problem.species.size()) {
    take_flow();
    fields_.values = fields_.remainders = fields_.withheld =
        Eigen::MatrixXd::Zero(space_.size(), std::ssize(problem.species));
    if (state.material.has_immobile_water())
      immobile_.emplace(Medium{problem, settings, state, space_, 0}, boundary_faces_.whole);
    for (std::size_t first = 0; first < problem.species.size(); ++first) {
      const Medium medium{problem, settings, state,
                          space_,  first,    immobile_ ? &immobile_->storage() : nullptr};
      fields_.values.col(static_cast<Eigen::Index>(first)) =
          initial_values(medium, boundary_faces_.whole, first);
      if (method_of_[first] != nullptr) continue;

      std::vector<std::size_t> alike;
      for (std::size_t s = first; s < problem.species.size(); ++s) {
        if (problem.species[s].diffusivity == medium.diffusivity()) alike.push_back(s);
      }
      methods_.emplace_back(space_, boundary_faces_, flux_interface_, medium, alike);
      for (const std::size_t s : alike) method_of_[s] = &methods_.back();
    }
    if (immobile_) fields_.immobile = fields_.values;
    if (problem.mechanism.in_fluid())
      fields_.reaction_rates.setZero(fields_.values.rows(), fields_.values.cols());
    describe();
  }

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] Stepping& stepping() override { return *this; }
  [[nodiscard]] FieldView& fields() override { return *this; }

  void update() override {
    if (subdomain_.flow == flow_ && subdomain_.exchanges == clock_.exchanges &&
        subdomain_.step_share == clock_.step_share)
      return;
    clock_.step_share = subdomain_.step_share;
    clock_.exchanges = subdomain_.exchanges;
    substeps_ = clock_.substeps(settings_.substeps);
    take_flow();
    if (immobile_) immobile_->set_substep(clock_.step() / substeps_);
    std::ranges::for_each(methods_, &ThetaMethod::update);
    describe();
  }

  void take_interface_terms(const InterfaceTerms& terms) override {
    Weights surplus;
    for (std::size_t k = 0; k < terms.surplus.size(); ++k) {
      if (terms.surplus[k] != 0) surplus.push_back({k, terms.surplus[k]});
    }
    SparseBuilder entries;
    recirculate(surplus, space_.positions(), entries);
    const Sparse balancing = entries.build(space_.size(), space_.size());
    for (std::size_t s = 0; s < method_of_.size(); ++s) {
      method_of_[s]->take_interface_terms(terms.robin.empty() ? RobinTerms{} : terms.robin[s],
                                          balancing);
    }
  }

  void prepare(std::vector<std::size_t> donors) override {
    donors_ = std::move(donors);
    if (std::exchange(prepared_, true) || !problem_.mechanism.network().has_fast()) return;
    equilibrate(problem_.mechanism, space_.positions(), 0, fields_.values.data());
    if (immobile_) fields_.immobile = fields_.values;
  }
  void save() override { saved_ = fields_; }
  void restore() override { fields_ = saved_; }
  StoredFields stored() override {
    const auto span_of = [](Eigen::MatrixXd& all) { return std::span(all.data(), all.size()); };
    StoredMesh all{span_of(fields_.values),     span_of(fields_.reaction_rates),
                   span_of(fields_.remainders), span_of(fields_.withheld),
                   span_of(fields_.immobile),   {}};
    for (ThetaMethod& method : methods_) {
      if (!problem_.mechanism.moves_walls() || !method.keeps_factors()) continue;
      if (flow_ || !problem_.keeps_format_1())
        all.factorised.push_back(&method.factors().factorised_entries());
      if (!problem_.keeps_format_1())
        all.factorised.push_back(&method.low_order_factors().factorised_entries());
    }
    return all;
  }

  // Half a substep at θ = 1 has the matrix of a whole one at θ = ½, so damping needs no other.
  void begin(long step, std::span<const StepInput> inputs) override {
    std::ranges::for_each(methods_, &ThetaMethod::begin_step);
    reacted_ = Eigen::VectorXd::Zero(fields_.values.cols());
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
        take_stage(stage, inputs, fixed_.at(stage, fraction(part + 1), inputs));
        keep_bounds(stage, inputs);
        if (immobile_) immobile_->end_stage(fields_.values, fields_.immobile);
      }
    }
    description_.factorisations = 0;
    for (ThetaMethod& method : methods_) {
      method.end_step(fields_.values, inputs, fields_.remainders, outputs_);
      description_.factorisations += method.factors().count();
    }
    for (Eigen::Index s = 0; s < fields_.values.cols(); ++s) outputs_[s].produced += reacted_[s];
  }

  std::span<const StepOutput> wait() override {
    for (Eigen::Index s = 0; s < fields_.values.cols(); ++s) {
      const Eigen::VectorXd& volumes = method_of_[s]->owned_volumes();
      const auto values = fields_.values.col(s);
      outputs_[s].donors.clear();
      for (const std::size_t unknown : donors_)
        outputs_[s].donors.push_back(values[static_cast<Eigen::Index>(unknown)]);
      if (method_of_[s]->has_robin_term())
        outputs_[s].robin_ends.assign(values.begin(), values.end());

      outputs_[s].remainder =
          fields_.remainders.col(s).lpNorm<1>() + fields_.withheld.col(s).lpNorm<1>();
      outputs_[s].totals = {
          volumes.dot(values) + fields_.remainders.col(s).sum() + fields_.withheld.col(s).sum(),
          volumes.cwiseAbs().dot(values.cwiseAbs()), values.minCoeff(), values.maxCoeff()};
      if (!immobile_) continue;
      const auto still = fields_.immobile.col(s);
      const Eigen::VectorXd amounts = volumes.cwiseProduct(immobile_->amounts(values, still));
      outputs_[s].totals = outputs_[s].totals + Totals{amounts.sum(), amounts.lpNorm<1>(),
                                                       still.minCoeff(), still.maxCoeff()};
    }
    return outputs_;
  }

  [[nodiscard]] bool responds_as_before(long step, std::size_t species) const override {
    for (int substep = 0; substep < substeps_; ++substep) {
      if (is_damped(step, substep) != is_damped(step - 1, substep)) return false;
    }
    return !method_of_[species]->varies_in_time();
  }

  Snapshot get(std::size_t species) override {
    const auto column = fields_.values.col(static_cast<Eigen::Index>(species));
    return snapshot_of({column.begin(), column.end()});
  }

  Snapshot immobile(std::size_t species) override {
    const auto column = fields_.immobile.col(static_cast<Eigen::Index>(species));
    return snapshot_of({column.begin(), column.end()});
  }

  void set(std::size_t species, std::span<const double> values) override {
    std::ranges::copy(values, fields_.values.col(static_cast<Eigen::Index>(species)).begin());
  }

  [[nodiscard]] std::vector<double> volumes() const override {
    Eigen::VectorXd mobile = methods_[0].owned_volumes();
    if (immobile_) mobile.array() /= immobile_->storage().array();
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
    std::vector<Point> points = methods_[0].operators().supplies[boundary].points;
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
  void take_flow() {
    flow_ = subdomain_.flow;
    if (!flow_) return;
    boundary_faces_.whole.leaving = flow_->leaving;
    boundary_faces_.covered.leaving = flow_->leaving_covered;
    // The flux of a uniform field of 1 is that of the fluid.
    const Medium medium{problem_, settings_, subdomain_, space_, 0};
    const Eigen::VectorXd inward =
        flux_interface_.rates(medium.at_time(0)) * Eigen::VectorXd::Ones(space_.size());
    for (Eigen::Index k = 0; FluxPoint& point : boundary_faces_.coupling_mesh.flux_points)
      point.flow = -inward[k++];
  }

  /// The first few substeps are, of the run and from each jump in its data.
  [[nodiscard]] bool is_damped(long step, int substep) const {
    if (settings_.theta != 0.5 || settings_.damped_steps == 0) return false;
    const long done = step * substeps_ + substep;
    if (done < settings_.damped_steps) return true;
    const auto time = [&](long count) {
      return clock_.time(static_cast<double>(count) / substeps_) * (1 - Stage::inset);
    };
    return is_abrupt(time_terms_, time(done + 1 - settings_.damped_steps), time(done + 1));
  }

  /// Polynomials of a higher order may pass the data's nodal values where all is smooth. A uniform
  /// field needs room for the rounding of its solves.
  [[nodiscard]] std::vector<Bounds> bounds_of(std::span<const StepInput> inputs) const {
    const double slack = settings_.order > 1 ? 1e-3 : 0;
    std::vector<Bounds> all;
    for (const StepInput& input : inputs) {
      const double size = fields_.values.col(std::ssize(all)).lpNorm<Eigen::Infinity>();
      Bounds& bounds = all.emplace_back(input.bounds);
      const double range = bounds.high - bounds.low;
      const double margin =
          std::isfinite(range)
              ? std::max(slack * range, (settings_.order > 1 ? 1e-6 : 1e-8) * size - range)
              : slack * size;
      bounds.low -= margin;
      bounds.high += margin;
      bounds.tolerance = std::max(bounds.tolerance, 1e-12 * size);
    }
    return all;
  }

  /// An unstable θ is not limited, so that it shows.
  void keep_bounds(const Stage& stage, std::span<const StepInput> inputs) {
    if (settings_.stabilization != Stabilization::automatic || settings_.theta < 0.5 ||
        std::ranges::none_of(inputs, &Bounds::limits, &StepInput::bounds))
      return;
    const std::vector<Bounds> bounds = bounds_of(inputs);
    for (const std::vector<std::size_t>& group : problem_.limiter_groups()) {
      Eigen::MatrixXd unreacted = correct_fluxes(group, method_of_, bounds, stage.length, fields_);
      if (unreacted.size() == 0 || fields_.reaction_rates.size() == 0 ||
          group != problem_.mechanism.species())
        continue;
      if (problem_.mechanism.network().has_fast()) {
        unreacted += fields_.values(Eigen::all, group);
        equilibrate(problem_.mechanism, space_.positions(), stage.to, fields_.values.data());
        unreacted -= fields_.values(Eigen::all, group);
      }
      fields_.reaction_rates(Eigen::all, group) -= unreacted / stage.length;
      reacted_(group) -= unreacted.transpose() * method_of_[group[0]]->owned_volumes();
    }
  }

  /// Transport goes first, with the last stage's reaction rates as a source. The reactions then
  /// start over from the old state, fed evenly with what transport brought. Unlike splitting, that
  /// is second order up to a boundary, and keeps a steady state.
  void take_stage(const Stage& stage, std::span<const StepInput> inputs,
                  const Eigen::MatrixXd& fixed) {
    Eigen::MatrixXd after = fields_.reaction_rates.size() > 0 ? fields_.values : Eigen::MatrixXd();
    ImmobileWater::Exchange exchange;
    if (immobile_) {
      exchange = immobile_->begin_stage(stage, fields_.values, fields_.immobile);
      for (Eigen::Index s = 0; s < reacted_.size(); ++s)
        reacted_[s] += method_of_[s]->owned_volumes().dot(exchange.produced.col(s));
    }
    for (ThetaMethod& method : methods_)
      method.solve_stage(stage, inputs, fixed, fields_.reaction_rates, exchange.rates,
                         fields_.values, fields_.remainders);
    if (fields_.reaction_rates.size() == 0) return;
    const Eigen::MatrixXd supply = fields_.values - after - stage.length * fields_.reaction_rates;
    react(problem_.mechanism, space_.positions(), stage.from, stage.length, after.data(),
          supply.data());
    for (const std::size_t species : problem_.mechanism.species()) {
      const auto s = static_cast<Eigen::Index>(species);
      Eigen::VectorXd correction = after.col(s) - fields_.values.col(s);
      const Eigen::VectorXd expected = stage.length * fields_.reaction_rates.col(s);
      fields_.reaction_rates.col(s) += correction / stage.length;
      correction(boundary_faces_.fixed).setZero();
      reacted_[s] += method_of_[s]->owned_volumes().dot(expected + correction);
      fields_.values.col(s) = after.col(s);
      fields_.values.col(s)(boundary_faces_.fixed) = fixed.col(s);
    }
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

  void describe() {
    description_.warnings.clear();
    description_.unknowns = space_.size();
    Eigen::ArrayXd water = fluid_volumes(methods_[0].operators());
    if (immobile_) water *= immobile_->all_water().array() / immobile_->storage().array();
    description_.porosity = std::min(1.0, water.sum() / bulk_volume());
    description_.substeps = substeps_ * clock_.exchanges;
    description_.scheme = fmt::format("{} cells of order {}, theta {:g}, {}",
                                      space_.mesh().cells.size(), settings_.order, settings_.theta,
                                      problem_.has_flow() || immobile_ ? "LU" : "Cholesky");
    if (immobile_) description_.scheme += ", immobile water";
    double peclet = 0;
    for (const ThetaMethod& method : methods_)
      peclet = std::max(peclet, method.operators().greatest_peclet);
    if (peclet > 0) description_.scheme += fmt::format(", cell Peclet number {:.3g}", peclet);
    const bool galerkin = settings_.stabilization == Stabilization::none;
    if (peclet > (galerkin ? 2 : 10)) {
      const bool bounded = settings_.stabilization == Stabilization::automatic;
      description_.warnings.push_back(
          fmt::format("the cell Peclet number is {:.3g}, so sharp fronts will {}; use a finer "
                      "spacing or mesh{}",
                      peclet, bounded && !problem_.keeps_format_1() ? "be smeared" : "overshoot",
                      bounded ? "" : " or stabilization = \"auto\""));
    }
    if (settings_.theta < 0.5) {
      description_.warnings.emplace_back(
          "theta is below 0.5, which is stable only in short substeps");
    }
  }

  const Problem& problem_;
  const MeshSettings& settings_;
  const SubdomainState& subdomain_;
  Clock clock_;
  int substeps_;                            // of one of its steps
  std::shared_ptr<const SolvedFlow> flow_;  // that the matrices have
  Space space_;
  BoundaryFaces boundary_faces_;
  MeshInterface interface_;
  FluxInterface flux_interface_;
  FixedValues fixed_;
  std::vector<Expression> time_terms_;
  std::optional<ImmobileWater> immobile_;
  MeshFields fields_;
  MeshFields saved_;
  Eigen::VectorXd reacted_;  // by species, in this step
  std::deque<ThetaMethod> methods_;
  std::vector<ThetaMethod*> method_of_;  // by species
  Description description_;
  bool prepared_ = false;
  std::vector<std::size_t> donors_;
  std::vector<StepOutput> outputs_;
};

}  // namespace

std::unique_ptr<Subdomain> make_mesh_subdomain(const Problem& problem, const MeshSettings& settings,
                                               const SubdomainState& state,
                                               const OverlapGeometry& overlap) {
  return std::make_unique<MeshSubdomain>(problem, settings, state, overlap);
}

}  // namespace poreweave::fem
