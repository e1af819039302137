// Equilibrium chemistry in a solved flow round obstacles, with 2,500 substeps a step.
#include "cases/studies/study.hpp"
#include "core/subdomain/solved_flow.hpp"

namespace {

using namespace poreweave;

/// The largest relative miss of the solubility product, where no species is zero or below.
double disequilibrium(const Simulation& run) {
  double worst = 0;
  for (const auto& subdomain : run.subdomains()) {
    const std::array u{subdomain->fields().get(0)(), subdomain->fields().get(1)(),
                       subdomain->fields().get(2)()};
    for (std::size_t k = 0; k < u[0].size(); ++k) {
      if (std::min({u[0][k], u[1][k], u[2][k]}) > 0)
        worst = std::max(worst, std::abs(u[1][k] * u[2][k] / u[0][k] / 3.36e-9 - 1));
    }
  }
  return worst;
}

void draw(Study& study, const Simulation& run) {
  std::vector<std::vector<double>> speeds;
  for (const SubdomainState& state : run.state().subdomains) {
    const auto& velocity = state.flow->fields.velocity;
    std::ranges::transform(velocity[0], velocity[1], std::back_inserter(speeds.emplace_back()),
                           [](double x, double y) { return std::hypot(x, y); });
  }
  study.figure("speed", field_figure("The speed of the solved flow", run, speeds));
  for (std::size_t s = 0; s < 3; ++s) {
    const std::string& name = run.problem().species[s].name;
    study.figure(name,
                 field_figure(fmt::format("{} at t = {:g}", name, run.diagnostics().time), run, s));
  }
}

void work(Study& study) {
  study.use("calcite.toml", calcite_toml);
  const Changes coarse{"subdomain.pores.spacing=0.02", "subdomain.pores.box.max=[1.04, 1]",
                       "subdomain.pores.substeps=100"};
  std::vector<std::vector<double>> totals;
  double worst = 0;
  const auto run = study.run(study.quick() ? coarse : Changes{}, [&](const Simulation& now) {
    totals.push_back({now.diagnostics().time});
    for (const SpeciesBalance& balance : now.diagnostics().balances)
      totals.back().push_back(balance.mass);
    worst = std::max(worst, disequilibrium(now));
  });
  study.table("totals", "Each species' total (published: Ca falls as CaCO3 and CO3 rise)",
              {"time", "CaCO3", "Ca", "CO3"}, totals);
  study.figure("totals",
               line_figure({"Each species' total", "time", "total"},
                           {column_curve("CaCO3", totals, 0, 1), column_curve("Ca", totals, 0, 2),
                            column_curve("CO3", totals, 0, 3)}));
  draw(study, *run);
  const Results results = run->results();
  study.claim("Ca falls as CaCO3 and CO3 rise", totals.back()[1] > totals[0][1] &&
                                                    totals.back()[2] < totals[0][2] &&
                                                    totals.back()[3] > totals[0][3]);
  study.claim("the equilibrium holds to eight digits", worst < 1e-8);
  study.claim("all the fluid that comes in goes out", std::abs(results.fluid_rate(1) - 1) < 1e-8);
  study.claim("every species' mass balance closes",
              std::ranges::all_of(results.last.balances, [](const SpeciesBalance& balance) {
                return balance.mass_balance_error < 1e-10;
              }));
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The calcite problem of Karimi and Nakshatrala (2016).", work);
}
