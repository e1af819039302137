#include "simulation/hosts.hpp"

namespace poreweave {
namespace {

template <class Base>
class Empty : public Base {
 public:
  [[nodiscard]] const CouplingMesh& coupling_mesh() const override { return coupling_mesh_; }
  [[nodiscard]] Weights interpolation(const Point& /*at*/, double /*reach*/) const override {
    return {};
  }
  [[nodiscard]] Weights load_weights(const NeumannPatch& /*patch*/,
                                     const Point& /*at*/) const override {
    return {};
  }
  void start(long /*step*/, std::span<const StepInput> /*inputs*/) override {}
  [[nodiscard]] Snapshot snapshot(std::size_t /*species*/) override { return snapshot_of({}); }
  [[nodiscard]] std::vector<Point> positions() const override { return {}; }

 private:
  CouplingMesh coupling_mesh_;
};

class AbsentMesh final : public Empty<Subdomain> {
 public:
  explicit AbsentMesh(std::size_t species) : outputs_(species) {}

  [[nodiscard]] const Description& description() const override { return description_; }
  void prepare(std::vector<std::size_t> /*donors*/) override {}
  void save() override {}
  void rewind() override {}
  std::span<const StepOutput> finish() override { return outputs_; }
  [[nodiscard]] bool responds_as_before(long /*step*/, std::size_t /*species*/) const override {
    return true;
  }

 private:
  Description description_;
  std::vector<StepOutput> outputs_;
};

class AbsentFlowMesh final : public Empty<FlowSubdomain> {
 public:
  SolvedFlow solution() override { return {}; }
};

}  // namespace

// A mesh's estimated memory grows with its factors, as the time of a solve does.
void assign_hosts(Problem& problem) {
  std::vector<SubdomainSettings*> meshes;
  for (SubdomainSettings& settings : problem.subdomains) {
    if (settings.mesh() != nullptr) meshes.push_back(&settings);
  }
  std::ranges::stable_sort(meshes, std::greater{}, &SubdomainSettings::memory);
  std::vector<double> loads(ranks::count());
  for (SubdomainSettings* mesh : meshes) {
    const auto idlest = std::min_element(loads.rbegin(), loads.rend());  // the lead writes, too
    *idlest += mesh->memory;
    mesh->host = static_cast<int>(loads.rend() - idlest) - 1;
  }
}

std::unique_ptr<Subdomain> absent_mesh(const Problem& problem) {
  return std::make_unique<AbsentMesh>(problem.species.size());
}

std::unique_ptr<FlowSubdomain> absent_flow_mesh() { return std::make_unique<AbsentFlowMesh>(); }

}  // namespace poreweave
