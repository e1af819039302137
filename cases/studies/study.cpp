#include "cases/studies/study.hpp"

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "io/case/read_case.hpp"
#include "io/command_line/program.hpp"
#include "io/text.hpp"

namespace poreweave {

Changes operator+(Changes a, const Changes& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

int Study::main(int argc, char** argv, const char* purpose, void (*work)(Study&)) noexcept {
  Study study;
  std::string device = "auto";
  std::string out;
  return run_program(argc, argv, purpose, [&](CLI::App& app) {
    app.parse_complete_callback([] { require_one_rank("a study"); });
    add_machine_options(app, device);
    app.add_option("--out", out, "The folder for tables, figures and case files")->type_name("DIR");
    app.add_flag("--quick", study.quick_, "Leave out the longest runs; given twice, more of them");
    app.callback([&] {
      study.backend_ = choose_backend(device);
      study.folder_.emplace(out.empty() ? app.get_name() + "_out" : out,
                            std::vector<std::string>{});
      fmt::print(stderr, "device: {}\n", study.backend_.description);
      work(study);
      fmt::print(stderr, "Results are in {}\n",
                 std::filesystem::absolute(study.folder_->path()).string());
      if (study.broken_claims_ > 0)
        throw RunError(fmt::format("{} of the study's claims do not hold", study.broken_claims_));
    });
  });
}

void Study::use(const std::string& file, std::string_view text) {
  file_ = file;
  text_ = text;
  if (!folder_->holds(file)) folder_->replace(file, text);  // an earlier copy may have been edited
}

std::unique_ptr<Simulation> Study::start(const Changes& changes) const {
  auto simulation = std::make_unique<Simulation>(parse_case(text_, file_, changes), backend_);
  simulation->start();
  return simulation;
}

std::unique_ptr<Simulation> Study::run(
    const Changes& changes, const std::function<void(const Simulation&)>& observe) const {
  std::unique_ptr<Simulation> simulation = start(changes);
  for (;; simulation->advance()) {
    if (observe) observe(*simulation);
    if (simulation->done()) return simulation;
  }
}

void Study::table(const std::string& name, const std::string& title,
                  const std::vector<std::string>& heading,
                  const std::vector<std::vector<double>>& rows) {
  std::vector<std::string> cells(heading.size());
  std::ranges::transform(heading, cells.begin(), csv_cell);
  std::string csv = fmt::format("{}\n", fmt::join(cells, ","));
  const auto print = [&](const std::vector<std::string>& line) {
    for (std::size_t k = 0; k < line.size(); ++k)
      fmt::print("{:>{}}", line[k], std::max<std::size_t>(heading[k].size(), 9) + 2);
    fmt::print("\n");
  };
  fmt::print("\n{}\n", title);
  print(heading);
  const std::size_t stride = rows.size() > 24 ? (rows.size() + 9) / 10 : 1;  // on the screen
  for (std::size_t row = 0; row < rows.size(); ++row) {
    csv += fmt::format("{}\n", fmt::join(rows[row], ","));
    std::ranges::transform(rows[row], cells.begin(), [](double value) {
      return value == std::round(value) && std::abs(value) < 1e6 ? fmt::format("{:.0f}", value)
                                                                 : fmt::format("{:.2e}", value);
    });
    if (row % stride == 0 || row + 1 == rows.size()) print(cells);
  }
  (void)std::fflush(stdout);
  folder_->replace(name + ".csv", csv);
}

void Study::claim(const std::string& text, bool holds) {
  fmt::print("{}: {}\n", holds ? "holds" : "DOES NOT HOLD", text);
  broken_claims_ += holds ? 0 : 1;
}

std::size_t subdomain_named(const Simulation& simulation, std::string_view name) {
  const auto& all = simulation.problem().subdomains;
  return std::ranges::find(all, name, &SubdomainSettings::name) - all.begin();
}

double max_error(const Simulation& simulation, std::string_view subdomain) {
  return simulation.results()
      .subdomains.at(subdomain_named(simulation, subdomain))
      .max_error[0]
      .value();
}

Curve profile(const Simulation& simulation, std::size_t species, const std::string& label) {
  Curve curve{label, {}};
  for (const auto& subdomain : simulation.subdomains()) {
    const std::vector<Point> positions = subdomain->fields().positions();
    const std::vector<double> values = subdomain->fields().get(species)();
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (positions[k][1] == bounds_of(simulation.state().subdomains).min[1])
        curve.points.emplace_back(positions[k][0], values[k]);
    }
  }
  std::ranges::sort(curve.points);
  return curve;
}

}  // namespace poreweave
