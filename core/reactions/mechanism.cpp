#include "core/reactions/mechanism.hpp"

#include <Eigen/LU>
#include <fmt/format.h>
#include <numeric>
#include <set>

#include "core/error.hpp"

namespace poreweave {
namespace {

using enum Reaction::Kind;

/// An instant reaction that draws on an equilibrium is solved with it, as one with this ln K.
constexpr double irreversible = 1500;

bool share_species(const Reaction& a, const Reaction& b) {
  return std::inner_product(a.coefficients.begin(), a.coefficients.end(), b.coefficients.begin(),
                            false, std::logical_or{}, std::logical_and{});
}

/// By reaction: whether it is an equilibrium, or instant and linked to one.
std::vector<bool> solved_as_equilibria(std::span<const Reaction> reactions) {
  std::vector<bool> as_equilibrium;
  for (const Reaction& reaction : reactions) as_equilibrium.push_back(reaction.kind == equilibrium);
  for (std::size_t round = 0; round < reactions.size(); ++round) {
    for (std::size_t a = 0; a < reactions.size(); ++a) {
      for (std::size_t b = 0; b < reactions.size() && reactions[a].kind == instant; ++b) {
        if (as_equilibrium[b] && share_species(reactions[a], reactions[b]))
          as_equilibrium[a] = true;
      }
    }
  }
  return as_equilibrium;
}

}  // namespace

Mechanism::Mechanism(std::span<const Reaction> reactions) {
  choose_species(reactions);
  const std::vector<bool> as_equilibrium = solved_as_equilibria(reactions);
  for (std::size_t k = 0; k < reactions.size(); ++k) {
    const Reaction& reaction = reactions[k];
    if (as_equilibrium[k]) {
      add_equilibrium(reaction,
                      reaction.kind == instant ? irreversible : std::log(reaction.constant));
    } else if (reaction.kind == instant) {
      add_row(reaction, network_.instant);
    }
  }
  add_laws(reactions, kinetic, network_.kinetic);
  add_laws(reactions, wall, network_.wall);
}

void Mechanism::choose_species(std::span<const Reaction> reactions) {
  std::set<std::size_t> named;
  for (const Reaction& reaction : reactions) {
    for (std::size_t s = 0; s < reaction.coefficients.size(); ++s) {
      if (reaction.coefficients[s] != 0 ||
          reaction.rate.uses_axis(first_species_slot + static_cast<int>(s)))
        named.insert(s);
    }
    if (named.size() > max_reacting_species)
      throw InputError(reaction.origin,
                       fmt::format("at most {} species can react", max_reacting_species));
  }
  species_.assign(named.begin(), named.end());
  network_.species = static_cast<int>(species_.size());
}

void Mechanism::add_row(const Reaction& reaction, Stoichiometry& to) const {
  if (to.count == max_reactions)
    throw InputError(
        reaction.origin,
        fmt::format("a case can have at most {} reactions of each kind", max_reactions));
  for (int s = 0; s < network_.species; ++s)
    to.coefficients[to.count][s] = reaction.coefficients[species_[s]];
  ++to.count;
}

void Mechanism::add_equilibrium(const Reaction& reaction, double log_constant) {
  Stoichiometry& rows = network_.equilibria;
  add_row(reaction, rows);
  network_.log_constants[rows.count - 1] = log_constant;
  const Eigen::MatrixXd matrix =
      Eigen::MatrixXd::Map(rows.coefficients[0], max_reacting_species, rows.count);
  if (Eigen::FullPivLU<Eigen::MatrixXd>(matrix).setThreshold(1e-9).rank() < rows.count) {
    throw InputError(reaction.origin,
                     "it is a sum of the equilibria before it, which already fix its constant; "
                     "remove one of them");
  }
}

void Mechanism::add_laws(std::span<const Reaction> reactions, Reaction::Kind kind, RateLaws& laws) {
  std::uint32_t read = network_.has_fast() ? ~0U : 0;
  std::uint32_t changed = 0;
  laws.first_instruction[0] = static_cast<int>(code_.size());
  for (const Reaction& reaction : reactions) {
    if (reaction.kind != kind) continue;
    add_row(reaction, laws);
    if (kind == wall) network_.molar_volumes[laws.count - 1] = reaction.molar_volume;
    for (int s = 0; s < network_.species; ++s)
      changed |= laws.coefficients[laws.count - 1][s] != 0 ? 1U << s : 0;
    for (Instruction instruction : reaction.rate.code()) {
      if (instruction.op == Op::time) {  // lanes have times of their own
        instruction = {Op::space, time_slot};
      } else if (instruction.op == Op::space && instruction.slot >= first_species_slot) {
        const auto s =
            std::ranges::find(species_, instruction.slot - first_species_slot) - species_.begin();
        instruction.slot = first_species_slot + static_cast<int>(s);
        read |= 1U << s;
      } else if (instruction.op == Op::space) {
        network_.uses_place = true;
      }
      code_.push_back(instruction);
    }
    laws.first_instruction[laws.count] = static_cast<int>(code_.size());
  }
  laws.jacobian_species = read & changed;
}

bool Mechanism::moves_walls() const {
  return std::ranges::any_of(network_.molar_volumes, [](double volume) { return volume != 0; });
}

}  // namespace poreweave
