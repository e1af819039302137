#include "io/units.hpp"

#include <charconv>
#include <cmath>
#include <fmt/format.h>
#include <map>
#include <regex>

#include "core/error.hpp"
#include "core/upscaled.hpp"

namespace poreweave {
namespace {

using Units = std::map<std::string, Quantity, std::less<>>;

std::optional<Quantity> unit_named(std::string_view name) {
  constexpr std::array length{1, 0, 0, 0};
  constexpr std::array time{0, 1, 0, 0};
  constexpr std::array pressure{-1, -2, 1, 0};
  constexpr double day = 86400;
  static const Units prefixed{
      {"m", {1, length}},           {"s", {1, time}},
      {"g", {1e-3, {0, 0, 1, 0}}},  {"mol", {1, {0, 0, 0, 1}}},
      {"L", {1e-3, {3, 0, 0, 0}}},  {"l", {1e-3, {3, 0, 0, 0}}},
      {"M", {1e3, {-3, 0, 0, 1}}},  {"N", {1, {1, -2, 1, 0}}},
      {"Pa", {1, pressure}},        {"bar", {1e5, pressure}},
      {"P", {0.1, {-1, -1, 1, 0}}}, {"D", {1e3 * millidarcy, {2, 0, 0, 0}}}};
  static const Units plain{{"1", {}},
                           {"%", {0.01}},
                           {"micron", {1e-6, length}},
                           {"ft", {0.3048, length}},
                           {"in", {0.0254, length}},
                           {"min", {60, time}},
                           {"h", {3600, time}},
                           {"hour", {3600, time}},
                           {"hours", {3600, time}},
                           {"d", {day, time}},
                           {"day", {day, time}},
                           {"days", {day, time}},
                           {"yr", {365.25 * day, time}},
                           {"year", {365.25 * day, time}},
                           {"years", {365.25 * day, time}},
                           {"atm", {101325, pressure}},
                           {"psi", {6894.757293168, pressure}}};
  static const std::map<std::string_view, double> prefixes{
      {"", 1},    {"p", 1e-12}, {"n", 1e-9}, {"u", 1e-6}, {"m", 1e-3}, {"c", 1e-2},
      {"d", 0.1}, {"h", 1e2},   {"k", 1e3},  {"M", 1e6},  {"G", 1e9}};
  if (const auto found = plain.find(name); found != plain.end()) return found->second;
  for (const auto& [prefix, factor] : prefixes) {
    const auto found =
        name.starts_with(prefix) ? prefixed.find(name.substr(prefix.size())) : prefixed.end();
    if (found != prefixed.end())
      return Quantity{factor * found->second.value, found->second.powers};
  }
  return std::nullopt;
}

/// All that follows a stroke divides, as in "mol/m2 s".
Quantity parse_unit(std::string text, const std::string& origin) {
  for (const auto& [fancy, plain] : std::map<std::string, std::string>{
           {"µ", "u"}, {"μ", "u"}, {"²", "2"}, {"³", "3"}, {"¹", "1"}, {"⁻", "-"}, {"·", " "}}) {
    for (std::size_t at = text.find(fancy); at != std::string::npos; at = text.find(fancy))
      text.replace(at, fancy.size(), plain);
  }
  static const std::regex factor(R"([ *.(]*(/?)[ (]*(1|%|[A-Za-z]+)(?:\^?(-?[0-9]))?[ )]*)");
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
              "prefixes, and min, h, d, yr, atm, psi, ft, in and %. To multiply, write *",
              matched ? part.str(2) : text));
    }
    if (part.length(1) > 0) sense = -1;
    const int power = sense * (part[3].matched ? std::stoi(part.str(3)) : 1);
    unit.value *= std::pow(named->value, power);
    for (std::size_t k = 0; k < unit.powers.size(); ++k) unit.powers[k] += power * named->powers[k];
  }
  return unit;
}

}  // namespace

std::optional<Quantity> parse_quantity(std::string_view text, const std::string& origin) {
  constexpr std::size_t longest = 80;
  text.remove_prefix(std::min(text.find_first_not_of(" +"), text.size()));
  if (text.find_first_of("0123456789") > std::min<std::size_t>(2, text.find_first_not_of("-.")))
    return std::nullopt;  // as "inflow"
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  std::string_view unit(end, text.data() + text.size());
  unit.remove_prefix(std::min(unit.find_first_not_of(' '), unit.size()));
  if (error != std::errc{} || unit.empty() || text.size() > longest) return std::nullopt;
  const auto first = static_cast<unsigned char>(unit[0]);
  if (std::isalpha(first) == 0 && first < 128 && first != '%' && !unit.starts_with("1/"))
    return std::nullopt;
  Quantity quantity = parse_unit(std::string(unit), origin);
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
