#include "simulation/stepping/geochemistry.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

std::vector<int> block_numbers(const PhreeqcSettings& settings, std::span<const Point> cells) {
  constexpr double greatest = 1e9;  // it must fit an int
  std::vector<int> numbers;
  for (const std::optional<Expression>& block : settings.initial) {
    const double least = numbers.empty() ? 0 : -1;
    for (std::size_t cell = 0; const double number : block.value_or(-1).at(cells, 0)) {
      if (!(number >= least) || number > greatest || number != std::round(number))
        throw InputError(block->origin(),
                         fmt::format("is {:g} at {}, but must be the number of a block{}", number,
                                     to_string(cells[cell]), least < 0 ? ", or -1 for none" : ""));
      numbers.push_back(static_cast<int>(number));
      ++cell;
    }
  }
  return numbers;
}

}  // namespace

Geochemistry::Geochemistry(const Problem& problem, const Subdomains& subdomains)
    : problem_(problem) {
  PW_ASSERT(problem.phreeqc);
  for (const auto& subdomain : subdomains) {
    std::ranges::copy(subdomain->fields().positions(), std::back_inserter(positions_));
    starts_.push_back(positions_.size());
  }
  if (positions_.empty()) return;
  phreeqc_ = open_phreeqc(*problem.phreeqc, positions_.size());
  first_waters_ = phreeqc_->fill(block_numbers(*problem.phreeqc, positions_));
}

std::vector<double> Geochemistry::gather(const Subdomains& subdomains) const {
  std::vector<double> values;
  for (std::size_t s = 0; s < problem_.phreeqc->components; ++s) {
    for (const auto& subdomain : subdomains)
      std::ranges::copy(subdomain->fields().get(s)(), std::back_inserter(values));
  }
  return values;
}

void Geochemistry::scatter(std::span<const double> values, const Subdomains& subdomains) const {
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    for (std::size_t s = 0; s < problem_.phreeqc->components; ++s)
      subdomains[k]->fields().set(s, part(values, s, k));
  }
}

void Geochemistry::run_cells(std::vector<double>& values, double from, double span, RunState& run) {
  const TraceRange range("PHREEQC");
  if (const auto failure = phreeqc_ ? phreeqc_->react(values, from, span) : std::nullopt) {
    const auto subdomain = std::ranges::upper_bound(starts_, failure->cell) - starts_.begin() - 1;
    throw RunError(
        fmt::format("subdomain \"{}\": PHREEQC failed in cell {}, at {}, by t = {:g}: {}",
                    problem_.subdomains[subdomain].name, failure->cell - starts_[subdomain],
                    to_string(positions_[failure->cell]), from + span, failure->cause));
  }
  const std::vector<double> outputs = phreeqc_ ? phreeqc_->outputs() : std::vector<double>{};
  const std::vector<std::string> names =
      phreeqc_ ? phreeqc_->output_names() : std::vector<std::string>{};
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    for (const DerivedField& field : problem_.derived) {
      const auto found = std::ranges::find(names, field.name);
      if (phreeqc_ && found == names.end()) continue;
      const std::span<const double> own = part(outputs, found - names.begin(), k);
      run.subdomains[k].derived[field.name].assign(own.begin(), own.end());
    }
  }
}

void Geochemistry::start(const Subdomains& subdomains, RunState& run) {
  std::vector<double> values = std::move(first_waters_);
  run_cells(values, 0, 0, run);
  scatter(values, subdomains);
}

void Geochemistry::react(const Subdomains& subdomains, double from, double span, RunState& run) {
  std::vector<double> values = gather(subdomains);
  run_cells(values, from, span, run);
  scatter(values, subdomains);
}

void Geochemistry::restore(const std::string& dumped, const Subdomains& subdomains, double t,
                           RunState& run) {
  std::vector<double> values = gather(subdomains);
  if (phreeqc_) phreeqc_->restore(dumped);
  run_cells(values, t, 0, run);
}

}  // namespace poreweave
