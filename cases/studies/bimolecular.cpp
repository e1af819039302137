// A + 2 B -> C at once, across a mesh, a lattice and a mesh, against one fine mesh.
#include "cases/studies/study.hpp"

namespace {

using namespace poreweave;

void work(Study& study) {
  study.use("bimolecular.toml", bimolecular_toml);
  std::vector<std::vector<double>> totals;
  const auto record = [&](const Simulation& run) {
    if (std::ssize(totals) == run.diagnostics().steps) totals.push_back({run.diagnostics().time});
    for (const SpeciesBalance& balance : run.diagnostics().balances)
      totals[run.diagnostics().steps].push_back(balance.mass);
  };
  const auto hybrid = study.run({}, record);
  const auto fine = study.run(
      {"subdomain={all={method='fem', box={min=[0], max=[1]}, spacing=2.5e-4, substeps=10}}"},
      record);
  study.table("totals", "Each species' total (the paper gives figures only)",
              {"time", "A", "B", "C", "A, fine", "B, fine", "C, fine"}, totals);

  std::vector<Curve> profiles;
  std::vector<Curve> histories;
  std::vector<double> errors;
  for (std::size_t s = 0; s < 3; ++s) {
    const std::string name = hybrid->problem().species[s].name;
    profiles.insert(profiles.end(),
                    {profile(*hybrid, s, name), profile(*fine, s, name + ", fine")});
    profiles.back().dashed = true;
    histories.insert(histories.end(), {column_curve(name, totals, 0, 1 + s),
                                       column_curve(name + ", fine", totals, 0, 4 + s, true)});
    double& error = errors.emplace_back();
    for (const auto& [x, u] : profiles[2 * s].points)
      error = std::max(error, std::abs(u - profiles.back().points[std::lround(4000 * x)].second));
  }
  study.table("errors", "Largest difference from the fine run at t = 0.5", {"A", "B", "C"},
              {errors});
  study.figure("profiles",
               line_figure({"A + 2 B -> C at t = 0.5; the lattice lies from 0.39 to 0.61", "x",
                            "concentration"},
                           profiles));
  study.figure("totals", line_figure({"Each species' total", "time", "total"}, histories));
  study.claim("the profiles are within 2e-4 of the fine run's", std::ranges::max(errors) < 2e-4);
  const auto invariant = [&](const std::vector<double>& row) {
    return row[1] + row[2] + 3 * row[3];
  };
  study.claim("the invariants keep their totals to rounding",
              std::abs(invariant(totals.back()) / invariant(totals[0]) - 1) < 1e-12);
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The fast bimolecular reaction of Karimi and Nakshatrala (2016).",
                     work);
}
