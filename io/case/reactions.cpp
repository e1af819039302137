#include <charconv>
#include <fmt/format.h>
#include <numeric>

#include "core/reactions/davies.hpp"
#include "io/case/sections.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// Reads "A + 2 B". Names may hold digits and signs themselves, so the longest that fits is taken.
class SideReader {
 public:
  SideReader(const Entry& entry, std::string_view text, const std::vector<std::string>& names)
      : entry_(entry), text_(text), names_(names) {}

  void add_to(std::vector<double>& coefficients, double sign) {
    skip(" \t");
    if (text_.empty() || text_.substr(0, text_.find_last_not_of(" \t") + 1) == "0") return;
    for (;;) {
      const double count = name_here() ? 1 : coefficient();
      const std::optional<std::size_t> species = name_here();
      if (!species) {
        const std::string_view word = text_.substr(0, text_.find_first_of(" \t"));
        entry_.fail(word.empty()
                        ? "a species is missing from it"
                        : fmt::format("unknown species \"{}\"; {}", word, advice(word, names_)));
      }
      coefficients[*species] += sign * count;
      text_.remove_prefix(names_[*species].size());
      skip(" \t");
      if (text_.empty()) return;
      if (text_[0] != '+') entry_.fail(fmt::format("expected + before \"{}\"", text_));
      text_.remove_prefix(1);
      skip(" \t");
    }
  }

 private:
  void skip(const char* letters) {
    text_.remove_prefix(std::min(text_.find_first_not_of(letters), text_.size()));
  }

  [[nodiscard]] std::optional<std::size_t> name_here() const {
    std::optional<std::size_t> best;
    for (std::size_t s = 0; s < names_.size(); ++s) {
      const std::size_t length = names_[s].size();
      const bool fits = text_.starts_with(names_[s]) &&
                        (length == text_.size() || text_.find_first_of(" \t+", length) == length);
      if (fits && (!best || length > names_[*best].size())) best = s;
    }
    return best;
  }

  std::optional<double> number() {
    double value = 0;
    if (text_.empty() ||
        (std::isdigit(static_cast<unsigned char>(text_[0])) == 0 && text_[0] != '.'))
      return std::nullopt;
    const char* end =
        std::from_chars(text_.data(), text_.data() + text_.size(), value, std::chars_format::fixed)
            .ptr;
    text_.remove_prefix(end - text_.data());
    return value;
  }

  double coefficient() {
    double count = number().value_or(1);
    if (text_.starts_with('/')) {
      text_.remove_prefix(1);
      count /= number().value_or(0);
    }
    // The range also refuses 0, and the infinity of a fraction without a denominator.
    constexpr double least_coefficient = 1e-6;
    constexpr double greatest_coefficient = 1e6;
    if (!(count >= least_coefficient) || count > greatest_coefficient)
      entry_.fail("a coefficient must be from 1e-6 to 1e6");
    skip(" \t*");
    return count;
  }

  const Entry& entry_;
  std::string_view text_;
  const std::vector<std::string>& names_;
};

/// An equation's coefficients, by species. H2O may stand in it, as in published tables, and is left
/// out since its activity is 1.
std::vector<double> read_equation(const Entry& entry, std::vector<std::string> names) {
  const std::string text = entry.setting();
  const std::size_t species = names.size();
  if (std::ranges::count(names, "H2O") == 0) names.emplace_back("H2O");
  for (const std::string_view arrow : {"<=>", "<->", "->", "=>", "⇌", "→", "="}) {
    const std::size_t at = text.find(arrow);
    if (at == std::string::npos) continue;
    std::vector<double> coefficients(names.size());
    SideReader(entry, std::string_view(text).substr(0, at), names).add_to(coefficients, -1);
    SideReader(entry, std::string_view(text).substr(at + arrow.size()), names)
        .add_to(coefficients, 1);
    coefficients.resize(species);
    return coefficients;
  }
  entry.fail("it needs an arrow, as in \"A + 2 B -> C\" or \"C <=> A + B\"");
}

double read_log_k(const Entry& table) {
  const double value = table["log_k"].number(Range::any);
  constexpr double largest_log_k = 250;  // leaves room in a double for the factor to mol/m³
  if (std::abs(value) > largest_log_k) table["log_k"].fail("must be from -250 to 250");
  return value;
}

Expression read_rate(const Entry& table, std::vector<std::string> names,
                     const Activities& activities, const Reaction& reaction) {
  const std::size_t species = names.size();
  std::vector<Expression> meanings;
  for (std::size_t s = 0; s < species; ++s) {
    names.push_back("a(" + names[s] + ")");
    meanings.push_back(activities.activity(s));
  }
  if (table["log_k"]) {
    names.emplace_back("saturation");
    meanings.push_back(activities.saturation(reaction.coefficients, read_log_k(table)));
  }
  const Expression law = table["rate"].in("*").formula(std::nullopt, names);
  if (table["log_k"] && !law.uses_axis(first_species_slot + static_cast<int>(2 * species)))
    table["log_k"].note("it is not used, because the rate does not name saturation");
  return substituted(law, species, meanings);
}

/// The equilibrium constant for concentrations in mol/m³, from `equilibrium` or from `log_k`.
double read_constant(const Entry& table, const Reaction& reaction) {
  if (table["equilibrium"]) return read_equilibrium(table, reaction);
  const double constant =
      std::pow(10, read_log_k(table)) * std::pow(standard_concentration, reaction.net_moles());
  if (!std::isnormal(constant)) table["log_k"].fail("its constant is out of range in mol/m3");
  return constant;
}

void read_place(const Entry& table, Reaction& reaction) {
  const Entry on = table["on"];
  if (!on || on.is_word("fluid")) {
    if (table["molar_volume"])
      table["molar_volume"].fail("it has a meaning only beside on = \"solid\"");
    return;
  }
  if (reaction.kind != Reaction::Kind::kinetic)
    on.fail(
        "a reaction on the solid needs a rate law; a fast one is held back by diffusion, so a "
        "large constant will do");
  reaction.kind = Reaction::Kind::wall;
  if (!on.is_word("solid")) reaction.mineral = on.setting();
  if (!on.is_word("solid") && reaction.mineral.empty())
    on.fail("it takes \"fluid\", \"solid\" or a mineral's name");
  reaction.molar_volume = table["molar_volume"].in("m3/mol|m3/kg").number(Range::any, 0);
}

Reaction read_reaction(const Entry& table, const std::vector<std::string>& names,
                       const Activities& activities) {
  table.allow({"equation", "rate", "equilibrium", "log_k", "on", "molar_volume"});
  using enum Reaction::Kind;
  Reaction reaction{table["equation"].origin(), kinetic, read_equation(table["equation"], names)};
  const Entry rate = table["rate"];
  if (table["log_k"] && (table["equilibrium"] || rate.is_word("instant")))
    table["log_k"].fail(
        "it stands in place of an equilibrium, or beside a rate law; remove one of them");
  if (rate ? static_cast<bool>(table["equilibrium"]) : !table["equilibrium"] && !table["log_k"])
    table.fail("it takes either a rate or an equilibrium, which may be given as log_k");
  if (!rate) {
    reaction.kind = equilibrium;
    reaction.constant = read_constant(table, reaction);
  } else if (rate.is_word("instant")) {
    reaction.kind = instant;
    if (std::ranges::min(reaction.coefficients) >= 0)
      rate.fail("an instant reaction must use something up, or it would never end");
    if (const std::string text = table["equation"].text();
        text.find('<') != std::string::npos || text.find("⇌") != std::string::npos)
      rate.note(
          "an instant reaction runs one way, from left to right, until a reactant is gone; for "
          "both ways give an equilibrium");
  } else {
    reaction.rate = read_rate(table, names, activities, reaction);
  }
  read_place(table, reaction);
  if (std::ranges::count(reaction.coefficients, 0) == std::ssize(names) &&
      reaction.molar_volume == 0)
    table["equation"].fail("it changes nothing");
  const double charge = std::inner_product(activities.charges.begin(), activities.charges.end(),
                                           reaction.coefficients.begin(), 0.0);
  constexpr double neutral = 1e-6;  // elementary charges; coefficients may be rounded fractions
  if (std::abs(charge) > neutral)
    table["equation"].note(
        fmt::format("it makes a charge of {:+g}; has each of its ions a charge?", charge));
  return reaction;
}

}  // namespace

bool counts_moles(const Entry& root) {
  if (root["phreeqc"] || root["chemistry"]["activity"].is_word("davies")) return true;
  return root["reaction"].is_array() &&
         std::ranges::any_of(root["reaction"].items(0, 4UL * max_reactions),
                             [](const Entry& table) { return table.is_table() && table["log_k"]; });
}

void read_chemistry(const Entry& root, Problem& problem) {
  const Entry tables = root["reaction"];
  root["chemistry"].allow({"activity"});
  const Entry model = root["chemistry"]["activity"];
  Activities activities{model.choice<int>({"ideal", "davies"}, 0) == 1};
  std::vector<std::string> names;
  for (const Species& species : problem.species) {
    names.push_back(species.name);
    activities.charges.push_back(species.charge);
    activities.dissolved.push_back(species.mobile);
  }
  if (activities.davies && std::ranges::count(activities.charges, 0) == std::ssize(names))
    model.fail("Davies' activities need the ions' charges; give each its charge");
  constexpr double least_proton_activity = 1e-20;  // so the pH is 20 where there is no H+
  for (std::size_t s = 0; s < names.size() && !problem.phreeqc; ++s) {
    const bool is_proton =
        (names[s] == "H" || names[s] == "H+") && (problem.is_molar || activities.charges[s] == 1);
    if (is_proton && std::ranges::count(names, "pH") == 0 && problem.derived.empty())
      problem.derived.push_back(
          {"pH", -1 * Expression::apply(Op::log10,
                                        {Expression::apply(Op::max, {activities.activity(s),
                                                                     least_proton_activity})})});
  }
  if (!tables) return;
  if (tables.is_table()) tables.fail("write it as [[reaction]], with two brackets");
  std::vector<Reaction> reactions;
  for (const Entry& table : tables.items(0, 4UL * max_reactions))
    reactions.push_back(read_reaction(table, names, activities));
  problem.mechanism = Mechanism(std::move(reactions), std::move(activities));
}

}  // namespace poreweave
