#include <charconv>
#include <fmt/format.h>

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
    if (!(count >= 1e-6) || count > 1e6) entry_.fail("a coefficient must be from 1e-6 to 1e6");
    skip(" \t*");
    return count;
  }

  const Entry& entry_;
  std::string_view text_;
  const std::vector<std::string>& names_;
};

std::vector<double> read_equation(const Entry& entry, const std::vector<std::string>& names) {
  const std::string text = entry.setting();
  for (const std::string_view arrow : {"<=>", "<->", "->", "=>", "⇌", "→", "="}) {
    const std::size_t at = text.find(arrow);
    if (at == std::string::npos) continue;
    std::vector<double> coefficients(names.size());
    SideReader(entry, std::string_view(text).substr(0, at), names).add_to(coefficients, -1);
    SideReader(entry, std::string_view(text).substr(at + arrow.size()), names)
        .add_to(coefficients, 1);
    return coefficients;
  }
  entry.fail("it needs an arrow, as in \"A + 2 B -> C\" or \"C <=> A + B\"");
}

Reaction read_reaction(const Entry& table, const std::vector<std::string>& names) {
  table.allow({"equation", "rate", "equilibrium", "on", "molar_volume"});
  using enum Reaction::Kind;
  Reaction reaction{table["equation"].origin(), kinetic, read_equation(table["equation"], names)};
  const Entry rate = table["rate"];
  if (static_cast<bool>(rate) == static_cast<bool>(table["equilibrium"]))
    table.fail("it takes either a rate or an equilibrium");
  if (table["equilibrium"]) {
    reaction.kind = equilibrium;
    reaction.constant = table["equilibrium"].in("*").number(Range::positive);
  } else if (rate.is_word("instant")) {
    reaction.kind = instant;
    if (std::ranges::min(reaction.coefficients) >= 0)
      rate.fail("an instant reaction must use something up, or it would never end");
  } else {
    reaction.rate = rate.in("*").field(std::nullopt, names);
  }
  if (table["on"].choice<int>({"fluid", "solid"}, 0) == 1) {
    if (reaction.kind != kinetic)
      table["on"].fail(
          "a reaction on the solid needs a rate law; a fast one is held back by diffusion, so a "
          "large constant will do");
    reaction.kind = wall;
    reaction.molar_volume = table["molar_volume"].in("m3/mol|m3/kg").number(Range::any, 0);
  } else if (table["molar_volume"]) {
    table["molar_volume"].fail("it has a meaning only beside on = \"solid\"");
  }
  if (std::ranges::count(reaction.coefficients, 0) == std::ssize(names) &&
      reaction.molar_volume == 0)
    table["equation"].fail("it changes nothing");
  return reaction;
}

}  // namespace

Mechanism read_reactions(const Entry& tables, const Problem& problem) {
  if (!tables) return {};
  if (tables.is_table()) tables.fail("write it as [[reaction]], with two brackets");
  std::vector<std::string> names;
  for (const Species& species : problem.species) names.push_back(species.name);
  std::vector<Reaction> reactions;
  for (const Entry& table : tables.items(0, 4UL * max_reactions))
    reactions.push_back(read_reaction(table, names));
  return Mechanism(reactions);
}

}  // namespace poreweave
