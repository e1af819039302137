// Rates and equilibrium constants that could be read in two ways. The reader chooses one way, and
// tells the user which.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/assert.hpp"
#include "core/tolerances.hpp"
#include "io/case/sections.hpp"

namespace poreweave {
namespace {

/// The units in which the case gives the concentrations of a reaction's species.
std::vector<Quantity> units_in(const Entry& table, const Reaction& reaction,
                               const Problem& problem) {
  std::vector<Quantity> all;
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const std::vector<Quantity>& own = table.units_of(problem.species[s].name);
    if (reaction.coefficients[s] != 0) all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

/// log10 of the reaction quotient of the initial water. It is NaN unless each of the reaction's
/// species starts with one positive value.
double log_initial_quotient(const Reaction& reaction, const Problem& problem) {
  double sum = 0;
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const Expression& initial = problem.species[s].initial;
    if (reaction.coefficients[s] == 0) continue;
    if (!initial.is_constant() || !(initial() > 0)) return NAN;
    sum += reaction.coefficients[s] * std::log10(initial());
  }
  return sum;
}

/// A `rate` with the unit of a rate constant becomes the law of mass action. Any other is kept.
Expression with_mass_action(const Entry& table, const Reaction& reaction, const Problem& problem) {
  const Entry rate = table["rate"];
  std::vector<std::string> names;
  for (const Species& species : problem.species) names.push_back(species.name);
  const std::optional<Quantity> given = rate.quantity(names);
  if (!given) return reaction.rate;
  std::vector<std::string> reactants;
  Expression law = reaction.rate;
  double order = 0;
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const double power = -reaction.coefficients[s];
    if (power <= 0) continue;
    order += power;
    reactants.push_back(power == 1 ? fmt::format("[{}]", names[s])
                                   : fmt::format("[{}]^{:g}", names[s], power));
    const Expression value({{Op::space, first_species_slot + static_cast<int>(s)}}, rate.origin());
    law = law * (power == 1 ? value : Expression::apply(Op::pow, {value, power}));
  }
  if (order == 0) return reaction.rate;
  // A constant of order n has the unit (amount/m³)^(1 - n)/s, and on a wall a metre more.
  const auto [metres, seconds, kilograms, moles] = given->powers;
  const int its_order = 1 - kilograms - moles;
  if (its_order == 0) return reaction.rate;
  const std::string written = fmt::format("k*{}", fmt::join(reactants, "*"));
  const bool fits = seconds == -1 && its_order == order &&
                    metres == 3 * (its_order - 1) + (reaction.kind == Reaction::Kind::wall ? 1 : 0);
  // Where concentrations are plain numbers, 1/s may be a rate of zero order.
  if (!fits || (its_order == 1 && units_in(table, reaction, problem).empty())) {
    rate.note(
        fmt::format("its unit is that of a rate constant, but it is the whole rate, of zero order; "
                    "for mass action write \"{}\", with k under [constants]",
                    written));
    return reaction.rate;
  }
  rate.note(fmt::format(
      "its unit is that of a rate constant k, so the rate is taken as \"{}\"; write that, "
      "or give a rate of zero order a unit like mM/d",
      written));
  return {law.code(), rate.origin()};
}

/// The equilibrium constant for concentrations in mol/m³. A plain number is taken for mol/L only if
/// the concentrations are given in M, and the initial water is at equilibrium with it in M.
double constant_in_si(const Entry& table, const Reaction& reaction, const Problem& problem) {
  const Entry entry = table["equilibrium"];
  const double constant = reaction.constant;
  const double order = reaction.net_moles();
  if (entry.quantity() || order == 0) return constant;
  const std::vector<Quantity> units = units_in(table, reaction, problem);
  const auto is_molar = [](const Quantity& each) {
    return each.powers[3] == 1 && std::abs(each.unit / 1e3 - 1) < rounding_margin;
  };
  if (std::ranges::none_of(units, is_molar)) return constant;
  // Plain numbers are SI, and only the initial water can show that this one is not.
  const double molar = constant * std::pow(1e3, order);
  if (!(std::abs(log_initial_quotient(reaction, problem) - std::log10(molar)) <
        std::abs(order) / 2))
    return constant;
  entry.note(
      fmt::format("it has no unit, and the initial water is at equilibrium with \"{:g} M^{:g}\", "
                  "so it is taken "
                  "as that; write its unit, or give log_k",
                  constant, order));
  return molar;
}

/// Warns of masses that react with moles, and of a plain constant beside units that are not SI.
void warn_of_ambiguous_units(const Entry& root, const Problem& problem) {
  const std::vector<Reaction>& reactions = problem.mechanism.reactions();
  for (std::size_t r = 0; r < reactions.size(); ++r) {
    const Entry table = root["reaction"].items(reactions.size(), reactions.size())[r];
    std::vector<std::string> by_mass;
    std::vector<std::string> by_amount;
    for (std::size_t s = 0; s < problem.species.size(); ++s) {
      const Species& species = problem.species[s];
      const std::vector<Quantity>& units = root.units_of(species.name);
      const auto has = [&](int base) {
        return std::ranges::any_of(units,
                                   [&](const Quantity& each) { return each.powers[base] == 1; });
      };
      if (reactions[r].coefficients[s] == 0) continue;
      if (has(2) && species.molar_mass == 0) by_mass.push_back(species.name);
      if (has(3) || (has(2) && species.molar_mass > 0)) by_amount.push_back(species.name);
    }
    if (!by_mass.empty() && !by_amount.empty()) {
      table["equation"].note(
          fmt::format("{0} is in kg/m3 and {1} in mol/m3, so a kilogram reacts as a mole does, "
                      "which is likely wrong; give {0} a molar_mass",
                      fmt::join(by_mass, ", "), fmt::join(by_amount, ", ")));
    }
    const Entry constant = table["equilibrium"];
    const double order = reactions[r].net_moles();
    const auto is_not_si = [](const Quantity& each) {
      return each.powers[1] == 0 && std::abs(each.unit - 1) > rounding_margin;
    };
    if (constant && !constant.quantity() && order != 0 &&
        constant.in("*").number(Range::any) == reactions[r].constant &&
        std::ranges::any_of(units_in(table, reactions[r], problem), is_not_si)) {
      constant.note(
          fmt::format("it has no unit, so it is taken for concentrations in mol/m3 or kg/m3, which "
                      "are not those given; "
                      "write its unit, as \"{:g} M^{:g}\" if it is molar, or give log_k",
                      reactions[r].constant, order));
    }
  }
}

}  // namespace

double read_equilibrium(const Entry& table, const Reaction& reaction) {
  const Entry entry = table["equilibrium"].in("*");
  const double constant = entry.number(Range::positive);
  const double order = reaction.net_moles();
  if (const std::optional<Quantity> given = entry.quantity();
      given && given->powers[0] != -3 * order)
    entry.note(fmt::format("its unit should be a concentration to the power {:g}", order));
  return constant;
}

void interpret_reaction_units(const Entry& root, Problem& problem) {
  PW_ASSERT(!problem.boundaries.empty());
  std::vector<Reaction> reactions = problem.mechanism.reactions();
  if (reactions.empty()) return;
  const std::vector<Entry> tables = root["reaction"].items(reactions.size(), reactions.size());
  for (std::size_t r = 0; r < reactions.size(); ++r) {
    Reaction& reaction = reactions[r];
    if (tables[r]["equilibrium"]) {
      reaction.constant = constant_in_si(tables[r], reaction, problem);
    } else if (tables[r]["rate"] && reaction.kind != Reaction::Kind::instant) {
      reaction.rate = with_mass_action(tables[r], reaction, problem);
    }
  }
  // The species and the minerals keep their numbers, by which the subdomains already know them.
  problem.mechanism = Mechanism(std::move(reactions), problem.mechanism.activities());
  warn_of_ambiguous_units(root, problem);
}

}  // namespace poreweave
