#include <fmt/format.h>

#include "core/stopwatch.hpp"
#include "io/case/read_case.hpp"
#include "io/files.hpp"
#include "io/output/summary.hpp"
#include "io/text.hpp"
#include "poreweave/poreweave.hpp"
#include "simulation/simulation.hpp"

namespace poreweave {
namespace {

template <class Things>
std::vector<std::string> names_of(const Things& things) {
  std::vector<std::string> names;
  for (const Named& thing : things) names.push_back(thing.name);
  return names;
}

template <class Things>
std::size_t index_of(const Things& things, const std::string& name) {
  const std::vector<std::string> names = names_of(things);
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    throw InputError("", fmt::format("there is no \"{}\"; {}", name, advice(name, names)));
  return found - names.begin();
}

}  // namespace

Case Case::load(const std::filesystem::path& file) {
  Case result;
  result.file_ = file;
  result.text_ = decode_text(read_file(file, "", max_text_bytes), file.string(), &result.notes_);
  return result;
}

Case Case::parse(std::string text, std::filesystem::path file) {
  Case result;
  result.text_ = std::move(text);
  result.file_ = std::move(file);
  return result;
}

Case& Case::set(const std::string& key, const std::string& value) {
  changes_.push_back(key + "=" + value);
  return *this;
}

Case& Case::set(const std::string& key, double value) { return set(key, fmt::format("{}", value)); }

struct Run::State {
  Stopwatch clock;
  Simulation simulation;

  [[nodiscard]] const Problem& problem() const { return simulation.problem(); }
  [[nodiscard]] Subdomain& subdomain(const std::string& name) const {
    return *simulation.subdomains()[index_of(problem().subdomains, name)];
  }
};

Run::Run(const Case& given, const std::string& device) {
  Problem problem = parse_case(given.text_, given.file_, given.changes_);
  problem.notes.insert(problem.notes.begin(), given.notes_.begin(), given.notes_.end());
  ComputeBackend backend = choose_backend(device, problem.has_pores());
  // NOLINTNEXTLINE(modernize-make-unique): that would need to move the Simulation
  state_.reset(new State{{}, Simulation(std::move(problem), std::move(backend))});
  state_->simulation.start();
}

Run::Run(Run&& other) noexcept = default;
Run& Run::operator=(Run&& other) noexcept = default;
Run::~Run() = default;

void Run::step() {
  if (done()) throw InputError("", "the run has reached time.end");
  state_->simulation.advance();
}

bool Run::done() const { return state_->simulation.done(); }
double Run::time() const { return state_->simulation.diagnostics().time; }
std::vector<std::string> Run::species() const { return names_of(state_->problem().species); }
std::vector<std::string> Run::subdomains() const { return names_of(state_->problem().subdomains); }

std::vector<Run::Position> Run::positions(const std::string& subdomain) const {
  const std::vector<Point> points = state_->subdomain(subdomain).fields().positions();
  return {points.begin(), points.end()};
}

std::vector<double> Run::field(const std::string& subdomain, const std::string& of_species) const {
  return state_->subdomain(subdomain).fields().get(
      index_of(state_->problem().species, of_species))();
}

double Run::probe(const std::string& name, const std::string& of_species) const {
  return state_->simulation.diagnostics().probes[index_of(state_->problem().output.probes, name)]
                                                [index_of(state_->problem().species, of_species)];
}

double Run::mass(const std::string& of_species) const {
  return state_->simulation.diagnostics()
      .balances[index_of(state_->problem().species, of_species)]
      .mass;
}

std::string Run::summary() const {
  Results results = state_->simulation.results(done() ? Status::completed : Status::running);
  results.wall_seconds = state_->clock.seconds();
  return summary_json(state_->problem(), results);
}

}  // namespace poreweave
