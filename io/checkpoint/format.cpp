// Checkpoint formats 1 to 5: every value in the file, in order and with its width. Users have
// stored such files, so nothing here may change. Format 5 has the entries of format 4, with a
// longer default substep. tests/io/checkpoint.cpp holds each to what its release wrote.
//
// Arrays are in the order of Topology's nodes, Space's unknowns and InterfaceUnknowns.
#include "io/checkpoint/format.hpp"

#include <fmt/format.h>
#include <numeric>

#include "core/grid/slabs.hpp"
#include "io/checkpoint/file.hpp"
#include "io/checkpoint/migration.hpp"
#include "io/upscale_summary.hpp"

namespace poreweave {
namespace {

using std::int32_t, std::int64_t, std::uint16_t, std::uint64_t, std::uint8_t;

/// Refuses a checkpoint of another case.
void fingerprint(Archive& file, const Fingerprint& now, const std::filesystem::path& path) {
  Fingerprint then = now;
  serialize_fingerprint(file, then);
  if (file.format() < latest_format && now.contains(kept_options_key))
    then[kept_options_key] = now.at(kept_options_key);
  for (const Fingerprint* keys : {&now, &std::as_const(then)}) {
    for (const auto& entry : *keys) {
      const auto value = [&](const auto& of) {
        return of.contains(entry.first) ? fmt::format("\"{}\"", of.at(entry.first)) : "not given";
      };
      if (value(then) != value(now)) throw mismatch(path, entry.first, value(then), value(now));
    }
  }
}

void progress(Archive& file, OutputState& output, RunState& state) {
  file.as<uint64_t>(output.history_bytes);
  file.reals(output.wall_seconds);
  file.as<int64_t>(state.steps);
  file.as<int32_t>(state.last_iterations);
  file.as<int64_t>(state.counters.iterations);
  file.as<int32_t>(state.counters.max_iterations);
  file.as<int64_t>(state.counters.flow_solves);
  file.reals(state.counters.flow_seconds);
  file.list_of<double>(state.flow_pressures.interfaces);
  std::vector<std::string> warnings = state.warnings.lines();
  file.list(warnings, [&](std::string& warning) { file.list_of<char>(warning); });
  if (!file.reading()) return;
  state.warnings = {};
  for (const std::string& line : warnings) state.warnings.add_line(line);
}

/// From format 3 on, the medium is stored as text, with the keys of summary format 1.
void upscaled_medium(Archive& file, MeshState& state) {
  if (file.format() > 2) {
    std::string text = file.reading() ? "" : upscaled_text(*state.upscaled);
    file.list_of<char>(text);
    if (file.reading()) state.upscaled = parse_upscaled(text).value();
    file.reals(state.medium_diffusivity);
  } else if (state.settings->medium->needs_upscaling()) {
    Upscaled& medium = state.upscaled.emplace();
    file.reals(medium.porosity);
    for (std::optional<double>& value : medium.permeability) file.optional(value);
    for (std::optional<double>& value : medium.formation_factor) file.optional(value);
  }
}

void pores(Archive& file, LatticeState& state) {
  std::vector<uint8_t> bits = packed_pores(*state.grid);
  file.split<uint8_t>(bits);
  file.reals(state.flow_staleness);
  if (!file.reading()) return;
  const auto grid = std::make_shared<Grid>(*state.grid);
  unpack_pores(bits, *grid);
  state.grid = grid;
}

void flow(Archive& file, int dimension, SubdomainState& state) {
  if (file.reading()) state.flow = std::make_shared<SolvedFlow>();
  auto& solved = const_cast<SolvedFlow&>(*state.flow);  // only read, unless it was just made
  FlowFields& fields = solved.fields;
  file.list_of<double>(solved.fluid_rates);
  if (state.host) {
    return file.hosted(*state.host, [&](Archive& own) {
      own.list_of<double>(fields.pressure);
      for (std::vector<double>& component : fields.velocity) own.list_of<double>(component);
      for (std::vector<Weights>* rates : {&solved.leaving, &solved.leaving_covered}) {
        own.list(*rates, [&](Weights& on_boundary) {
          own.list(on_boundary, [&](Weight& rate) {
            own.as<uint64_t>(rate.index);
            own.reals(rate.value);
          });
        });
      }
    });
  }
  file.optional(state.lattice()->permeability);
  const std::size_t nodes =
      file.reading() ? state.lattice()->topology().nodes() : fields.pressure.size();
  const auto rows = [&](std::vector<double>& values, std::size_t count) {
    values.resize(count * nodes);
    for (std::size_t row = 0; row < count; ++row)
      file.split<double>(std::span(values).subspan(row * nodes, nodes));
  };
  rows(fields.pressure, 1);
  for (int axis = 0; axis < dimension; ++axis) rows(fields.velocity[axis], 1);
  solved.links.nodes = nodes;
  rows(solved.links.values, 2UL * dimension);
}

void mesh_fields(Archive& file, int host, const StoredMesh& mesh) {
  file.hosted(host, [&](Archive& own) {
    own.fixed(mesh.values);
    own.fixed(mesh.reaction_rates);
    if (!mesh.immobile.empty()) own.fixed(mesh.immobile);  // since format 3
    if (!mesh.sorbed.empty()) own.fixed(mesh.sorbed);
    if (own.reading() && mesh.written) mesh.written();
  });
}

/// Populations and sources are in the lattice's precision.
void lattice_fields(Archive& file, StoredLattice lattice) {
  std::vector<std::byte> bytes;
  const auto row = [&](const StoredArray& array) {
    if (const Download fetch = file.defers() ? array.set_aside() : Download()) {
      return file.later(
          [fetch, count = array.count, size = array.count * array.value_bytes](Archive& to) {
            std::vector<std::byte> fetched(size);
            fetch(fetched);
            to.split(count, fetched);
          });
    }
    bytes.resize(array.count * array.value_bytes);
    if (!file.reading()) array.read(bytes);
    file.split(array.count, bytes);
    if (file.reading()) array.write(bytes);
  };
  int substeps = lattice.substeps;
  file.as<uint64_t>(substeps);
  if (substeps != lattice.substeps) lattice = lattice.at_substeps(substeps);
  file.as<uint8_t>(*lattice.arriving_far);
  for (const StoredLattice::SpeciesArrays& species : lattice.species) {
    for (const StoredArray& direction : species.populations) row(direction);
    if (species.reaction_source) row(*species.reaction_source);
    if (species.equilibrated) row(*species.equilibrated);
    if (species.sorbed) row(*species.sorbed);
  }
  if (file.reading()) lattice.written();
}

/// The count of changed sites in each layer, and then the sites and their offsets layer by layer,
/// so that a reader with other slabs finds its own.
void solid_fractions(Archive& file, LatticeState& state) {
  const int axis = state.grid->split_axis();
  std::vector<std::array<int32_t, 3>> sites;
  for (const auto& entry : state.fraction_offsets) sites.push_back(entry.first);
  std::ranges::stable_sort(sites, {}, [&](const Index3& site) { return site[axis]; });
  std::vector<double> offsets;
  std::vector<double> by_layer(state.grid->size[axis]);
  for (const Index3& site : sites) {
    offsets.push_back(state.fraction_offsets.at(site));
    ++by_layer[site[axis]];
  }
  ranks::sum_in_place(by_layer);
  file.fixed(by_layer);
  const auto [first, last] = state.grid->layers_of(ranks::self());
  sites.resize(
      static_cast<std::size_t>(std::reduce(by_layer.begin() + first, by_layer.begin() + last)));
  offsets.resize(sites.size());
  file.split<std::array<int32_t, 3>>(sites);
  file.split<double>(offsets);
  for (std::size_t k = 0; k < sites.size() && file.reading(); ++k)
    state.fraction_offsets[sites[k]] = offsets[k];
}

/// A vector of all ranks' interface unknowns, for that many components. If the stored unknowns do
/// not `fit` this run's, the vector is read and dropped.
void interface_vector(Archive& file, const Partition& partition, bool fit, std::size_t components,
                      std::vector<double>& own) {
  auto whole = file.reading() ? std::vector<double>{} : partition.whole(own, components);
  file.list_of<double>(whole);
  if (file.reading() && fit) own = partition.own(whole, components);
}

void secants(Archive& file, const Partition& partition, bool fit, std::size_t components,
             std::vector<Secant>& columns) {
  file.list(columns, [&](Secant& each) {
    interface_vector(file, partition, fit, components, each.residual);
    interface_vector(file, partition, fit, components, each.mapped);
  });
  if (!fit) columns.clear();
}

/// Returns whether the stored history fits this run. It does not if another schedule has given
/// other unknowns, or in format 1, which has other schemes.
bool coupling_history(Archive& file, const StoredHistory& history) {
  const Partition& partition = *history.partition;
  std::size_t unknowns = partition.whole_size();
  file.as<uint64_t>(unknowns);
  const bool fit = unknowns == partition.whole_size() && file.format() > 1;
  for (std::vector<std::vector<double>>* differences : history.differences) {
    std::vector<std::vector<double>> dropped;
    file.list(fit ? *differences : dropped,
              [&](std::vector<double>& each) { interface_vector(file, partition, fit, 1, each); });
  }
  for (const StoredHistory::Group& group : history.groups)
    secants(file, partition, fit, group.components, *group.secants);
  return fit;
}

void mass_balance(Archive& file, SpeciesBalance& balance) {
  file.reals(balance.mass, balance.initial_mass, balance.min, balance.max, balance.produced,
             balance.mass_balance_error);
  file.list_of<double>(balance.outward_rate);
  file.list_of<double>(balance.outward_total);
  file.reals(balance.largest_mass);
}

void frames(Archive& file, FrameRecord& record) {
  file.list_of<char>(record.listing);
  file.as<int32_t>(record.count);
  file.list_of<double>(record.pictures.times);
  file.list(record.pictures.frames, [&](std::vector<Picture>& frame) {
    file.list(frame, [&](Picture& picture) {
      file.reals(picture.least, picture.greatest);
      file.list_of<uint16_t>(picture.levels);
    });
  });
  file.list_of<int32_t>(record.pictures.owners);
}

/// The appendix follows the rest, for a hybrid that is rebuilt as it runs. It holds only
/// preconditioners, which make a resume exact to the bit. A file without it resumes too, and an
/// earlier format's is not read.
void appendix(Archive& file, const SubdomainStates& subdomains,
              std::span<const StoredFields> fields, const StoredHistory& history, bool fit) {
  for (const StoredHistory::Group& group : history.groups)
    secants(file, *history.partition, fit, group.components, *group.prior);
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    const auto* mesh = std::get_if<StoredMesh>(&fields[k]);
    if (mesh == nullptr) continue;
    file.hosted(*subdomains[k].host, [&](Archive& own) {
      for (std::vector<double>* entries : mesh->factorised) own.list_of<double>(*entries);
    });
  }
}

/// The flow solvers' iterates are the last entry, where the conditions of a flow through fixed
/// pores change. They too only make a resume exact to the bit, and only on the same number of
/// ranks.
void flow_iterates(Archive& file, SubdomainStates& subdomains) {
  int count = ranks::count();
  file.as<int32_t>(count);
  if (count != ranks::count()) return;
  for (LatticeState& lattice : subdomains.lattices()) {
    auto& solved = const_cast<SolvedFlow&>(*lattice.flow);  // only read, unless it was just made
    for (int rank = 0; rank < count; ++rank)
      file.hosted(rank, [&](Archive& own) { own.list_of<double>(solved.iterate); });
  }
}

/// What format 2 has after the progress.
void exchange_steps(Archive& file, RunState& state) {
  file.as<int64_t>(state.counters.exchanges);
  file.as<int64_t>(state.counters.passes);
  file.as<int32_t>(state.least_exchanges);
  for (std::size_t k = 0; k < state.subdomains.size(); ++k) file.as<int32_t>(state.clock.exchanges);
}

void expected_loads(Archive& file, const SubdomainStates& subdomains,
                    const StoredHistory& history) {
  for (std::size_t k = 0; k < subdomains.size() && history.expected != nullptr; ++k) {
    if (!subdomains[k].host) continue;
    file.hosted(*subdomains[k].host, [&](Archive& own) {
      for (auto& by_subdomain : *history.expected) own.fixed(by_subdomain[k]);
    });
  }
}

/// What format 2 has before the appendix.
void limiters(Archive& file, RunState& state, std::span<const StoredFields> fields) {
  state.limits.resize(state.balances.size());
  for (SpeciesLimits& limits : state.limits)
    file.reals(limits.bounds.low, limits.bounds.high, limits.ceiling, limits.scale);
  for (SpeciesBalance& balance : state.balances)
    file.reals(balance.run_min, balance.run_max, balance.remainder, balance.largest_remainder);
  for (std::size_t k = 0; k < fields.size(); ++k) {
    if (const auto* mesh = std::get_if<StoredMesh>(&fields[k]))
      file.hosted(*state.subdomains[k].host, [&](Archive& own) {
        own.fixed(mesh->remainders);
        own.fixed(mesh->withheld);
      });
  }
}

/// What format 3 has after the exchange steps.
void flow_settings(Archive& file, RunState& state) {
  file.list_of<double>(state.flow_pressures.boundaries);
  for (SubdomainState& subdomain : state.subdomains) {
    FlowRegime of_mesh;
    FlowRegime& regime = subdomain.resolves_pores ? subdomain.lattice()->regime : of_mesh;
    file.as<uint8_t>(regime.inertia);
    file.optional(regime.reynolds);
  }
}

/// What format 4 has after the flow's settings.
void solids(Archive& file, const CheckpointContents& contents) {
  RunState& state = contents.state;
  file.as<int64_t>(state.counters.geometry_steps);
  file.reals(state.counters.phreeqc_seconds, state.wall_pace);
  state.balances.resize(contents.problem.species.size());
  for (SpeciesBalance& balance : state.balances) file.reals(balance.trapped);
  for (MeshState& subdomain : state.subdomains.meshes()) {
    file.hosted(*subdomain.host, [&](Archive& own) {
      own.as<uint8_t>(subdomain.limits_steady_state);
      own.list_of<double>(subdomain.material.porosity_factors);
      own.list_of<double>(subdomain.material.permeability_factors);
    });
  }
  if (!contents.problem.phreeqc) return;
  file.expect(ranks::count(), "the number of ranks, with PHREEQC");
  for (int rank = 0; rank < ranks::count(); ++rank)
    file.hosted(rank, [&](Archive& own) { own.list_of<char>(contents.phreeqc_cells); });
}

void serialize(Archive& file, const CheckpointContents& contents,
               const std::filesystem::path& path) {
  const Problem& problem = contents.problem;
  SubdomainStates& subdomains = contents.state.subdomains;
  fingerprint(file, contents.state.fingerprint, path);
  progress(file, contents.output, contents.state);
  if (file.format() > 1) exchange_steps(file, contents.state);
  if (file.format() > 2) flow_settings(file, contents.state);
  if (file.format() > 3) solids(file, contents);
  for (SubdomainState& state : subdomains) {
    if (state.mesh() != nullptr && state.mesh()->settings->medium)
      upscaled_medium(file, *state.mesh());
    if (state.resolves_pores && problem.mechanism.moves_walls()) pores(file, *state.lattice());
    if (problem.flow) flow(file, problem.dimension, state);
  }

  const std::vector<StoredFields> fields = contents.fields();
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    if (const auto* mesh = std::get_if<StoredMesh>(&fields[k])) {
      mesh_fields(file, *subdomains[k].host, *mesh);
      continue;
    }
    lattice_fields(file, std::get<StoredLattice>(fields[k]));
    if (problem.mechanism.on_walls()) solid_fractions(file, *subdomains[k].lattice());
  }

  const StoredHistory history = contents.history();
  const bool fit = coupling_history(file, history);
  contents.state.balances.resize(problem.species.size());
  for (SpeciesBalance& balance : contents.state.balances) mass_balance(file, balance);
  for (SubdomainState& state : subdomains) file.reals(state.seconds);
  file.later([record = contents.output.frames](Archive& to) { frames(to, record()); });
  if (file.format() > 1) limiters(file, contents.state, fields);
  expected_loads(file, subdomains, history);
  if (file.format() < latest_format) return migrate_contents(path, file.format(), contents);
  if ((problem.mechanism.moves_walls() || problem.changes_between_steps()) &&
      subdomains.size() > 1 && !file.at_end())
    appendix(file, subdomains, fields, history, fit);
  if (problem.has_varying_flow_conditions() && problem.has_lattice() && !problem.moves_walls() &&
      !file.at_end())
    flow_iterates(file, subdomains);
}

}  // namespace

void draft_checkpoint(const std::filesystem::path& path, const CheckpointContents& contents) {
  draft_archive(path, [&](Archive& file) { serialize(file, contents, path); });
}

std::function<void()> hold_checkpoint(const std::filesystem::path& path,
                                      const CheckpointContents& contents) {
  return hold_archive(path, [&](Archive& file) { serialize(file, contents, path); });
}

void read_checkpoint(const std::filesystem::path& path, const CheckpointContents& contents) {
  read_archive(path, [&](Archive& file) { serialize(file, contents, path); });
}

}  // namespace poreweave
