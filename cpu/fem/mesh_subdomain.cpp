#include "cpu/fem/mesh_subdomain.hpp"

#include <deque>
#include <fmt/format.h>

#include "cpu/fem/theta_method.hpp"

namespace poreweave::fem {
namespace {

class MeshSubdomain final : public Subdomain {
 public:
  MeshSubdomain(const Problem& problem, const SubdomainSettings& settings,
                const Surroundings& surroundings)
      : space_(settings, surroundings.tolerance()),
        outline_(trace_outline(space_, problem, surroundings)),
        seam_(space_, outline_),
        method_of_(problem.species.size()),
        outputs_(problem.species.size()) {
    for (std::size_t first = 0; first < problem.species.size(); ++first) {
      if (method_of_[first] != nullptr) continue;
      const Expression& diffusivity = problem.species[first].diffusivity;
      std::vector<std::size_t> alike;
      for (std::size_t s = first; s < problem.species.size(); ++s) {
        if (problem.species[s].diffusivity == diffusivity) alike.push_back(s);
      }
      methods_.emplace_back(space_, outline_, seam_, Medium{problem, *settings.mesh(), diffusivity},
                            alike);
      for (const std::size_t s : alike) method_of_[s] = &methods_.back();
    }
    describe(problem, *settings.mesh());
  }

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Ports& ports() const override { return outline_.ports; }

  [[nodiscard]] Weights interpolation(const Point& at, double reach) const override {
    const auto found = space_.region().locate(at, reach);
    return found ? space_.weights(found->cell, found->reference) : Weights{};
  }

  [[nodiscard]] Weights load_weights(const Patch& patch, const Point& at) const override {
    return space_.weights(patch.id, space_.reference(patch.id, at));
  }

  void prepare(std::vector<std::size_t> watched) override { watched_ = std::move(watched); }
  void save() override { std::ranges::for_each(methods_, &ThetaMethod::save); }
  void rewind() override { std::ranges::for_each(methods_, &ThetaMethod::rewind); }

  void start(long step, std::span<const StepInput> inputs) override {
    description_.factorisations = 0;
    for (ThetaMethod& method : methods_) {
      method.advance(step, inputs, outputs_);
      description_.factorisations += method.factorisations();
    }
  }

  std::span<const StepOutput> finish() override {
    for (const ThetaMethod& method : methods_) method.report(watched_, outputs_);
    return outputs_;
  }

  [[nodiscard]] bool responds_as_before(long step, std::size_t species) const override {
    return method_of_[species]->responds_as_before(step);
  }

  Snapshot snapshot(std::size_t species) override {
    const ThetaMethod& method = *method_of_[species];
    const auto column =
        method.state().col(std::ranges::find(method.species(), species) - method.species().begin());
    return snapshot_of({column.begin(), column.end()});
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
    add(outline_.whole, 1);
    add(outline_.covered, -1);
    return points;
  }

 private:
  void describe(const Problem& problem, const MeshSettings& settings) {
    description_.unknowns = space_.size();
    description_.porosity =
        std::min(1.0, fluid_volumes(methods_[0].operators()).sum() / space_.region().measure());
    description_.substeps = settings.substeps;
    description_.scheme =
        fmt::format("{} cells of order {}, theta {:g}, {}", space_.mesh().cells.size(),
                    settings.order, settings.theta, problem.has_flow() ? "LU" : "Cholesky");
    double peclet = 0;
    for (const ThetaMethod& method : methods_)
      peclet = std::max(peclet, method.operators().greatest_peclet);
    const bool galerkin = settings.stabilization == Stabilization::none;
    if (peclet > (galerkin ? 2 : 10)) {
      description_.warnings.push_back(fmt::format(
          "the cell Peclet number is {:.3g}, so sharp fronts will overshoot; use a finer mesh{}",
          peclet, galerkin ? " or stabilization = \"auto\"" : ""));
    }
    if (settings.theta < 0.5) {
      description_.warnings.emplace_back(
          "theta is below 0.5, which is stable only in short substeps");
    }
  }

  Space space_;
  Outline outline_;
  Seam seam_;
  std::deque<ThetaMethod> methods_;
  std::vector<const ThetaMethod*> method_of_;  // by species
  Description description_;
  std::vector<std::size_t> watched_;
  std::vector<StepOutput> outputs_;
};

}  // namespace

std::unique_ptr<Subdomain> make_mesh_subdomain(const Problem& problem,
                                               const SubdomainSettings& settings,
                                               const Surroundings& surroundings) {
  return std::make_unique<MeshSubdomain>(problem, settings, surroundings);
}

}  // namespace poreweave::fem
