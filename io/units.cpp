#include "io/units.hpp"

#include <charconv>
#include <cmath>
#include <fmt/format.h>
#include <map>
#include <regex>
#include <sstream>

#include "core/error.hpp"
#include "core/problem/upscaled.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

using Units = std::map<std::string, Quantity, std::less<>>;

constexpr std::array length{1, 0, 0, 0};
constexpr std::array duration{0, 1, 0, 0};
constexpr std::array volume{3, 0, 0, 0};
constexpr std::array pressure{-1, -2, 1, 0};
constexpr double day = 86400;
constexpr double gallon = 3.785411784e-3;  // the US's

/// Each entry has a unit's spellings, parted by spaces.
Units spelt(std::initializer_list<std::pair<const char*, Quantity>> entries) {
  Units units;
  for (const auto& [spellings, unit] : entries) {
    std::istringstream words(spellings);
    for (std::string word; words >> word;) units[word] = unit;
  }
  return units;
}

std::optional<Quantity> with_prefix(std::string_view name, const Units& prefixes,
                                    const Units& units) {
  for (const auto& [prefix, factor] : prefixes) {
    const auto found =
        name.starts_with(prefix) ? units.find(name.substr(prefix.size())) : units.end();
    if (found != units.end())
      return Quantity{factor.value * found->second.value, found->second.powers};
  }
  const auto found = units.find(name);
  return found != units.end() ? std::optional(found->second) : std::nullopt;
}

std::optional<Quantity> symbol_named(std::string_view name) {
  static const Units plain = spelt({{"1", {}},
                                    {"%", {0.01}},
                                    {"h", {3600, duration}},
                                    {"d", {day, duration}},
                                    {"a y", {365.25 * day, duration}},
                                    {"md", {millidarcy, {2, 0, 0, 0}}},
                                    {"cp", {1e-3, {-1, -1, 1, 0}}}});
  static const Units prefixed = spelt({{"m", {1, length}},
                                       {"s", {1, duration}},
                                       {"g", {1e-3, {0, 0, 1, 0}}},
                                       {"mol", {1, {0, 0, 0, 1}}},
                                       {"L l", {1e-3, volume}},
                                       {"M", {1e3, {-3, 0, 0, 1}}},
                                       {"N", {1, {1, -2, 1, 0}}},
                                       {"Pa", {1, pressure}},
                                       {"bar", {1e5, pressure}},
                                       {"P", {0.1, {-1, -1, 1, 0}}},
                                       {"D Darcy darcy", {1e3 * millidarcy, {2, 0, 0, 0}}}});
  static const Units prefixes = spelt({{"p", {1e-12}},
                                       {"n", {1e-9}},
                                       {"u", {1e-6}},
                                       {"m", {1e-3}},
                                       {"c", {1e-2}},
                                       {"d", {0.1}},
                                       {"h", {1e2}},
                                       {"k", {1e3}},
                                       {"M", {1e6}},
                                       {"G", {1e9}}});
  const auto found = plain.find(name);
  return found != plain.end() ? found->second : with_prefix(name, prefixes, prefixed);
}

/// A unit that is spelt out, in any letter case, in the singular or the plural.
std::optional<Quantity> word_named(std::string_view name) {
  static const Units words = spelt({{"meter metre", {1, length}},
                                    {"micron", {1e-6, length}},
                                    {"ft foot feet", {0.3048, length}},
                                    {"in inch inches", {0.0254, length}},
                                    {"sec second", {1, duration}},
                                    {"min minute", {60, duration}},
                                    {"hr hour", {3600, duration}},
                                    {"day", {day, duration}},
                                    {"wk week", {7 * day, duration}},
                                    {"month", {365.25 * day / 12, duration}},
                                    {"yr year", {365.25 * day, duration}},
                                    {"gram", {1e-3, {0, 0, 1, 0}}},
                                    {"mole", {1, {0, 0, 0, 1}}},
                                    {"molar", {1e3, {-3, 0, 0, 1}}},
                                    {"liter litre", {1e-3, volume}},
                                    {"cc", {1e-6, volume}},
                                    {"gal gallon", {gallon, volume}},
                                    {"gpm", {gallon / 60, {3, -1, 0, 0}}},
                                    {"pascal", {1, pressure}},
                                    {"bar", {1e5, pressure}},
                                    {"atm", {101325, pressure}},
                                    {"psi", {6894.757293168, pressure}},
                                    {"poise", {0.1, {-1, -1, 1, 0}}},
                                    {"darcy darcies", {1e3 * millidarcy, {2, 0, 0, 0}}},
                                    {"percent", {0.01}}});
  static const Units prefixes = spelt(
      {{"nano", {1e-9}}, {"micro", {1e-6}}, {"milli", {1e-3}}, {"centi", {1e-2}}, {"kilo", {1e3}}});
  const std::string word = lower_case(name);
  const std::optional<Quantity> found = with_prefix(word, prefixes, words);
  return found || !word.ends_with('s')
             ? found
             : with_prefix(word.substr(0, word.size() - 1), prefixes, words);
}

std::optional<Quantity> unit_named(std::string_view name) {
  const std::optional<Quantity> symbol = symbol_named(name);
  return symbol ? symbol : word_named(name);
}

/// "m⁻³" becomes "m^-3".
std::string plain_powers(std::string text) {
  constexpr std::array raised{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹", "⁻"};
  for (std::size_t k = 0; k < raised.size(); ++k)
    text = replaced(text, raised[k], fmt::format("^{}\x01", "0123456789-"[k]));
  return replaced(replaced(text, "\x01^", ""), "\x01", "");
}

/// Every factor after a slash divides, as in "mol/m2 s".
Quantity parse_unit(std::string text, const std::string& origin) {
  text = replaced(replaced(replaced(' ' + text, "µ", "u"), "μ", "u"), " per ", " /");
  static const std::regex factor(
      R"([ *.(]*(/?)[ (]*(1|%|[A-Za-z]+)(?:(?:\^[({]?)?([-+]?[0-9])(?![0-9]))?[ )}]*)");
  Quantity unit;
  int sense = 1;
  for (std::smatch part; !text.empty(); text = part.suffix()) {
    const bool matched =
        std::regex_search(text, part, factor, std::regex_constants::match_continuous);
    const std::optional<Quantity> named = matched ? unit_named(part.str(2)) : std::nullopt;
    if (!named) {
      throw InputError(
          origin,
          fmt::format(
              "unknown unit \"{}\"; units are m, s, g, mol, L, M, N, Pa, bar, P and D with SI "
              "prefixes, and min, h, d, week, yr, cc, gal, atm, psi, ft, in and %, or their names. "
              "{}",
              matched ? part.str(2) : trimmed(text),
              lower_case(part.str(2)).starts_with("pp") ? "In water, write mg/L for ppm"
                                                        : "To multiply, write *"));
    }
    if (part.length(1) > 0) sense = -1;
    const int power = sense * (part[3].matched ? std::stoi(part.str(3)) : 1);
    unit.value *= std::pow(named->value, power);
    for (std::size_t k = 0; k < unit.powers.size(); ++k) unit.powers[k] += power * named->powers[k];
  }
  return unit;
}

bool divides_by_units(const std::string& text,
                      const std::function<bool(const std::string&)>& is_defined) {
  static const std::regex units(
      R"((?:/[ (]*[A-Za-z]+(?:\^?\d)?(?:[ *]+[A-Za-z]+(?:\^?\d)?)*[ )]*)+)");
  static const std::regex word(R"(([A-Za-z]+)\d?)");
  if (!std::regex_match(text, units)) return false;
  return std::all_of(std::sregex_iterator(text.begin(), text.end(), word), std::sregex_iterator(),
                     [&](const std::smatch& found) {
                       return found.str() != "y" && unit_named(found.str(1)) &&
                              !(is_defined && is_defined(found.str()));
                     });
}

}  // namespace

std::string plain_signs(std::string text) {
  for (const char* space : {"\u00a0", "\u2007", "\u2009", "\u202f", "\t"})
    text = replaced(text, space, " ");
  for (const auto& [typed, plain] : {std::pair("−", "-"),
                                     {"–", "-"},
                                     {"‑", "-"},
                                     {"×", "*"},
                                     {"·", "*"},
                                     {"⋅", "*"},
                                     {"**", "^"},
                                     {"≤", "<="},
                                     {"≥", ">="}})
    text = replaced(text, typed, plain);
  return plain_powers(text);
}

std::optional<Quantity> parse_quantity(std::string_view text, const std::string& origin,
                                       const std::function<bool(const std::string&)>& is_defined) {
  constexpr std::size_t longest = 80;
  if (text.size() > longest) return std::nullopt;
  // As 2e-9, 2 x 10^-9 or 10^-9.
  static const std::regex form(
      R"([ +]*(?:10\^\(?([-+]?\d{1,3})\)?|(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?: *[*x] *10\^\(?([-+]?\d{1,3})\)?)?) *)");
  const std::string plain = trimmed(plain_signs(std::string(text)));
  std::smatch start;
  if (!std::regex_search(plain, start, form, std::regex_constants::match_continuous))
    return std::nullopt;
  const std::string unit = start.suffix();
  const std::string digits = start[2].matched ? start.str(2) : "1";
  double number = 0;
  if (unit.empty() ||
      std::from_chars(digits.data(), digits.data() + digits.size(), number).ec != std::errc{})
    return std::nullopt;
  for (const int power : {1, 3})
    number *= start[power].matched ? std::pow(10, std::stoi(start.str(power))) : 1;
  const auto first = static_cast<unsigned char>(unit[0]);
  if (first == '/'
          ? !divides_by_units(unit, is_defined)
          : std::isalpha(first) == 0 && first < 128 && first != '%' && !unit.starts_with("1/"))
    return std::nullopt;
  Quantity quantity = parse_unit(unit, origin);
  quantity.unit = quantity.value;
  quantity.value *= number;
  return quantity;
}

void require_dimension(const Quantity& quantity, std::string_view allowed, std::string_view written,
                       const std::string& origin) {
  if (allowed == "*") return;
  std::string wanted;
  for (std::size_t from = 0; from < allowed.size();) {
    const std::string_view unit = allowed.substr(from, allowed.find('|', from) - from);
    if (parse_unit(std::string(unit), origin).powers == quantity.powers) return;
    wanted += fmt::format("{}{}", from > 0 ? " or " : "",
                          unit == "1" ? "a plain number" : fmt::format("a unit like {}", unit));
    from += unit.size() + 1;
  }
  throw InputError(origin,
                   fmt::format("\"{}\" has the wrong dimension: it takes {}", written, wanted));
}

}  // namespace poreweave
