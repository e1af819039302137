// A hill drifts from a mesh into a lattice: the six tables, and the order of the elements.
#include <future>
#include <map>
#include <omp.h>

#include "cases/studies/study.hpp"

namespace {

using namespace poreweave;

struct Row {
  double coarse;
  int ratio;  // of the spacings; its square is the substeps
  double overlap;
  int iterations;
  std::array<double, 2> published;  // in the mesh, and in the lattice
};

struct Table {
  const char* name;
  const char* title;
  std::vector<Row> rows;
};

std::vector<Table> published_tables() {
  constexpr double h = 0.01;
  return {{"fine_refined",
           "The lattice refined",
           {{h, 2, 0.1, 4, {3.67e-3, 1.70e-2}},
            {h, 4, 0.1, 4, {1.94e-3, 7.42e-3}},
            {h, 8, 0.1, 4, {1.02e-3, 3.48e-3}},
            {h, 16, 0.1, 4, {5.50e-4, 1.80e-3}}}},
          {"coarse_refined",
           "The mesh refined",
           {{h, 8, 0.1, 4, {1.02e-3, 3.48e-3}},
            {h / 2, 4, 0.1, 4, {1.65e-3, 3.71e-3}},
            {h / 4, 2, 0.1, 4, {2.01e-3, 3.74e-3}},
            {h / 8, 1, 0.1, 4, {2.22e-3, 3.74e-3}}}},
          {"overlap",
           "The overlap widened",
           {{h, 8, 0.02, 4, {5.78e-4, 3.08e-3}},
            {h, 8, 0.04, 4, {5.85e-4, 3.43e-3}},
            {h, 8, 0.08, 4, {8.63e-4, 3.47e-3}},
            {h, 8, 0.1, 4, {1.02e-3, 3.48e-3}}}},
          {"both_refined_0.04",
           "Both refined, with an overlap of 0.04",
           {{h, 2, 0.04, 10, {2.55e-3, 1.64e-2}},
            {h / 2, 2, 0.04, 10, {2.22e-3, 7.54e-3}},
            {h / 4, 2, 0.04, 10, {1.40e-3, 3.70e-3}},
            {h / 8, 2, 0.04, 10, {7.79e-4, 1.85e-3}},
            {h / 16, 2, 0.04, 10, {4.11e-4, 1.75e-3}},
            {h / 32, 2, 0.04, 10, {2.11e-4, 1.73e-3}}}},
          {"both_refined_0.01",
           "Both refined, with an overlap of 0.01",
           {{h / 2, 2, 0.01, 10, {3.32e-3, 4.09e-3}},
            {h / 4, 2, 0.01, 10, {2.07e-3, 2.12e-3}},
            {h / 8, 2, 0.01, 10, {1.14e-3, 1.72e-3}},
            {h / 16, 2, 0.01, 10, {6.00e-4, 1.72e-3}}}},
          {"both_refined_0.1",
           "Both refined, with an overlap of 0.1",
           {{h, 2, 0.1, 10, {3.67e-3, 1.70e-2}},
            {h / 2, 2, 0.1, 10, {3.16e-3, 7.67e-3}},
            {h / 4, 2, 0.1, 10, {2.01e-3, 3.74e-3}},
            {h / 8, 2, 0.1, 10, {1.13e-3, 1.86e-3}},
            {h / 16, 2, 0.1, 10, {6.02e-4, 1.73e-3}}}}};
}

Changes grids(const Row& row) {
  return {set("constants.coarse", row.coarse), set("constants.fine", row.coarse / row.ratio),
          set("constants.overlap", row.overlap),
          set("subdomain.lattice.substeps", row.ratio * row.ratio)};
}

Changes papers_scheme(const Row& row) {
  return grids(row) +
         Changes{"subdomain.lattice.lattice=D1Q2",    "subdomain.lattice.collision=bgk",
                 "subdomain.mesh.stabilization=none", "subdomain.mesh.damped_steps=0",
                 "coupling.exchange=value",           set("coupling.iterations", row.iterations)};
}

/// The errors of each run in its mesh and its lattice. The runs are too small to share threads, so
/// each takes one, the longest first.
std::map<Changes, std::array<double, 2>> run_all(const Study& study,
                                                 const std::vector<Table>& tables) {
  std::map<Changes, std::array<double, 2>> errors;
  std::multimap<double, Changes> queue;
  for (const Table& table : tables) {
    for (const Row& row : table.rows) {
      for (const Changes& changes : {papers_scheme(row), grids(row)}) {
        if (errors.try_emplace(changes).second) queue.emplace(row.coarse, changes);
      }
    }
  }
  std::mutex mutex;
  const auto take = [&] {
    const std::scoped_lock held(mutex);
    return queue.empty() ? Changes{} : queue.extract(queue.begin()).mapped();
  };
  std::vector<std::future<void>> workers(study.on_cpu() ? omp_get_max_threads() : 1);
  for (std::future<void>& worker : workers) {
    worker = std::async(std::launch::async, [&] {
      omp_set_num_threads(1);
      for (Changes changes = take(); !changes.empty(); changes = take()) {
        const auto run = study.run(changes);
        errors.at(changes) = {max_error(*run, "mesh"), max_error(*run, "lattice")};
      }
    });
  }
  for (std::future<void>& worker : workers) worker.get();
  return errors;
}

void six_tables(Study& study) {
  std::vector<Table> tables = published_tables();
  for (Table& table : tables)
    std::erase_if(table.rows, [&](const Row& row) {
      return (study.quick() && row.coarse < 2e-3) || (study.quickest() && row.ratio > 2);
    });
  std::erase_if(tables, [](const Table& table) { return table.rows.empty(); });
  const auto errors = run_all(study, tables);
  bool within = true;
  for (const Table& table : tables) {
    std::vector<std::vector<double>> rows;
    for (const Row& row : table.rows) {
      const auto& same = errors.at(papers_scheme(row));
      const auto& ours = errors.at(grids(row));
      rows.push_back({row.coarse, row.coarse / row.ratio, row.overlap, row.published[0], same[0],
                      ours[0], row.published[1], same[1], ours[1]});
      within = within && same[0] <= row.published[0] && same[1] <= row.published[1];
    }
    study.table(table.name, std::string(table.title) + ": largest errors at t = 0.4",
                {"mesh h", "lattice h", "overlap", "mesh: published", "paper's scheme",
                 "our defaults", "lattice: published", "paper's scheme ", "our defaults "},
                rows);
    if (table.rows[0].overlap != 0.04) continue;
    study.figure("convergence",
                 line_figure({table.title, "the mesh's h", "largest error in the lattice", true},
                             {column_curve("published", rows, 0, 6, true),
                              column_curve("paper's scheme", rows, 0, 7),
                              column_curve("our defaults", rows, 0, 8)}));
    const std::vector<double>& finest = rows.back();
    const std::vector<double>& before = rows[rows.size() - 2];
    study.claim("with our defaults both errors are second order",
                before[5] > 3.8 * finest[5] && before[8] > 3.8 * finest[8]);
  }
  // The published errors include that of a closed far end, so this is only a bound.
  study.claim("with the paper's scheme and an open far end, no error is above the published one",
              within);
}

void element_order(Study& study) {
  std::vector<std::vector<double>> rows;
  for (int order = 1; order <= 5; ++order) {
    std::vector<double>& row = rows.emplace_back(1, order);
    for (const int shortening : {1, 16}) {
      const auto run =
          study.run({set("subdomain.mesh.order", order), set("time.step", 5e-3 / shortening)});
      row.insert(row.end(), {max_error(*run, "mesh"), max_error(*run, "lattice")});
    }
  }
  study.table("element_order",
              "The order of the elements (published: it helps little near the overlap)",
              {"order", "mesh", "lattice", "mesh, step / 16", "lattice, step / 16"}, rows);
  study.claim("a higher order helps once the step is short enough", rows[2][3] < rows[0][3] / 4);
}

void work(Study& study) {
  study.use("gaussian_hill.toml", gaussian_hill_toml);
  six_tables(study);
  if (!study.quickest()) element_order(study);
  std::vector<Curve> curves;
  study.run({}, [&](const Simulation& run) {
    if (run.diagnostics().steps % 20 == 0 && run.diagnostics().steps > 0)
      curves.push_back(profile(run, 0, fmt::format("t = {:g}", run.diagnostics().time)));
  });
  study.figure("hill",
               line_figure({"The hill passes the overlap, from 0.45 to 0.55", "x", "u"}, curves));
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The Gaussian hill of Karimi and Nakshatrala (2016).", work);
}
