// A front crosses from a mesh into a lattice at Peclet numbers of 20 and 200.
#include "cases/studies/study.hpp"

namespace {

using namespace poreweave;

struct Run {
  double speed;
  double coarse;
  double fine;
  double step;
  int substeps;
  int iterations;
  double end;    // when the front has just passed the overlap
  double bound;  // on our error
};

void work(Study& study) {
  study.use("homogeneous.toml", homogeneous_toml);
  std::vector<Run> runs{{0.05, 0.07, 0.01, 0.51, 51, 5, 20.4, 0.01},
                        {0.5, 0.025, 0.002, 0.1, 250, 5, 2.2, 0.04},
                        {0.5, 0.018, 0.002, 0.02, 50, 10, 2.2, 0.004}};
  if (study.quick()) runs.resize(study.quickest() ? 1 : 2);
  std::vector<std::vector<double>> rows;
  for (const Run& run : runs) {
    const Changes grids{set("constants.v", run.speed),
                        set("subdomain.mesh.spacing", run.coarse),
                        set("subdomain.lattice.spacing", run.fine),
                        set("time.step", run.step),
                        set("subdomain.lattice.substeps", run.substeps),
                        set("time.end", run.end)};
    const Changes paper{
        "subdomain.lattice.lattice=D2Q4",    "subdomain.lattice.collision=bgk",
        "subdomain.mesh.stabilization=supg", "subdomain.mesh.damped_steps=0",
        "coupling.exchange=value",           set("coupling.iterations", run.iterations)};
    std::vector<double>& row =
        rows.emplace_back(std::vector{std::round(2 * run.speed / 0.005), run.coarse, run.step});
    std::vector<Curve> curves;
    for (const bool ours : {false, true}) {
      const auto done = study.run(ours ? grids : grids + paper);
      row.insert(row.end(), {std::max(max_error(*done, "mesh"), max_error(*done, "lattice")),
                             done->diagnostics().balances[0].mass_balance_error});
      curves.push_back(profile(*done, 0, ours ? "our defaults" : "paper's scheme"));
      if (!ours) continue;
      Curve& exact = curves.emplace_back(Curve{"exact", curves[1].points, true});
      for (auto& [x, u] : exact.points) u = (*done->problem().species[0].exact)({x}, run.end);
      study.figure(
          fmt::format("field_{}", rows.size()),
          field_figure(fmt::format("Peclet number {}, t = {}", row[0], run.end), *done, 0));
    }
    study.figure(
        fmt::format("front_{}", rows.size()),
        line_figure(
            {fmt::format("Peclet number {}, step {}, t = {}", row[0], run.step, run.end), "x", "u"},
            curves));
  }
  study.table("homogeneous", "Against Ogata and Banks' solution (the paper gives figures only)",
              {"Peclet", "mesh h", "step", "paper's scheme: error", "mass lost",
               "our defaults: error", "mass lost "},
              rows);
  for (std::size_t k = 0; k < runs.size(); ++k) {
    study.claim(fmt::format("run {} is within {} of the solution, and keeps its mass", k + 1,
                            runs[k].bound),
                rows[k][5] < runs[k].bound && rows[k][6] < 1e-11);
  }
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The homogeneous medium of Karimi and Nakshatrala (2016).", work);
}
