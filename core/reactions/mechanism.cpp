#include "core/reactions/mechanism.hpp"

#include <Eigen/LU>
#include <fmt/format.h>
#include <numeric>
#include <optional>
#include <set>

#include "core/error.hpp"
#include "core/expression/interval.hpp"
#include "core/tolerances.hpp"

namespace poreweave {
namespace {

using enum Reaction::Kind;

/// An instant reaction that draws on an equilibrium is solved with it, as one with this ln K.
constexpr double irreversible_log_k = 1500;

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

/// Whether the code is a polynomial in the species. Any constant power of 1 or more counts.
bool is_polynomial(std::span<const Instruction> code) {
  std::vector<bool> varies;  // by place on the stack
  for (std::size_t k = 0; k < code.size(); ++k) {
    const Op op = code[k].op;
    const auto arguments = varies.end() - arity(op);
    const bool any = std::find(arguments, varies.end(), true) != varies.end();
    const bool keeps_it =
        op == Op::add || op == Op::subtract || op == Op::multiply || op == Op::negate ||
        op == Op::square || (op == Op::divide && !varies.back()) ||
        (op == Op::pow && code[k - 1].op == Op::constant && code[k - 1].value >= 1);
    if (any && !keeps_it) return false;
    varies.erase(arguments, varies.end());
    varies.push_back(any || (op == Op::space && code[k].slot >= first_species_slot));
  }
  return true;
}

std::optional<Monomial> as_monomial(std::span<const Instruction> code) {
  std::vector<Monomial> stack;
  for (const auto& [op, slot, value, table] : code) {
    if (op == Op::constant) {
      stack.push_back({value});
    } else if (op == Op::space && slot >= first_species_slot) {
      stack.push_back({1, 1U << (slot - first_species_slot)});
    } else if (op == Op::multiply || op == Op::square) {
      const Monomial other = stack.back();
      if (op == Op::multiply) stack.pop_back();
      Monomial& own = stack.back();
      if (((own.squared & other.species) | (own.species & other.squared)) != 0) return std::nullopt;
      own = {own.factor * other.factor, own.species | other.species,
             own.squared | other.squared | (own.species & other.species)};
    } else {
      return std::nullopt;
    }
  }
  return stack.at(0);
}

bool vanishes_with_reactants(std::span<const Instruction> code, std::span<const double> row) {
  constexpr double large = 1e20;  // beyond any input, but finite, so that products stay numbers
  for (std::size_t s = 0; s < row.size(); ++s) {
    std::vector<Interval> slots(first_species_slot + row.size(), {0, large});
    std::fill_n(slots.begin(), time_slot, Interval{-large, large});
    slots[first_species_slot + s] = {0, 0};
    const Interval rate = enclose(code, slots, {});
    if ((row[s] < 0 && !(rate.high <= 0)) || (row[s] > 0 && !(rate.low >= 0))) return false;
  }
  return true;
}

}  // namespace

double Reaction::net_moles() const { return std::reduce(coefficients.begin(), coefficients.end()); }

Mechanism::Mechanism(std::vector<Reaction> reactions, Activities activities)
    : reactions_(std::move(reactions)), activities_(std::move(activities)) {
  choose_species();
  const std::vector<bool> as_equilibrium = solved_as_equilibria(reactions_);
  for (std::size_t k = 0; k < reactions_.size(); ++k) {
    const Reaction& reaction = reactions_[k];
    if (as_equilibrium[k]) {
      add_equilibrium(reaction,
                      reaction.kind == instant ? irreversible_log_k : std::log(reaction.constant));
    } else if (reaction.kind == instant) {
      add_row(reaction, network_.instant);
    }
  }
  add_laws(kinetic, network_.kinetic);
  add_laws(wall, network_.wall);
}

void Mechanism::choose_species() {
  std::set<std::size_t> named;
  for (const Reaction& reaction : reactions_) {
    for (std::size_t s = 0; s < reaction.coefficients.size(); ++s) {
      if (reaction.coefficients[s] != 0 ||
          (reaction.kind == equilibrium && activities_.is_ion(s)) ||
          reaction.rate.uses_axis(first_species_slot + static_cast<int>(s)))
        named.insert(s);
    }
    if (named.size() > max_reacting_species)
      throw InputError(reaction.origin,
                       fmt::format("at most {} species can react", max_reacting_species));
  }
  species_.assign(named.begin(), named.end());
  network_.species = static_cast<int>(species_.size());
  network_.has_activities = activities_.davies;
  for (int s = 0; s < network_.species && activities_.davies; ++s) {
    if (!activities_.dissolved[species_[s]]) continue;
    network_.dissolved_species |= 1U << s;
    network_.charges[s] = activities_.charges[species_[s]];
  }
}

int Mechanism::register_mineral(const std::string& mineral) {
  if (mineral.empty()) return -1;
  if (std::ranges::count(minerals_, mineral) == 0) minerals_.push_back(mineral);
  return static_cast<int>(std::ranges::find(minerals_, mineral) - minerals_.begin());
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
  network_.inverse_constants[rows.count - 1] = std::exp(-log_constant);
  // The polynomial form multiplies 1/K by powers of concentrations, which must not overflow.
  constexpr double largest_log_constant = 300;
  constexpr double largest_power = 16;
  if (std::abs(log_constant) > largest_log_constant) network_.has_polynomial_equilibria = false;
  for (int s = 0; s < network_.species; ++s) {
    const double coefficient = rows.coefficients[rows.count - 1][s];
    if (coefficient == 0) continue;
    if (coefficient != std::round(coefficient) || std::abs(coefficient) > largest_power)
      network_.has_polynomial_equilibria = false;
    network_.shared_species |= network_.equilibrium_species & 1U << s;
    network_.equilibrium_species |= 1U << s;
  }
  const Eigen::MatrixXd matrix =
      Eigen::MatrixXd::Map(rows.coefficients[0], max_reacting_species, rows.count);
  if (Eigen::FullPivLU<Eigen::MatrixXd>(matrix).setThreshold(rounding_margin).rank() < rows.count) {
    throw InputError(reaction.origin,
                     "it is a sum of the equilibria before it, which already fix its constant; "
                     "remove one of them");
  }
}

void Mechanism::add_laws(Reaction::Kind kind, RateLaws& laws) {
  laws.first_instruction[0] = static_cast<int>(code_.size());
  for (const Reaction& reaction : reactions_) {
    if (reaction.kind != kind) continue;
    const int r = laws.count;
    add_row(reaction, laws);
    if (kind == wall) {
      network_.molar_volumes[r] = reaction.molar_volume;
      network_.minerals[r] = register_mineral(reaction.mineral);
      network_.has_minerals = !minerals_.empty();
    }
    std::uint32_t changed = 0;
    for (int s = 0; s < network_.species; ++s)
      changed |= laws.coefficients[r][s] != 0 ? 1U << s : 0;
    laws.changed_species |= changed;
    for (Instruction instruction : reaction.rate.code()) {
      if (instruction.op == Op::time) {  // each lane has its own time
        instruction = {Op::space, time_slot};
        network_.uses_time = true;
      } else if (instruction.op == Op::space && instruction.slot >= first_species_slot) {
        const auto s =
            std::ranges::find(species_, instruction.slot - first_species_slot) - species_.begin();
        instruction.slot = first_species_slot + static_cast<int>(s);
        laws.read_species |= 1U << s;
      } else if (instruction.op == Op::space) {
        network_.uses_place = true;
      }
      code_.push_back(instruction);
    }
    laws.first_instruction[laws.count] = static_cast<int>(code_.size());
    const auto code = std::span(code_).subspan(laws.first_instruction[r]);
    const std::optional<Monomial> monomial = as_monomial(code);
    laws.monomials[r] = monomial.value_or(Monomial{});
    laws.interpreted |= monomial ? 0 : 1U << r;
    if (!is_polynomial(code) ||
        !vanishes_with_reactants(code, std::span(laws.coefficients[r]).first(species_.size()))) {
      laws.guarded |= 1U << r;
      laws.stopping_species |= changed;
    }
  }
  laws.jacobian_species = (network_.has_fast() ? ~0U : laws.read_species) & laws.changed_species;
}

bool Mechanism::moves_walls() const {
  return std::ranges::any_of(network_.molar_volumes, [](double volume) { return volume != 0; });
}

}  // namespace poreweave
