// Boltzmann's H = Σ f ln(f / w), summed over the lattice, falls in every substep.
#include "cases/studies/study.hpp"
#include "numerics/lbm/collision.hpp"

namespace {

using namespace poreweave;

/// In a flow, w is the equilibrium that moves with it.
double entropy(const Simulation& simulation) {
  const Problem& problem = simulation.problem();
  const Topology topology = simulation.state().subdomains.lattices()[0].topology(
      problem.subdomains[0].lattice()->stencil);
  const Point v = problem.step() / topology.grid().spacing * problem.velocity_at({}, 0);
  const double velocity[3] = {v[0], v[1], v[2]};
  double sum = 0;
  double rest = 1;
  for (int i = 0; i < topology.stencil().size; ++i) {
    const auto [even, odd] =
        equilibrium<double>(topology.stencil().directions[i], velocity, dot(v, v));
    const double weight = i < topology.stencil().moving ? even + odd : rest;
    rest -= weight;
    const std::vector<double> f = simulation.subdomains()[0]->fields().population(0, i)();
    topology.for_each_node([&](int node, const Index3& site) {
      if (f[node] > 0) sum += topology.cell_fraction(site) * f[node] * std::log(f[node] / weight);
    });
  }
  return sum * topology.grid().cell_volume();
}

void work(Study& study) {
  study.use("blob.toml", blob_toml);
  const Changes flowing{"flow.velocity=[0.3, 0.1]", "boundary.xmin.type=periodic",
                        "boundary.ymin.type=periodic"};
  const std::vector<std::string> heading{"time", "entropic walls", "specular walls",
                                         "periodic flow"};
  std::vector<std::vector<double>> rows;
  std::vector<Curve> curves;
  std::vector<bool> falls;
  for (const Changes& changes :
       {Changes{}, Changes{"subdomain.square.boundary_scheme=mirror"}, flowing}) {
    study.run(changes, [&](const Simulation& simulation) {
      if (curves.empty()) rows.push_back({simulation.diagnostics().time});
      rows[simulation.diagnostics().steps].push_back(entropy(simulation));
    });
    const std::size_t column = curves.size() + 1;
    curves.push_back(column_curve(heading[column], rows, 0, column, column == 2));
    falls.push_back(std::ranges::adjacent_find(rows, [&](const auto& before, const auto& after) {
                      // The first collision finds an equilibrium, and so changes nothing.
                      return !(after[column] < before[column] + (before[0] == 0 ? 1e-15 : 0));
                    }) == rows.end());
  }
  study.table("h_theorem", "H of a blob, at tau = 1.25 (published: it falls monotonically)",
              heading, rows);
  study.figure("h_theorem", line_figure({"The H-theorem", "time", "H"}, curves));
  for (std::size_t k = 0; k < falls.size(); ++k)
    study.claim("H falls in every substep with " + heading[k + 1], falls[k]);
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The H-theorem of Karimi and Nakshatrala (2016).", work);
}
