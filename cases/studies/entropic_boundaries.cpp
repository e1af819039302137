// The lattice's boundaries: their order, how they differ, and when populations stay positive.
#include "cases/studies/study.hpp"

namespace {

using namespace poreweave;

std::string scheme(const char* name) { return set("subdomain.square.boundary_scheme", name); }

void convergence(Study& study) {
  study.use("sine.toml", sine_toml);
  std::vector<std::vector<double>> rows{{0.04, 3.3e-3, 2.5e-3},
                                        {0.02, 8.2e-4, 6.2e-4},
                                        {0.01, 2.1e-4, 1.4e-4},
                                        {0.005, 5.2e-5, 1.7e-5}};
  if (study.quick()) rows.resize(study.quickest() ? 2 : 3);
  bool beaten = true;
  for (std::vector<double>& row : rows) {
    const Changes grid{set("subdomain.square.spacing", row[0]),
                       set("subdomain.square.substeps", std::round(0.25 / row[1]))};
    row.push_back(max_error(*study.run(grid), "square"));
    row.push_back(max_error(
        *study.run(grid + Changes{scheme("mirror"), "subdomain.square.collision=trt"}), "square"));
    beaten = beaten && std::max(row[3], row[4]) <= row[2];
  }
  study.table("sine", "The sine problem on D2Q9: largest error at t = 0.25",
              {"h", "dt", "published", "paper's scheme", "our defaults"}, rows);
  study.figure("sine", line_figure({"The sine problem", "h", "largest error", true},
                                   {column_curve("published", rows, 0, 2, true),
                                    column_curve("paper's scheme", rows, 0, 3),
                                    column_curve("our defaults", rows, 0, 4)}));
  study.claim("every published error is matched or beaten", beaten);
}

void walls(Study& study) {
  study.use("blob.toml", blob_toml);
  const auto entropic = study.run();
  const std::vector<double> reference = entropic->subdomains()[0]->fields().get(0)();
  std::vector<double> row;
  for (const char* other : {"bounce-back", "mirror"}) {
    const auto run = study.run({scheme(other)});
    std::vector<double> difference = run->subdomains()[0]->fields().get(0)();
    std::ranges::transform(difference, reference, difference.begin(),
                           [](double a, double b) { return std::abs(a - b); });
    row.push_back(std::ranges::max(difference));
    study.figure(row.size() == 1 ? "bounce_back" : "specular",
                 field_figure(fmt::format("Entropic walls against {}: the difference", other), *run,
                              {difference}));
    study.claim(fmt::format("{} walls keep the mass", other),
                run->diagnostics().balances[0].mass_balance_error < 1e-12);
  }
  study.table("walls", "A blob in a closed box: largest difference from entropic walls at t = 5",
              {"bounce-back", "specular"}, {row});
  study.figure("blob", field_figure("The blob at t = 5", *entropic, 0));
}

double least_population(const Study& study, const Changes& changes) {
  double least = HUGE_VAL;
  study.run(changes, [&](const Simulation& simulation) {
    for (int i = 0; i < 9; ++i)
      least = std::min(least,
                       std::ranges::min(simulation.subdomains()[0]->fields().population(0, i)()));
  });
  return least;
}

void positivity(Study& study) {
  std::vector<std::vector<double>> rows;
  for (const double tau : {0.55, 0.7, 1.0, 1.25, 2.0}) {
    const double step = (tau - 0.5) / 3 * 0.02 * 0.02 / 0.01;
    const Changes closed{set("time.step", step), set("time.end", 400 * step)};
    rows.push_back(
        {tau, least_population(study, closed),
         least_population(study, closed + Changes{"boundary.xmin={type='value', value=0}"})});
  }
  study.table("positivity", "The least population in 400 substeps",
              {"tau", "closed walls", "u = 0 on one side"}, rows);
  study.claim("closed walls keep populations non-negative from tau = 1 up, and not below",
              rows[0][1] < -1e-3 && std::min({rows[2][1], rows[3][1], rows[4][1]}) > -1e-15);
  study.claim("a value of 0 makes populations negative at any tau",
              std::ranges::all_of(rows, [](const auto& row) { return row[2] < -1e-6; }));
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The entropic boundaries of Karimi and Nakshatrala (2016).",
                     [](Study& study) {
                       convergence(study);
                       walls(study);
                       positivity(study);
                     });
}
