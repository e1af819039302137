#include "io/output/history.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <fstream>

#include "core/error.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

template <class Column>
void for_each_solid_column(const Problem& problem, const StepDiagnostics& diagnostics,
                           const Column& column) {
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    const std::optional<SolidState>& solid = diagnostics.solids[k];
    if (!solid) continue;
    column("porosity", "", problem.subdomains[k].name, solid->porosity);
    for (std::size_t m = 0; const std::string& mineral : problem.mechanism.minerals())
      column("mineral_volume", problem.subdomains[k].name, mineral, solid->minerals[m++]);
  }
}

/// Calls `column(quantity, place, species, value)` for each column between the first and the last.
template <class Column>
void for_each_column(const Problem& problem, const StepDiagnostics& diagnostics,
                     const Column& column) {
  const auto by_species = [&](const char* quantity, const std::string& place, const auto& value) {
    for (std::size_t s = 0; s < problem.species.size(); ++s)
      column(quantity, place, problem.species[s].name, value(s));
  };
  const std::vector<SpeciesBalance>& balances = diagnostics.balances;
  by_species("mass", "", [&](std::size_t s) { return balances[s].mass; });
  for (std::size_t k = 0; k < diagnostics.probes.size(); ++k) {
    by_species("probe", problem.output.probes[k].name,
               [&](std::size_t s) { return diagnostics.probes[k][s]; });
  }
  for (std::size_t k = 0; k < problem.boundaries.size(); ++k) {
    const Boundary& boundary = problem.boundaries[k];
    if (boundary.type == BoundaryType::wall || boundary.type == BoundaryType::periodic) continue;
    by_species("outward_rate", boundary.name,
               [&](std::size_t s) { return balances[s].outward_rate[k]; });
    by_species("outward_total", boundary.name,
               [&](std::size_t s) { return balances[s].outward_total[k]; });
  }
  by_species("balance_error", "", [&](std::size_t s) { return balances[s].mass_balance_error; });
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    const std::string& name = problem.subdomains[k].name;
    if (diagnostics.solids[k]) {
      column("solid_volume", "", name, diagnostics.solids[k]->volume);
      column("wall_area", "", name, diagnostics.solids[k]->wall_area);
    }
    if (diagnostics.solids[k] && problem.flow)
      column("permeability", "", name, diagnostics.permeabilities[k].value_or(0));
  }
  for (std::size_t k = 0; k < problem.boundaries.size(); ++k) {
    const BoundaryReport& report = diagnostics.boundaries[k];
    if (report.concentrations.empty()) continue;
    const std::string& name = problem.boundaries[k].name;
    by_species("concentration", name, [&](std::size_t s) { return report.concentrations[s]; });
    column("fluid_rate", "", name, report.fluid_rate);
  }
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    if (problem.species[s].sorption)
      column("sorbed_mass", "", problem.species[s].name, diagnostics.sorbed[s]);
  }
  for (std::size_t k = 0; k < diagnostics.heads.size(); ++k)
    column("head", "", problem.output.probes[k].name, diagnostics.heads[k]);
  for (std::size_t k = 0; k < diagnostics.derived.size(); ++k) {
    for (std::size_t field = 0; field < problem.derived.size(); ++field)
      column("probe", problem.output.probes[k].name, problem.derived[field].name,
             diagnostics.derived[k][field]);
  }
  for_each_solid_column(problem, diagnostics, column);
  if (diagnostics.permeability) column("permeability", "", "", *diagnostics.permeability);
  for (std::size_t k = 0; k < diagnostics.resolved_shares.size(); ++k) {
    if (const std::optional<double>& share = diagnostics.resolved_shares[k])
      column("resolved_share", "", problem.subdomains[k].name, *share);
  }
}

std::filesystem::path with_kept_bytes(std::filesystem::path path, std::uint64_t bytes) {
  std::error_code error;
  if (bytes > 0 && (std::filesystem::file_size(path, error) < bytes || error)) {
    throw InputError(path.string(),
                     "it has lost rows since the checkpoint was written; put them back, or run "
                     "without --resume");
  }
  return path;
}

std::vector<std::string> heading_cells(const Problem& problem, const StepDiagnostics& diagnostics) {
  std::vector<std::string> cells = history_names(problem, diagnostics);
  std::ranges::transform(cells, cells.begin(), csv_cell);
  return cells;
}

}  // namespace

std::vector<std::string> history_names(const Problem& problem, const StepDiagnostics& diagnostics) {
  std::vector<std::string> names{"time"};
  for_each_column(problem, diagnostics,
                  [&](const char* quantity, const std::string& place, const std::string& species,
                      double /*value*/) {
                    std::string& name = names.emplace_back(quantity);
                    for (const std::string& part : {place, species})
                      name += part.empty() ? "" : "." + part;
                  });
  names.emplace_back("iterations");
  return names;
}

std::vector<double> history_row(const Problem& problem, const StepDiagnostics& diagnostics) {
  std::vector<double> row{diagnostics.time};
  for_each_column(problem, diagnostics,
                  [&](const char* /*quantity*/, const std::string& /*place*/,
                      const std::string& /*species*/, double value) { row.push_back(value); });
  row.push_back(diagnostics.iterations);
  return row;
}

// Later releases add columns, and never change their order.
std::vector<std::size_t> history_columns(const std::filesystem::path& path, const Problem& problem,
                                         const StepDiagnostics& diagnostics) {
  const std::vector<std::string> cells = heading_cells(problem, diagnostics);
  std::ifstream file(path, std::ios::binary);
  std::vector<std::size_t> columns;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const std::string sought = cells[k] + (k + 1 < cells.size() ? ',' : '\n');
    std::string found(sought.size(), '\0');
    const std::streampos before = file.tellg();
    if (file.read(found.data(), std::ssize(found)) && found == sought) {
      columns.push_back(k);
    } else {
      file.clear();
      file.seekg(before);
    }
  }
  if (columns.empty() || columns.front() != 0 || columns.back() + 1 != cells.size()) {
    throw InputError(path.string(),
                     "its heading has changed since the checkpoint was written; put it back, or "
                     "run without --resume");
  }
  return columns;
}

// A heading starts with a word of ours, so no name can make it a formula in a spreadsheet.
History::History(const std::filesystem::path& path, const Problem& problem,
                 const StepDiagnostics& start, std::uint64_t kept)
    : problem_(problem), file_(with_kept_bytes(path, kept), kept) {
  if (kept == 0) file_.write(fmt::format("{}\n", fmt::join(heading_cells(problem, start), ",")));
  columns_ = history_columns(path, problem, start);
}

void History::add(const StepDiagnostics& diagnostics) {
  const std::vector<double> all = history_row(problem_, diagnostics);
  std::vector<double> row;
  for (const std::size_t column : columns_) row.push_back(all[column]);
  file_.write(fmt::format("{:.15g},{}\n", row[0], fmt::join(std::span(row).subspan(1), ",")));
}

}  // namespace poreweave
