#include "cpu/fem/mesh_subdomain.hpp"

#include <deque>
#include <fmt/format.h>

#include "core/flow/solved_flow.hpp"
#include "cpu/fem/fixed_values.hpp"
#include "cpu/fem/interface.hpp"
#include "cpu/fem/theta_method.hpp"
#include "numerics/chemistry/react.hpp"

namespace poreweave::fem {
namespace {

class MeshSubdomain final : public Subdomain, Stepping, FieldView {
 public:
  MeshSubdomain(const Problem& problem, const MeshSettings& settings, const SubdomainState& state,
                const OverlapGeometry& overlap)
      : problem_(problem),
        settings_(settings),
        subdomain_(state),
        space_(state, overlap.tolerance()),
        boundary_faces_(find_boundary_faces(space_, problem.boundary_kinds(), overlap)),
        interface_(space_, boundary_faces_),
        flux_interface_(space_, boundary_faces_),
        fixed_(space_, boundary_faces_, problem, problem.step() / settings_.substeps),
        state_(space_.size(), std::ssize(problem.species)),
        method_of_(problem.species.size()),
        outputs_(problem.species.size()) {
    take_flow();
    for (std::size_t first = 0; first < problem.species.size(); ++first) {
      std::ranges::copy(problem.species[first].initial.checked(space_.positions(), 0, Range::any),
                        state_.col(static_cast<Eigen::Index>(first)).begin());
      if (method_of_[first] != nullptr) continue;
      const Expression& diffusivity = problem.species[first].diffusivity;
      std::vector<std::size_t> alike;
      for (std::size_t s = first; s < problem.species.size(); ++s) {
        if (problem.species[s].diffusivity == diffusivity) alike.push_back(s);
      }
      methods_.emplace_back(space_, boundary_faces_, flux_interface_,
                            Medium{problem, settings, state, space_, diffusivity}, alike);
      for (const std::size_t s : alike) method_of_[s] = &methods_.back();
    }
    if (problem.mechanism.in_fluid()) reacting_.setZero(state_.rows(), state_.cols());
    describe();
  }

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] Stepping& stepping() override { return *this; }
  [[nodiscard]] FieldView& fields() override { return *this; }

  void update() override {
    if (subdomain_.flow == flow_) return;
    take_flow();
    std::ranges::for_each(methods_, &ThetaMethod::update_flow);
    describe();
  }

  void prepare(std::vector<std::size_t> donors) override {
    donors_ = std::move(donors);
    if (!std::exchange(prepared_, true) && problem_.mechanism.network().has_fast())
      equilibrate(problem_.mechanism, space_.positions(), 0, state_.data());
  }
  void save() override { saved_ = {state_, reacting_}; }
  void restore() override { std::tie(state_, reacting_) = saved_; }
  StoredFields stored() override {
    StoredMesh all{
        std::span(state_.data(), state_.size()), std::span(reacting_.data(), reacting_.size()), {}};
    for (ThetaMethod& method : methods_) {
      if (flow_ && problem_.mechanism.moves_walls() && !method.varies_in_time())
        all.factorised.push_back(&method.factors().factorised_entries());
    }
    return all;
  }

  // Half a substep at θ = 1 has the matrix of a whole one at θ = ½, so damping needs no other.
  void begin(long step, std::span<const StepInput> inputs) override {
    std::ranges::for_each(methods_, &ThetaMethod::begin_step);
    reacted_ = Eigen::VectorXd::Zero(state_.cols());
    const int substeps = settings_.substeps;
    for (int substep = 0; substep < substeps; ++substep) {
      const int parts = substep < damped_in(step) ? 2 : 1;
      for (int part = 0; part < parts; ++part) {
        const auto fraction = [&](double parts_done) {
          return (substep + parts_done / parts) / substeps;
        };
        const auto time = [&](int parts_done) {
          return problem_.time(static_cast<double>(step) + fraction(parts_done));
        };
        const Stage stage{time(part), time(part + 1), parts == 2 ? 1 : settings_.theta,
                          problem_.step() / substeps / parts, fraction(part + 0.5)};
        take_stage(stage, inputs, fixed_.at(stage.to, fraction(part + 1), inputs));
      }
    }
    description_.factorisations = 0;
    for (ThetaMethod& method : methods_) {
      method.end_step(state_, outputs_);
      description_.factorisations += method.factors().count();
    }
    for (Eigen::Index s = 0; s < state_.cols(); ++s) outputs_[s].produced += reacted_[s];
  }

  std::span<const StepOutput> wait() override {
    for (Eigen::Index s = 0; s < state_.cols(); ++s) {
      const Eigen::VectorXd& volumes = method_of_[s]->owned_volumes();
      const auto values = state_.col(s);
      outputs_[s].donors.clear();
      for (const std::size_t unknown : donors_)
        outputs_[s].donors.push_back(values[static_cast<Eigen::Index>(unknown)]);
      outputs_[s].totals = {volumes.dot(values), volumes.cwiseAbs().dot(values.cwiseAbs()),
                            values.minCoeff(), values.maxCoeff()};
    }
    return outputs_;
  }

  [[nodiscard]] bool responds_as_before(long step, std::size_t species) const override {
    return !method_of_[species]->varies_in_time() && damped_in(step) == damped_in(step - 1);
  }

  Snapshot get(std::size_t species) override {
    const auto column = state_.col(static_cast<Eigen::Index>(species));
    return snapshot_of({column.begin(), column.end()});
  }

  void set(std::size_t species, std::span<const double> values) override {
    std::ranges::copy(values, state_.col(static_cast<Eigen::Index>(species)).begin());
  }

  [[nodiscard]] std::vector<double> volumes() const override {
    return {methods_[0].owned_volumes().begin(), methods_[0].owned_volumes().end()};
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

 private:
  void take_flow() {
    flow_ = subdomain_.flow;
    if (!flow_) return;
    boundary_faces_.whole.leaving = flow_->leaving;
    boundary_faces_.covered.leaving = flow_->leaving_covered;
    // The flux of a uniform field of 1 is that of the fluid.
    const Medium medium{problem_, settings_, subdomain_, space_, problem_.species[0].diffusivity};
    const Eigen::VectorXd inward =
        flux_interface_.rates(medium.at_time(0)) * Eigen::VectorXd::Ones(space_.size());
    for (Eigen::Index k = 0; FluxPoint& point : boundary_faces_.coupling_mesh.flux_points)
      point.flow = -inward[k++];
  }

  /// How many of a step's substeps are damped.
  [[nodiscard]] long damped_in(long step) const {
    const long substeps = settings_.substeps;
    return settings_.theta == 0.5
               ? std::clamp(settings_.damped_steps - step * substeps, 0L, substeps)
               : 0;
  }

  /// Transport goes first, with the last stage's reaction rates as a source. The reactions then
  /// start over from the old state, fed evenly with what transport brought. Unlike splitting, that
  /// is second order up to a boundary, and keeps a steady state.
  void take_stage(const Stage& stage, std::span<const StepInput> inputs,
                  const Eigen::MatrixXd& fixed) {
    Eigen::MatrixXd after = reacting_.size() > 0 ? state_ : Eigen::MatrixXd();
    for (ThetaMethod& method : methods_)
      method.solve_stage(stage, inputs, fixed, reacting_, state_);
    if (reacting_.size() == 0) return;
    const Eigen::MatrixXd supply = state_ - after - stage.length * reacting_;
    react(problem_.mechanism, space_.positions(), stage.from, stage.length, after.data(),
          supply.data());
    for (const std::size_t species : problem_.mechanism.species()) {
      const auto s = static_cast<Eigen::Index>(species);
      Eigen::VectorXd correction = after.col(s) - state_.col(s);
      const Eigen::VectorXd expected = stage.length * reacting_.col(s);
      reacting_.col(s) += correction / stage.length;
      correction(boundary_faces_.fixed).setZero();
      reacted_[s] += method_of_[s]->owned_volumes().dot(expected + correction);
      state_.col(s) = after.col(s);
      state_.col(s)(boundary_faces_.fixed) = fixed.col(s);
    }
  }

  void describe() {
    description_.warnings.clear();
    description_.unknowns = space_.size();
    description_.porosity =
        std::min(1.0, fluid_volumes(methods_[0].operators()).sum() / space_.region().measure());
    description_.substeps = settings_.substeps;
    description_.scheme =
        fmt::format("{} cells of order {}, theta {:g}, {}", space_.mesh().cells.size(),
                    settings_.order, settings_.theta, problem_.has_flow() ? "LU" : "Cholesky");
    double peclet = 0;
    for (const ThetaMethod& method : methods_)
      peclet = std::max(peclet, method.operators().greatest_peclet);
    if (peclet > 0) description_.scheme += fmt::format(", cell Peclet number {:.3g}", peclet);
    const bool galerkin = settings_.stabilization == Stabilization::none;
    if (peclet > (galerkin ? 2 : 10)) {
      description_.warnings.push_back(
          fmt::format("the cell Peclet number is {:.3g}, so sharp fronts will overshoot; use a "
                      "finer spacing or mesh{}",
                      peclet, galerkin ? " or stabilization = \"auto\"" : ""));
    }
    if (settings_.theta < 0.5) {
      description_.warnings.emplace_back(
          "theta is below 0.5, which is stable only in short substeps");
    }
  }

  const Problem& problem_;
  const MeshSettings& settings_;
  const SubdomainState& subdomain_;
  std::shared_ptr<const SolvedFlow> flow_;  // that the matrices have
  Space space_;
  BoundaryFaces boundary_faces_;
  MeshInterface interface_;
  FluxInterface flux_interface_;
  FixedValues fixed_;
  Eigen::MatrixXd state_;     // [unknown][species]
  Eigen::MatrixXd reacting_;  // likewise: the rates of the last stage; empty without reactions
  std::pair<Eigen::MatrixXd, Eigen::MatrixXd> saved_;
  Eigen::VectorXd reacted_;  // by species, in this step
  std::deque<ThetaMethod> methods_;
  std::vector<const ThetaMethod*> method_of_;  // by species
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
