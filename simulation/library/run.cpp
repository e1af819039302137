#include <fmt/format.h>

#include "core/machine/threads.hpp"
#include "io/csv.hpp"
#include "io/output/summary.hpp"
#include "io/text.hpp"
#include "io/upscale_cache.hpp"
#include "simulation/library/input.hpp"
#include "simulation/stepping/recorded_run.hpp"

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

/// One of the case's subdomains, and where the run holds it.
struct Part : Named {
  std::size_t subdomain = 0;
  std::optional<Box> bounds;  // if it has been joined to others
};

}  // namespace

struct Run::State {
  State(Problem problem, ComputeBackend backend, const Options& options)
      : threads(options.threads),
        order(names_of(problem.subdomains)),
        simulation(std::move(problem), std::move(backend)) {}

  [[nodiscard]] const Problem& problem() const { return simulation.problem(); }
  [[nodiscard]] std::size_t species(const std::string& name) const {
    return index_of(problem().species, name);
  }
  /// The case's subdomains. Lattices that were joined keep their names.
  [[nodiscard]] std::vector<Part> parts() const {
    std::vector<Part> all;
    for (std::size_t k = 0; const SubdomainSettings& settings : problem().subdomains) {
      if (settings.lattice() == nullptr || settings.lattice()->parts.empty()) {
        all.push_back({{settings.name}, k, std::nullopt});
      } else {
        for (const LatticePart& each : settings.lattice()->parts)
          all.push_back({{each.name}, k, each.bounds});
      }
      ++k;
    }
    std::ranges::sort(all, {}, [&](const Part& it) { return std::ranges::find(order, it.name); });
    return all;
  }
  [[nodiscard]] Part part(const std::string& name) const {
    return parts()[index_of(parts(), name)];
  }
  [[nodiscard]] std::size_t index(const std::string& subdomain) const {
    return part(subdomain).subdomain;
  }

  /// Calls `visit(unknown)` for those of the joined lattice that are the named part's.
  template <class Visit>
  void for_each_unknown(const Part& of, const Visit& visit) const {
    for (std::size_t k = 0; const Point& at : fields(of.name).positions()) {
      if (of.bounds->contains(at)) visit(k);
      ++k;
    }
  }
  /// The named subdomain's own values, out of those of all that it is joined to.
  template <class Value>
  [[nodiscard]] std::vector<Value> own(const std::string& name, std::vector<Value> all) const {
    const Part named = part(name);
    if (!named.bounds) return all;
    std::vector<Value> values;
    for_each_unknown(named, [&](std::size_t k) { values.push_back(all[k]); });
    return values;
  }

  void require_sound() const {
    if (failure) throw RunError("the run has failed in a step: " + *failure);
  }
  void require_open() const {
    require_sound();
    if (is_closed) throw InputError("", "the run is closed");
  }
  [[nodiscard]] FieldView& fields(const std::string& subdomain) const {
    require_sound();
    return simulation.subdomains()[index(subdomain)]->fields();
  }
  [[nodiscard]] const SubdomainState& state(const std::string& subdomain) const {
    require_sound();
    return simulation.state().subdomains[index(subdomain)];
  }

  void start(const Options& options) {
    if (!options.out.empty()) recorded.emplace(simulation, options.out, clock);
    const bool resumed = options.resume && recorded->resume();
    if (options.resume && !resumed)
      own_warnings.emplace_back(
          "there is no checkpoint to resume from, so the run starts at t = 0");
    if (!resumed) recorded ? recorded->start(options.overwrite) : simulation.start();
    for (const std::string& name : history_names(problem(), simulation.diagnostics()))
      history.push_back({name, {}});
    if (resumed) read_history(options.out / "history.csv");
    if (simulation.done()) release_folder();
  }

  /// Reads the rows of a resumed run. A column that the file lacks is NaN in those rows.
  void read_history(const std::filesystem::path& path) {
    CsvTable table(read_file(path, ""), path.string());
    const std::vector<std::size_t> columns =
        history_columns(path, problem(), simulation.diagnostics());
    for (const CsvTable::Row& row : std::span(table.rows()).subspan(1)) {
      for (Column& column : history) column.values.push_back(NAN);
      for (std::size_t k = 0; k < columns.size(); ++k)
        history[columns[k]].values.back() = table.number(row, k).value_or(NAN);
    }
  }

  void release_folder() {
    if (recorded) recorded->finish();
    recorded.reset();
  }

  void fail(const std::string& cause) {
    failure = cause;
    if (const std::string second = recorded ? recorded->record_failure(cause) : ""; !second.empty())
      own_warnings.push_back(second);
    recorded.reset();
  }

  Stopwatch clock;
  int threads;
  std::vector<std::string> order;  // of the case's subdomains
  Simulation simulation;
  std::optional<RecordedRun> recorded;
  std::vector<Column> history;
  std::vector<std::string> own_warnings;
  std::optional<std::string> failure;
  bool is_closed = false;
};

Run::Run(const Case& given, const std::string& device) : Run(given, Options{device}) {}

Run::Run(const Case& given, const Options& options) {
  if (options.resume && options.out.empty())
    throw InputError("resume", "it needs the folder of the run, as out");
  if (options.threads < 0 || options.threads > 1024)
    throw InputError("threads", "must be from 1 to 1024, or 0 for all");
  const ThreadScope threads(options.threads);
  Problem problem = CaseReader::problem_of(given);
  if (options.resume) prepare_to_resume(options.out, problem);
  if (options.cache) problem.cache = default_cache_folder();
  ComputeBackend backend = choose_backend(options.device, workload_of(problem));
  state_ = std::make_unique<State>(std::move(problem), std::move(backend), options);
  state_->start(options);
}

Run::Run(Run&& other) noexcept = default;
Run& Run::operator=(Run&& other) noexcept = default;
Run::~Run() = default;

void Run::step() {
  state_->require_open();
  if (done()) throw InputError("", "the run has reached time.end");
  const ThreadScope threads(state_->threads);
  try {
    state_->recorded ? state_->recorded->advance() : state_->simulation.advance();
    for (std::size_t k = 0;
         const double value : history_row(state_->problem(), state_->simulation.diagnostics()))
      state_->history[k++].values.push_back(value);
    if (done()) state_->release_folder();
  } catch (const std::exception& error) {
    state_->fail(error.what());
    throw;
  } catch (...) {
    state_->fail("it was stopped");
    throw;
  }
}

void Run::save() {
  state_->require_open();
  const ThreadScope threads(state_->threads);
  if (state_->recorded) state_->recorded->finish();
}

void Run::close() {
  const ThreadScope threads(state_->threads);
  state_->is_closed = true;
  state_->release_folder();
}

bool Run::done() const { return state_->simulation.done(); }
double Run::time() const { return state_->simulation.diagnostics().time; }
long Run::steps_taken() const { return state_->simulation.diagnostics().steps; }
long Run::steps() const { return state_->problem().steps; }
int Run::dimension() const { return state_->problem().dimension; }
std::vector<std::string> Run::species() const { return names_of(state_->problem().species); }
std::vector<std::string> Run::subdomains() const { return state_->order; }

std::vector<Run::Position> Run::positions(const std::string& subdomain) const {
  const std::vector<Point> points = state_->own(subdomain, state_->fields(subdomain).positions());
  return {points.begin(), points.end()};
}

std::vector<double> Run::field(const std::string& subdomain, const std::string& of_species) const {
  const ThreadScope threads(state_->threads);
  return state_->own(subdomain, state_->fields(subdomain).get(state_->species(of_species))());
}

void Run::set_field(const std::string& subdomain, const std::string& of_species,
                    const std::vector<double>& values) {
  state_->require_open();
  const auto wrong =
      std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
  if (wrong != values.end())
    throw InputError(of_species, fmt::format("value {} is not finite", wrong - values.begin()));
  const ThreadScope threads(state_->threads);
  const Part part = state_->part(subdomain);
  const std::size_t species = state_->species(of_species);
  if (!part.bounds) return state_->simulation.set_field(part.subdomain, species, values);
  if (const std::size_t unknowns = positions(subdomain).size(); values.size() != unknowns)
    throw InputError(subdomain, fmt::format("it has {} unknowns, and was given {} values", unknowns,
                                            values.size()));
  std::vector<double> all = state_->fields(subdomain).get(species)();
  auto next = values.begin();
  state_->for_each_unknown(part, [&](std::size_t k) { all[k] = *next++; });
  state_->simulation.set_field(part.subdomain, species, all);
}

std::vector<double> Run::volumes(const std::string& subdomain) const {
  return state_->own(subdomain, state_->fields(subdomain).volumes());
}

std::vector<Run::Position> Run::velocities(const std::string& subdomain) const {
  const SubdomainState& state = state_->state(subdomain);
  const std::vector<Point> points = state_->fields(subdomain).positions();
  std::vector<Position> all(points.begin(), points.end());
  for (std::size_t k = 0; k < all.size(); ++k) {
    all[k] = state.flow ? Point{}
                        : state_->problem().velocity_at({all[k][0], all[k][1], all[k][2]}, time());
    for (int axis = 0; axis < dimension() && state.flow; ++axis)
      all[k][axis] = state.flow->fields.velocity[axis][k];
  }
  return state_->own(subdomain, std::move(all));
}

std::vector<double> Run::pressures(const std::string& subdomain) const {
  const SubdomainState& state = state_->state(subdomain);
  if (!state.flow) throw InputError(subdomain, "the case solves no flow, so there is no pressure");
  return state_->own(subdomain, state.flow->fields.pressure);
}

Run::Sites Run::sites(const std::string& subdomain) const {
  const LatticeState* lattice = state_->state(subdomain).lattice();
  if (lattice == nullptr) throw InputError(subdomain, "it is a mesh, and only a lattice has sites");
  const Grid* grid = lattice->grid.get();
  const std::optional<Box> bounds = state_->part(subdomain).bounds;
  if (!bounds) return {grid->position({}), grid->spacing, grid->size};
  Index3 size{1, 1, 1};
  for (int axis = 0; axis < grid->dimension; ++axis)
    size[axis] = static_cast<int>(std::lround(bounds->size()[axis] / grid->spacing));
  return {bounds->min + diagonal(grid->dimension, grid->spacing / 2), grid->spacing, size};
}

double Run::probe(const std::string& name, const std::string& of_species) const {
  return state_->simulation.diagnostics()
      .probes[index_of(state_->problem().output.probes, name)][state_->species(of_species)];
}

double Run::mass(const std::string& of_species) const {
  return state_->simulation.diagnostics().balances[state_->species(of_species)].mass;
}

std::string Run::summary() const {
  state_->require_sound();
  const ThreadScope threads(state_->threads);
  Results results = state_->simulation.results(done() ? Status::completed : Status::running);
  results.wall_seconds = state_->clock.seconds();
  return summary_json(state_->problem(), results);
}

std::vector<Run::Column> Run::history() const { return state_->history; }

std::vector<std::string> Run::warnings() const {
  std::vector<std::string> all = state_->own_warnings;
  const std::vector<std::string>& found = state_->simulation.state().warnings.lines();
  all.insert(all.end(), found.begin(), found.end());
  return all;
}

}  // namespace poreweave
