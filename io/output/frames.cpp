#include "io/output/frames.hpp"

#include <fmt/format.h>
#include <utility>

#include "core/assert.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "core/trace.hpp"
#include "io/files.hpp"
#include "io/output/profiles.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// Safe on any file system, and different for each subdomain.
std::string file_stem(std::size_t index, std::string name) {
  name.resize(std::min<std::size_t>(name.size(), 40));
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '_');
  return fmt::format("{}_{}", index, name);
}

Picture speed_picture(const RunState& run, int dimension, const Raster& raster) {
  std::vector<double> speeds(raster.owners().size());
  for (int axis = 0; axis < dimension; ++axis) {
    const std::vector<double> along = raster.sample(
        [&](int k) -> const auto& { return run.subdomains[k].flow->fields.velocity[axis]; });
    for (std::size_t pixel = 0; pixel < speeds.size(); ++pixel)
      speeds[pixel] = std::hypot(speeds[pixel], along[pixel]);
  }
  return picture_of(speeds, raster.owners());
}

/// A mesh whose solid does not react has no field of its porosity, and a lattice's is 1.
std::vector<double> derived_field(const Problem& problem, const SubdomainState& state,
                                  FieldView& view, std::size_t field) {
  const std::optional<Expression>& formula = problem.derived[field].formula;
  const auto found = state.derived.find(problem.derived[field].name);
  if (!formula && found != state.derived.end()) return found->second;
  std::vector<double> values(view.volumes().size(), state.resolves_pores ? 1 : NAN);
  std::vector<std::vector<double>> species;
  for (std::size_t s = 0; s < problem.species.size() && formula; ++s)
    species.push_back(view.get(s)());
  std::vector<double> here(species.size());
  for (std::size_t k = 0; k < values.size() && formula; ++k) {
    for (std::size_t s = 0; s < here.size(); ++s) here[s] = species[s][k];
    values[k] = value_of(*formula, here);
  }
  return values;
}

std::pair<std::vector<std::string>, std::vector<Snapshot>> named_fields(const Problem& problem,
                                                                        const SubdomainState& state,
                                                                        FieldView& view) {
  std::vector<std::string> names;
  std::vector<Snapshot> snapshots;
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    names.push_back(problem.species[s].name);
    snapshots.push_back(view.get(s));
  }
  for (std::size_t field = 0; field < problem.derived.size(); ++field) {
    names.push_back(problem.derived[field].name);
    snapshots.push_back(snapshot_of(derived_field(problem, state, view, field)));
  }
  const bool has_immobile = state.mesh() != nullptr && state.mesh()->material.has_immobile_water();
  for (std::size_t s = 0; s < problem.species.size() && has_immobile; ++s) {
    names.push_back(problem.species[s].name + " (immobile)");
    snapshots.push_back(view.immobile(s));
  }
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    if (!problem.species[s].sorption) continue;
    names.push_back(problem.species[s].name + " (sorbed)");
    snapshots.push_back(view.sorbed(s));
  }
  if (problem.has_heads()) {
    std::vector<double> heads = state.flow->fields.pressure;
    for (double& head : heads) head = problem.flow->head_of(head);
    names.emplace_back("head");
    snapshots.push_back(snapshot_of(std::move(heads)));
  }
  return {std::move(names), std::move(snapshots)};
}

}  // namespace

bool Frames::due(long steps) const {
  // In steps. A frame that is due at a step's end must not slip to the next step by rounding.
  constexpr double lead = 1e-6;
  const auto passed = [&](long count) {
    return std::floor(problem_.time(static_cast<double>(count) + lead) / problem_.output.every);
  };
  return steps == problem_.steps ||
         (problem_.output.fields && (steps == 0 || passed(steps) > passed(steps - 1)));
}

template <class Work>
void Frames::start(Work work) {
  if (ranks::count() > 1) return work();  // only the main thread may call other ranks
  writing_ = std::async(std::launch::async, std::move(work));
}

void Frames::write(long steps, std::span<const std::unique_ptr<Subdomain>> subdomains) {
  PW_ASSERT(subdomains.size() == run_.subdomains.size());
  const TraceRange range("take frame");
  finish();
  if (const long updates = run_.geometry_updates + run_.counters.flow_solves;
      std::exchange(updates_, updates) != updates) {
    pieces_.clear();
    for (std::size_t k = 0; k < subdomains.size() && problem_.output.fields; ++k)
      pieces_.emplace_back(run_.subdomains[k], subdomains[k]->fields());
    raster_.emplace(run_, subdomains, report_views(run_, problem_.species.size()));
    if (problem_.flow) flow_pictures_ = {speed_picture(run_, problem_.dimension, *raster_)};
    if (problem_.has_heads()) {
      std::vector<double> heads = raster_->sample(
          [&](int k) -> const auto& { return run_.subdomains[k].flow->fields.pressure; });
      for (double& head : heads) head = problem_.flow->head_of(head);
      flow_pictures_.push_back(picture_of(heads, raster_->owners()));
    }
  }
  const double time = problem_.time(static_cast<double>(steps));
  std::vector<std::string> stems;
  for (std::size_t k = 0; k < pieces_.size(); ++k) {
    const std::string& name = problem_.subdomains[k].name;
    stems.push_back(fmt::format("{}_{:04}", file_stem(k, name), record_.count));
    record_.listing +=
        fmt::format("<DataSet timestep=\"{:.15g}\" part=\"{}\" name=\"{}\" file=\"fields/{}\"/>\n",
                    time, k, xml_escaped(name), pieces_[k].files(stems.back())[0]);
  }
  ++record_.count;

  std::vector<std::vector<std::string>> names(subdomains.size());
  std::vector<std::vector<Snapshot>> snapshots(subdomains.size());
  for (std::size_t k = 0; k < subdomains.size(); ++k)
    std::tie(names[k], snapshots[k]) =
        named_fields(problem_, run_.subdomains[k], subdomains[k]->fields());
  const auto slices = std::make_shared<const Slices>(run_, subdomains);
  std::promise<void> pictured;
  pictured_ = pictured.get_future();
  start([=, this, snapshots = std::move(snapshots), pictured = std::move(pictured)]() mutable {
    const TraceRange writing("write frame");
    std::promise<void> done = std::move(pictured);  // broken if this throws
    Fields fields(snapshots.size());
    for (std::size_t k = 0; k < snapshots.size(); ++k) {
      for (Snapshot& snapshot : snapshots[k]) fields[k].push_back(std::exchange(snapshot, {})());
    }
    add_pictures(time, fields);
    done.set_value();
    const std::string rows = slices->rows(time, problem_.species.size(), fields);
    if (profiles_) profiles_->write(rows);
    for (std::size_t k = 0; k < stems.size(); ++k) {
      for (const std::string& file : pieces_[k].files(stems[k])) folder_.claim("fields/" + file);
    }
    ranks::barrier();
    for (std::size_t k = 0; k < stems.size(); ++k)
      pieces_[k].write(folder_.path() / "fields", stems[k], names[k], std::move(fields[k]));
    ranks::barrier();
    if (!stems.empty()) write_list();
  });
}

void Frames::add_pictures(double time, const Fields& fields) {
  std::vector<Picture> pictures;
  for (std::size_t s = 0; s < problem_.species.size() + problem_.derived.size(); ++s) {
    pictures.push_back(picture_of(
        raster_->sample([&](int k) -> const auto& { return fields[k][s]; }), raster_->owners()));
  }
  pictures.insert(pictures.end(), flow_pictures_.begin(), flow_pictures_.end());
  if (record_.pictures.owners.empty()) record_.pictures.owners = raster_->owners();
  record_.pictures.add(time, std::move(pictures));
}

void Frames::write_list() {
  if (!ranks::is_root()) return;
  folder_.replace(
      "fields.pvd",
      fmt::format("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"Collection\" "
                  "version=\"1.0\">\n<Collection>\n{}</Collection>\n</VTKFile>\n",
                  record_.listing));
}

void Frames::open_profiles(std::optional<double> resumed_at) {
  if (!ranks::is_root()) return;
  const std::string kept =
      resumed_at && folder_.holds(profiles_name)
          ? profiles_until(read_file(folder_.path() / profiles_name, ""), *resumed_at)
          : "";
  profiles_.emplace(folder_.claim(profiles_name), kept.size());
  if (kept.empty()) profiles_->write(profiles_heading(problem_));
}

void Frames::then(std::function<void()> work) {
  start([before = std::move(writing_), work = std::move(work)]() mutable {
    if (before.valid()) before.get();
    work();
  });
}

void Frames::finish() {
  if (writing_.valid()) writing_.get();
}

FrameRecord& Frames::record() {
  if (pictured_.valid()) pictured_.wait();
  return record_;
}

}  // namespace poreweave
