// A mesh's porosity, formation factor, permeability, dispersivities and immobile water.
#include <fmt/format.h>
#include <set>

#include "core/machine/memory.hpp"
#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/upscale_summary.hpp"

namespace poreweave {
namespace {

/// One value for all axes, or a list with one for each; a table by region may stand at either
/// level.
void read_by_axis(const Entry& entry, MeshSettings& settings, const GroupField& otherwise,
                  std::array<GroupField, 3>& fields) {
  const std::vector<Entry> regions = by_region(entry, settings);
  for (std::size_t group = 0; group < regions.size(); ++group) {
    for (int axis = 0; axis < 3; ++axis) {
      const Entry& all = regions[group];
      const Entry own =
          all.is_array()
              ? by_region(
                    all.items(
                        settings.mesh->dimension,
                        settings.mesh->dimension)[std::min(axis, settings.mesh->dimension - 1)],
                    settings)[group]
              : all;
      const Expression& field = fields[axis].emplace_back(own ? own.field() : otherwise[group]);
      if (field.is_constant()) (void)field.checked(Point{}, 0, Range::positive);
    }
  }
}

void read_dispersivities(const Entry& entry, MeshSettings& settings) {
  GroupField vertical;
  const std::vector<Entry> regions = by_region(entry, settings);
  for (std::size_t group = 0; group < regions.size(); ++group) {
    const Entry& lengths = regions[group];
    std::vector<Entry> pair;
    if (lengths)
      pair = settings.mesh->dimension == 1 && !lengths.is_array()
                 ? std::vector{lengths}
                 : lengths.items(std::min(settings.mesh->dimension, 2), 3);
    const auto length = [&](std::size_t k) {
      return k < pair.size() ? by_region(pair[k], settings)[group].field(0) : 0;
    };
    settings.material.longitudinal_dispersivity.push_back(length(0));
    settings.material.transverse_dispersivity.push_back(length(1));
    vertical.push_back(length(pair.size() == 3 ? 2 : 1));
  }
  if (settings.mesh->dimension == 3 && vertical != settings.material.transverse_dispersivity)
    settings.material.vertical_dispersivity = vertical;
}

void read_immobile(const Entry& table, MeshSettings& settings) {
  if (!table) return;
  table.allow({"porosity", "exchange_rate"});
  const auto read = [&](const Entry& given, GroupField& fields) {
    if (!given) given.fail("is missing; immobile water needs a porosity and an exchange_rate");
    read_steady(given, settings, fields);
  };
  read(table["porosity"], settings.material.immobile_porosity);
  read(table["exchange_rate"].in("1/s"), settings.material.exchange_rate);
}

/// Reads the medium from a summary that `poreweave upscale` wrote.
Upscaled read_summary(const Entry& from, const Problem& problem, int dimension) {
  if (!std::filesystem::exists(from.path()))
    from.fail(fmt::format("\"{}\" is neither a lattice subdomain nor a file", from.text()));
  Upscaled found = read_upscale_summary(
      std::filesystem::is_directory(from.path()) ? from.path() / "summary.json" : from.path(),
      from.origin());
  std::string numbers = fmt::format("{}", found.porosity);
  for (int axis = 0; axis < dimension; ++axis) {
    const auto require = [&](const char* what, const std::optional<double>& value) {
      if (!(value > 0))
        from.fail(fmt::format("the summary has no {} above zero along {}", what, "xyz"[axis]));
      numbers += fmt::format(" {}", *value);
    };
    require("formation factor", found.formation_factor[axis]);
    if (problem.flow) require("permeability", found.permeability[axis]);
  }
  if (!found.blocks.empty() && found.dimension != dimension)
    from.fail(fmt::format("its blocks are {}D, and the mesh is {}D", found.dimension, dimension));
  if (!found.blocks.empty() ||
      !std::ranges::all_of(found.dispersion, &std::vector<Dispersion>::empty)) {
    const std::string text = upscaled_text(found);
    numbers += fmt::format(" {:x}", checksum(std::as_bytes(std::span(text))));
  }
  from.record(numbers);
  return found;
}

/// Reads a `medium` that names a lattice subdomain, or a summary's file.
void read_named_source(const Entry& medium, const Problem& problem, MeshSettings& settings) {
  const int dimension = settings.mesh->dimension;
  const Entry from = medium.is_table() ? medium["from"] : medium;
  MediumSource& source = settings.medium.emplace();
  source.origin = from.origin();
  source.periodic = medium.is_table() && medium["periodic"].flag(false);
  const auto lattice = std::ranges::find(problem.subdomains, from.text(), &SubdomainSettings::name);
  if (lattice != problem.subdomains.end() && lattice->lattice() != nullptr) {
    if (dimension == 1) from.fail("a 1D lattice has no medium to upscale");
    if (lattice->lattice()->pores.shape.mask)
      from.fail(
          "a mesh takes its medium along every axis, and a masked core has one; take it from a "
          "crop within the core");
    from.record(from.text());
    source.pores = static_cast<std::size_t>(lattice - problem.subdomains.begin());
  } else {
    settings.material.adopt(source.pores.emplace<Upscaled>(read_summary(from, problem, dimension)),
                            dimension);
  }
  if (!medium.is_table()) return;
  if (medium["block"])
    medium["block"].fail(
        "it belongs to an image; a summary has its blocks from `upscale --blocks`");
  if (!medium["origin"]) return;
  if (source.needs_upscaling() || std::get<Upscaled>(source.pores).blocks.empty())
    medium["origin"].fail("it places a summary's blocks, and there are none");
  source.corner = medium["origin"].in("m").point(dimension);
}

void read_upscaled(const Entry& table, const Problem& problem, MeshSettings& settings) {
  for (const char* key :
       {"porosity", "formation_factor", "permeability", "conductivity", "immobile"}) {
    if (table[key]) table[key].fail("it has no meaning beside medium; remove one of them");
  }
  if (!settings.medium) read_named_source(table["medium"], problem, settings);
  settings.medium->disperses = !table["dispersivity"];
}

}  // namespace

std::vector<Entry> by_region(const Entry& entry, MeshSettings& settings) {
  const Mesh& mesh = *settings.mesh;
  std::vector<Entry> chosen(mesh.groups.size(), entry);
  if (!entry.is_table()) return chosen;
  std::set<int> used;
  std::set<std::string> regions;
  for (const Cell& cell : mesh.cells) used.insert(cell.group);
  for (const int group : used) regions.insert(mesh.groups[group].begin(), mesh.groups[group].end());
  entry.allow({regions.begin(), regions.end()}, "region");
  for (const int group : used) {
    std::vector<std::string> given = mesh.groups[group];
    std::erase_if(given, [&](const std::string& name) { return !entry[name]; });
    if (given.size() == 1) {
      chosen[group] = entry[given[0]];
      continue;
    }
    const std::string cause =
        given.size() > 1
            ? fmt::format("some cells are in both \"{}\" and \"{}\"; keep one", given[0], given[1])
        : group == 0 ? "some cells are in no region, so a table cannot cover them"
                     : fmt::format("it has no value for region \"{}\"", mesh.groups[group][0]);
    settings.group_errors.try_emplace(group, entry.origin(), cause);
  }
  for (Entry& each : chosen) {
    if (each.is_table()) each = entry[""];  // no value; such a group is never evaluated
  }
  return chosen;
}

void read_steady(const Entry& given, MeshSettings& settings, GroupField& fields) {
  for (const Entry& entry : by_region(given, settings)) {
    const Expression& field = fields.emplace_back(entry.steady_field(0));
    if (field.is_constant()) (void)field.checked(Point{}, 0, Range::non_negative);
  }
}

std::optional<MediumSource> read_scan(const Entry& medium, const Mechanism& mechanism) {
  if (!medium.is_table()) return std::nullopt;
  medium.allow({"from", "image", "block", "periodic", "origin"});
  if (!medium["image"]) return std::nullopt;
  for (const char* key : {"from", "origin"}) {
    if (medium[key])
      medium[key].fail(
          "it has no meaning beside an image, which has its own origin; remove one of them");
  }
  if (medium["image"]["padding"])
    medium["image"]["padding"].fail("a medium is the rock alone, so it takes none");
  if (medium["image"]["mask"])
    medium["image"]["mask"].fail(
        "a mesh takes its medium along every axis, and a core has one; crop the scan to a box "
        "within the core");
  const PoreSpace pores = read_image_pores(
      medium["image"], [](int /*dimension*/) { return upscaling_pore_bytes; }, {}, mechanism);
  if (pores.shape.dimension == 1) medium["image"].fail("a 1D image has no medium to upscale");
  MediumSource source{
      medium["image"].origin(), pores, medium["periodic"].flag(false), {}, pores.shape.bounds.min};
  if (medium["block"]) source.block = medium["block"].integer(least_block_edge, max_count);
  return source;
}

void read_medium(const Entry& table, const Problem& problem, MeshSettings& settings) {
  GroupField loose;  // the formation factor of straight pores
  for (const Entry& entry : by_region(table["porosity"], settings)) {
    const Expression& fraction = settings.material.porosity.emplace_back(entry.field(1));
    if (fraction.varies_in_time())
      entry.fail("it cannot depend on t: the change would make or lose mass");
    if (fraction.is_constant()) (void)fraction.checked(Point{}, 0, Range::fraction);
    loose.push_back(1 / fraction);
  }
  read_by_axis(table["formation_factor"], settings, loose, settings.material.formation_factor);
  if (table["conductivity"] && table["permeability"])
    table["conductivity"].fail("it stands in place of the permeability; remove one of them");
  const Entry permeability =
      table["conductivity"] ? table["conductivity"].in("m/s") : table["permeability"].in("m2");
  read_by_axis(permeability, settings, GroupField(loose.size(), 1), settings.material.permeability);
  for (GroupField& fields : settings.material.permeability) {
    for (const Expression& field : fields) permeability.require_steady(field);
    if (!table["conductivity"] || !problem.flow) continue;
    for (Expression& field : fields)
      field = field * (problem.flow->viscosity / problem.flow->specific_weight());
  }
  read_dispersivities(table["dispersivity"].in("m"), settings);
  if (table["bulk_density"])
    read_steady(table["bulk_density"].in("kg/m3"), settings, settings.material.bulk_density);
  if (table["medium"]) return read_upscaled(table, problem, settings);
  read_immobile(table["immobile"], settings);
  if (problem.flow && !permeability)
    permeability.fail("is missing; a mesh in a solved flow needs it, a conductivity, or a medium");
  if (!problem.flow && permeability)
    permeability.note("it is not used, because the flow is not solved");
}

}  // namespace poreweave
