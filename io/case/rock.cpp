// Where the wall reactions act: on a lattice's minerals, and through a mesh's specific surface.
#include <fmt/format.h>

#include "io/case/sections.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// The default permeability law. The floor of the solid fraction keeps it finite in open fluid.
constexpr const char* kozeny_carman =
    "(porosity / initial_porosity)^3 * (max(1 - initial_porosity, 1e-3) / max(1 - porosity, "
    "1e-3))^2";
/// The default surface law: the power 2/3 of shrinking grains, and of shrinking pores. The 1e-30
/// avoids 0/0 where there never was any solid.
constexpr const char* power_law =
    "(min(1, (solid + 1e-30) / (initial_solid + 1e-30)) * min(1, porosity / "
    "initial_porosity))^(2/3)";

Expression read_law(const Entry& entry, const char* otherwise) {
  const std::vector<std::string> variables{"porosity", "initial_porosity", "solid",
                                           "initial_solid"};
  const auto no_constants = [](const std::string& /*name*/) { return std::optional<Expression>(); };
  Expression law = entry.formula(
      Expression::parse(otherwise, no_constants, entry.origin(), variables), variables);
  if (law.varies_in_time() || law.uses_axis(0) || law.uses_axis(1) || law.uses_axis(2))
    entry.fail("it cannot depend on x, y, z or t");
  constexpr double typed_digits = 1e-6;  // a law's constants may be rounded to six digits
  if (const double first = value_of(law, std::array{0.3, 0.3, 0.7, 0.7});
      !(std::abs(first - 1) < typed_digits))
    entry.fail(fmt::format(
        "it is a value over the first one, so it must be 1 at the initial porosity, and is {:g}",
        first));
  return law;
}

std::span<const double> minerals_of(const MediumSource& source, const Problem& problem) {
  if (const auto* lattice = std::get_if<std::size_t>(&source.pores))
    return problem.subdomains[*lattice].lattice()->pores.minerals;
  const auto* scan = std::get_if<PoreSpace>(&source.pores);
  return scan != nullptr ? scan->minerals : std::span<const double>{};
}

/// The tables in which a subdomain may name minerals.
std::vector<Entry> mineral_tables(const Entry& subdomain) {
  std::vector<Entry> tables{subdomain["minerals"], subdomain["image"]["minerals"]};
  if (subdomain["medium"].is_table()) tables.push_back(subdomain["medium"]["image"]["minerals"]);
  return tables;
}

}  // namespace

void read_rock(const Entry& table, const Problem& problem, MeshSettings& settings) {
  const Entry surface = table["specific_surface"].in("1/m");
  const bool reacts = problem.mechanism.on_walls() && (surface || settings.medium);
  for (const char* key : {"specific_surface", "minerals", "permeability_law", "surface_law"}) {
    if (table[key] && !problem.mechanism.on_walls())
      table[key].note("it is not used, because no reaction is on the solid");
    else if (table[key] && !reacts)
      table[key].fail("it has a meaning only beside a specific_surface, or a medium");
  }
  if (!reacts) return;
  read_steady(surface, settings, settings.material.specific_surface);
  if (!surface) {
    settings.medium->gives_surface = true;
    surface.note(
        "the reactions on the solid act in this mesh too, on its medium's surface; give 0 for an "
        "inert one");
  }
  if (surface && std::ranges::all_of(settings.material.specific_surface, &Expression::is_zero))
    return;
  RockSettings& rock = settings.rock.emplace();
  rock.permeability_law = read_law(table["permeability_law"], kozeny_carman);
  rock.surface_law = read_law(table["surface_law"], power_law);
  const std::span<const double> of_image = settings.medium && !table["minerals"]
                                               ? minerals_of(*settings.medium, problem)
                                               : std::span<const double>{};
  for (const std::string& name : problem.mechanism.minerals()) {
    GroupField& shares = rock.minerals.emplace_back();
    read_steady(table["minerals"][name], settings, shares);
    if (!of_image.empty()) std::ranges::fill(shares, of_image[rock.minerals.size() - 1]);
    if (std::ranges::all_of(shares, &Expression::is_zero))
      table["minerals"].note(fmt::format("the mesh has no {}", name));
  }
}

void check_walls(const Entry& root, Problem& problem) {
  if (!problem.mechanism.on_walls()) return;
  std::vector<std::string> named{"fluid", "solid"};
  bool has_rock = false;
  for (std::size_t k = 0; const Entry& table : root["subdomain"].members()) {
    for (const Entry& minerals : mineral_tables(table)) {
      for (const Entry& mineral : minerals.members()) named.push_back(mineral.key());
    }
    const MeshSettings* mesh = problem.subdomains[k++].mesh();
    has_rock = has_rock || (mesh != nullptr && mesh->rock);
    if (mesh != nullptr && !mesh->rock && !table["specific_surface"])
      table["specific_surface"].note(
          "it is not given, so no reaction on the solid acts in this mesh");
  }
  for (const Entry& table : root["reaction"].items(0, 4UL * max_reactions)) {
    const Entry on = table["on"];
    if (on && !on.is_word("fluid") && !on.is_word("solid") &&
        std::ranges::count(named, on.text()) == 0)
      on.fail(fmt::format("no subdomain has minerals with \"{}\"; {}", on.text(),
                          advice(on.text(), named)));
  }
  if (!has_rock && !problem.has_lattice())
    root["reaction"].fail(
        "a reaction on the solid needs a lattice's walls, or a mesh's specific_surface");
  if (has_rock && problem.moves_walls() &&
      std::ranges::count(problem.species, "porosity", &Species::name) == 0)
    problem.derived.push_back({"porosity", {}});
}

}  // namespace poreweave
