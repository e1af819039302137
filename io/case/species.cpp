// A species: how it diffuses, sorbs and decays.
#include <algorithm>
#include <fmt/format.h>
#include <numbers>

#include "io/case/sections.hpp"

namespace poreweave {
namespace {

Expression read_coefficient(const Entry& entry, Range range) {
  Expression field = entry.steady_field();
  if (field.is_constant()) (void)field.checked(Point{}, 0, range);
  return field;
}

Sorption read_isotherm(const Entry& table) {
  table.allow({"kd", "rate", "kf", "exponent", "kl", "capacity"});
  const auto only = [&](std::initializer_list<std::string_view> keys) {
    for (const Entry& member : table.members()) {
      if (std::ranges::count(keys, member.key()) == 0)
        member.fail(
            "sorption takes kd, with or without a rate; or kf and exponent; or kl and capacity");
    }
  };
  using enum Isotherm::Kind;
  Sorption sorption;
  if (table["kf"] || table["exponent"]) {
    only({"kf", "exponent"});
    sorption.coefficient = read_coefficient(table["kf"].in("*"), Range::non_negative);
    const double exponent = table["exponent"].number(Range::positive);
    if (exponent < 0.1 || exponent > 10)
      table["exponent"].fail(fmt::format("is {:g}, but must be from 0.1 to 10", exponent));
    if (exponent != 1) sorption.isotherm = {freundlich, exponent};
  } else if (table["kl"] || table["capacity"]) {
    only({"kl", "capacity"});
    sorption.isotherm = {langmuir, table["kl"].in("m3/kg|m3/mol").number(Range::positive)};
    sorption.coefficient = read_coefficient(table["capacity"].in("mol/kg|1"), Range::non_negative);
  } else {
    sorption.coefficient = read_coefficient(table["kd"].in("m3/kg"), Range::non_negative);
    if (table["rate"])
      sorption.rate = read_coefficient(table["rate"].in("1/s"), Range::non_negative);
  }
  return sorption;
}

std::optional<Sorption> read_sorption(const Entry& table) {
  const Entry factor = table["retardation"];
  if (factor && table["sorption"])
    factor.fail("it stands in place of sorption; remove one of them");
  if (table["sorption"]) return read_isotherm(table["sorption"]);
  if (!factor) return std::nullopt;
  const Expression retardation = read_coefficient(factor, Range::any);
  if (retardation.is_constant() && retardation() < 1)
    factor.fail(fmt::format("is {:g}, but must be 1 or more", retardation()));
  return Sorption{{}, {(retardation + -1).code(), factor.origin() + " - 1"}, false, {}};
}

Expression read_decay(const Entry& table) {
  if (table["decay"] && table["half_life"])
    table["half_life"].fail("it stands in place of decay; remove one of them");
  if (table["half_life"])
    return std::numbers::ln2 / read_coefficient(table["half_life"].in("s"), Range::positive);
  return table["decay"] ? read_coefficient(table["decay"].in("1/s"), Range::non_negative) : 0;
}

}  // namespace

Species read_species(const Entry& table, const Problem& problem) {
  table.allow({"diffusivity", "initial", "source", "exact", "sorption", "retardation", "decay",
               "half_life", "mobile", "charge", "molar_mass"});
  if (table.key() == "solid" || table.key() == "vtkGhostType" ||
      (problem.has_heads() && table.key() == "head") ||
      (problem.flow && (table.key() == "pressure" || table.key() == "velocity")))
    table.fail("the output has a field of that name; choose another");
  const bool mobile = table["mobile"].flag(true);
  const double molar_mass =
      table["molar_mass"] ? table["molar_mass"].in("kg/mol").number(Range::positive) : 0;
  if (molar_mass > 1 && !table["molar_mass"].quantity())
    table["molar_mass"].fail(fmt::format(
        "a plain number is in kg/mol; write \"{0:g} g/mol\", or \"{0:g} kg/mol\"", molar_mass));
  const auto amount = [&](const char* key) {
    return table[key].of_species(table.key(), molar_mass, problem.is_molar);
  };
  Species species{
      {table.name(), table.origin()},
      table["diffusivity"].in("m2/s").field(mobile ? std::nullopt : std::optional<Expression>(0)),
      amount("initial").in(concentration_units).formula(0),
      amount("source").in("mol/m3 s|kg/m3 s|1/s").field(0),
      {},
      read_sorption(table),
      read_decay(table),
      mobile,
      table["charge"].number(Range::any, 0),
      molar_mass};
  if (table["exact"]) species.exact = amount("exact").in(concentration_units).field();
  if (mobile) return species;
  if (species.sorption) table["mobile"].fail("a species that does not move cannot sorb");
  if (!species.diffusivity.is_zero())
    table["diffusivity"].note("it is not used, because the species does not move");
  species.diffusivity = 0;
  return species;
}

void check_sorption(const Entry& root, const Problem& problem) {
  if (std::ranges::none_of(problem.species, &Species::mobile))
    root["species"].fail("at least one must be mobile");
  const Network& network = problem.mechanism.network();
  for (int s = 0; s < network.species; ++s) {
    const Species& species = problem.species[problem.mechanism.species()[s]];
    for (int r = 0; r < network.equilibria.count && species.is_nonlinear(); ++r) {
      if (network.equilibria.coefficients[r][s] != 0)
        root["species"][species.name]["sorption"].fail(
            "a species in an equilibrium can have only a linear isotherm; write its sorption as an "
            "equilibrium too, with species that are not mobile");
    }
  }
  const Species* sorbing = problem.needs_density();
  const bool has_mesh = std::ranges::any_of(
      problem.subdomains, [](const SubdomainSettings& each) { return each.mesh() != nullptr; });
  for (const Entry& table : root["subdomain"].members()) {
    if (sorbing != nullptr && !table["bulk_density"] &&
        (!has_mesh || table["method"].is_word("fem")))
      table["bulk_density"].fail(
          fmt::format("is missing, and the sorption of \"{}\" needs that density; or give the "
                      "species a retardation",
                      sorbing->name));
  }
}

}  // namespace poreweave
