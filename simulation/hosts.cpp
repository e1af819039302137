#include "simulation/hosts.hpp"

namespace poreweave {
namespace {

class EmptyInterface final : public Interface {
 public:
  [[nodiscard]] const CouplingMesh& coupling_mesh() const override { return mesh_; }
  [[nodiscard]] Weights interpolation(const Point& /*at*/, double /*reach*/) const override {
    return {};
  }
  [[nodiscard]] Weights pore_average(const Point& /*at*/, double /*width*/) const override {
    return {};
  }
  [[nodiscard]] Weights load_weights(const NeumannPatch& /*patch*/,
                                     const Point& /*at*/) const override {
    return {};
  }

 private:
  CouplingMesh mesh_;
};

class AbsentMesh final : public Subdomain, Stepping, FieldView {
 public:
  explicit AbsentMesh(std::size_t species) : outputs_(species) {}

  [[nodiscard]] const Description& description() const override { return description_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] Stepping& stepping() override { return *this; }
  [[nodiscard]] FieldView& fields() override { return *this; }

  void begin(long /*step*/, std::span<const StepInput> /*inputs*/) override {}
  [[nodiscard]] Snapshot get(std::size_t /*species*/) override { return snapshot_of({}); }
  void set(std::size_t /*species*/, std::span<const double> /*values*/) override {}
  [[nodiscard]] std::vector<double> volumes() const override { return {}; }
  [[nodiscard]] std::vector<Point> positions() const override { return {}; }
  [[nodiscard]] std::vector<SurfacePoint> surface(std::size_t /*boundary*/) const override {
    return {};
  }
  StoredFields stored() override { return StoredMesh{}; }
  void prepare(std::vector<std::size_t> /*donors*/) override {}
  void update() override {}
  void save() override {}
  void restore() override {}
  std::span<const StepOutput> wait() override { return outputs_; }
  [[nodiscard]] bool responds_as_before(long /*step*/, std::size_t /*species*/) const override {
    return true;
  }

 private:
  EmptyInterface interface_;
  Description description_;
  std::vector<StepOutput> outputs_;
};

class AbsentFlowMesh final : public FlowSubdomain {
 public:
  [[nodiscard]] const Interface& interface() const override { return interface_; }
  FlowOutput solve(std::span<const double> /*pressures*/, std::span<const double> /*inflows*/,
                   const SolverControls& /*controls*/) override {
    return {};
  }
  void set_pressure(int /*boundary*/, double /*pressure*/) override {}
  SolvedFlow solution(double /*datum*/) override { return {}; }

 private:
  EmptyInterface interface_;
};

}  // namespace

std::unique_ptr<Subdomain> absent_mesh(const Problem& problem) {
  return std::make_unique<AbsentMesh>(problem.species.size());
}

std::unique_ptr<FlowSubdomain> absent_flow_mesh() { return std::make_unique<AbsentFlowMesh>(); }

}  // namespace poreweave
