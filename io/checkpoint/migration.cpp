#include "io/checkpoint/migration.hpp"

#include <fmt/format.h>

#include "io/checkpoint/file.hpp"

namespace poreweave {

namespace {

/// Says whether `change` changed any mesh.
template <class Change>
bool change_meshes(Problem& problem, const Change& change) {
  bool changed = false;
  for (SubdomainSettings& settings : problem.subdomains) {
    if (auto* mesh = std::get_if<MeshSettings>(&settings.method))
      changed = change(*mesh) || changed;
  }
  return changed;
}

// A window's mesh has a larger hole than an overlap's, and so other unknowns.
bool keep_overlaps(Problem& problem) {
  return problem.has_lattice() && problem.subdomains.size() > 1 &&
         std::exchange(problem.coupling.windows, Windows::none) != Windows::none;
}

// The stored flow is a lattice's, which is some percent off the staggered grid's.
bool keep_lattice_flow(Problem& problem) {
  return problem.flow && problem.has_lattice() &&
         std::exchange(problem.flow->equations, FlowEquations::navier_stokes) !=
             FlowEquations::navier_stokes;
}

// An upscaled dispersion comes with immobile water, which the file does not have.
bool keep_media_without_dispersion(Problem& problem) {
  return problem.has_flow() && change_meshes(problem, [](MeshSettings& mesh) {
           return mesh.medium && std::exchange(mesh.medium->disperses, false);
         });
}

// The file has no solid for a mesh.
bool keep_meshes_inert(Problem& problem) {
  const bool had_rock = change_meshes(problem, [](MeshSettings& mesh) {
    return std::exchange(mesh.rock, std::nullopt).has_value();
  });
  if (had_rock)
    std::erase_if(problem.derived,
                  [](const DerivedField& field) { return field.name == "porosity"; });
  return had_rock;
}

struct KeptOption {
  int last_format;          // the last format that needs the option
  const char* text;         // checkpoints hold it, so it may not change
  bool (*apply)(Problem&);  // says whether that made a difference
};

constexpr std::array kept_options{
    KeptOption{1, "coupling.exchange = \"flux\"", keep_overlaps},
    KeptOption{2, "flow.equations = \"navier-stokes\"", keep_lattice_flow},
    KeptOption{2, "dispersivity = 0 beside a medium", keep_media_without_dispersion},
    KeptOption{3, "specific_surface = 0 beside a medium", keep_meshes_inert}};

std::string migration_note(const std::filesystem::path& checkpoint, const Problem& problem) {
  const auto kept = problem.fingerprint.find(kept_options_key);
  return fmt::format("{}: an earlier release wrote it, and the run goes on with today's schemes{}",
                     checkpoint.filename().string(),
                     kept == problem.fingerprint.end() ? "" : ", and with " + kept->second);
}

/// Up to format 3 a frame has no pictures of the derived fields, which follow those of the species.
void add_blank_pictures(const Problem& problem, ReportPictures& pictures) {
  for (std::vector<Picture>& frame : pictures.frames) {
    const Picture blank{0, 0, std::vector(frame[0].levels.size(), Picture::outside)};
    frame.insert(frame.begin() + std::ssize(problem.species), problem.derived.size(), blank);
  }
}

}  // namespace

void serialize_fingerprint(Archive& file, Fingerprint& fingerprint) {
  std::vector<std::pair<std::string, std::string>> entries(fingerprint.begin(), fingerprint.end());
  file.list(entries, [&](auto& entry) {
    file.list_of<char>(entry.first);
    file.list_of<char>(entry.second);
  });
  fingerprint = {entries.begin(), entries.end()};
}

void migrate_case(const std::filesystem::path& checkpoint, Problem& problem) {
  const std::optional<int> format = format_of(checkpoint);
  if (!format) return;
  Fingerprint stored;
  read_archive(checkpoint, [&](Archive& file) { serialize_fingerprint(file, stored); });
  problem.coupling.joins_lattices = stored.contains(joined_lattices_key);
  problem.coupling.has_open_windows = stored.contains(open_windows_key);
  std::string kept;
  for (const KeptOption& option : kept_options) {
    const bool is_needed = *format <= option.last_format ||
                           stored[kept_options_key].find(option.text) != std::string::npos;
    if (is_needed && option.apply(problem))
      kept += (kept.empty() ? "" : "; ") + std::string(option.text);
  }
  if (!kept.empty()) problem.fingerprint[kept_options_key] = kept;
  if (*format < latest_format) problem.notes.push_back(migration_note(checkpoint, problem));
}

// Format 1 has no bounds either. A run that finds none takes them from its fields.
void migrate_contents(const std::filesystem::path& checkpoint, int format,
                      const CheckpointContents& contents) {
  contents.state.warnings.add_line(migration_note(checkpoint, contents.problem));
  if (format <= 3) add_blank_pictures(contents.problem, contents.output.frames().pictures);
  if (format > 1) return;
  for (SpeciesBalance& balance : contents.state.balances) {
    balance.run_min = balance.min;
    balance.run_max = balance.max;
  }
}

}  // namespace poreweave
