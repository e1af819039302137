// A function of time, from points or from a table in a file.
#include <algorithm>
#include <fmt/format.h>

#include "core/error.hpp"
#include "core/machine/memory.hpp"
#include "core/tolerances.hpp"
#include "io/case/entry.hpp"
#include "io/case/measured.hpp"
#include "io/csv.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

struct Points {
  std::vector<double> times;
  std::vector<double> values;
  std::optional<Quantity> unit;
  double time_unit = 1;

  /// Appends a point. Returns a message if the point is wrong, and otherwise an empty text.
  std::string add(double t, double value) {
    if (!times.empty() && t < times.back()) {
      return fmt::format("the series goes back in time, from {:g} to {:g}; sort it by time",
                         times.back() / time_unit, t / time_unit);
    }
    times.push_back(t);
    values.push_back(value);
    return std::isfinite(t + value) ? "" : "it is too large";
  }
};

void read_points(const Entry& list, Points& points) {
  const double bare = points.unit.value_or(Quantity{}).value;
  for (const Entry& point : list.items(1, 1'000'000)) {
    const std::vector<Entry> pair = point.items(2, 2);
    const std::optional<Quantity> own = pair[1].quantity();
    if (own && points.unit && own->powers != points.unit->powers)
      pair[1].fail("its unit is of another dimension than the others'");
    if (own) points.unit = own;
    const double t =
        pair[0].in("s").number(Range::any) * (pair[0].quantity() ? 1 : points.time_unit);
    const std::string fault = points.add(t, pair[1].in("*").number(Range::any) * (own ? 1 : bare));
    if (!fault.empty()) point.fail(fault);
  }
}

/// Letter case matters only where it tells two headings apart.
std::vector<std::size_t> columns_named(const CsvTable::Row& heading, const std::string& name) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> alike;
  for (std::size_t k = 0; k < heading.cells.size(); ++k) {
    if (heading.cells[k] == name) exact.push_back(k);
    if (lower_case(heading.cells[k]) == lower_case(name)) alike.push_back(k);
  }
  return exact.empty() ? alike : exact;
}

std::size_t column_of(const Entry& key, const CsvTable::Row& heading, std::size_t otherwise) {
  if (!key) return otherwise;
  const std::vector<std::size_t> found = columns_named(heading, key.text());
  if (found.size() == 1) return found[0];
  key.fail(found.empty() ? fmt::format("the file has no column \"{}\"; {}", key.text(),
                                       advice(key.text(), heading.cells))
                         : fmt::format("the file has {} columns \"{}\"; rename all but one",
                                       found.size(), key.text()));
}

/// The row of the columns' names. A data logger may write lines of its own before it.
const CsvTable::Row& heading_of(const Entry& table, const CsvTable& file) {
  const Entry named = table["column"] ? table["column"] : table["time"];
  const auto found = std::ranges::find_if(file.rows(), [&](const CsvTable::Row& row) {
    return named ? !columns_named(row, named.text()).empty() : row.cells.size() > 1;
  });
  if (found != file.rows().end()) return *found;
  return named && !columns_named(file.comment(), named.text()).empty() ? file.comment()
                                                                       : file.rows()[0];
}

std::optional<Quantity> unit_in(const std::string& cell) {
  const bool is_bracketed = cell.starts_with('[') || cell.starts_with('(');
  return parse_quantity("1 " + (is_bracketed ? cell.substr(1, cell.size() - 2) : cell), "");
}

/// Whether the row holds only units, as data loggers write them below the heading.
bool is_row_of_units(const CsvTable::Row& row) {
  return std::ranges::all_of(row.cells, [](const std::string& cell) {
    if (cell.empty() || cell == "-" || cell == "[-]" || cell == "(-)") return true;
    try {
      return !CsvTable::is_number(cell) && unit_in(cell).has_value();
    } catch (const InputError&) {
      return false;
    }
  });
}

/// The case says what the unit is, and the file must not say otherwise.
void check_unit(const Entry& key, double taken, const CsvTable& file, const CsvTable::Row& row,
                std::size_t column) {
  const std::optional<Quantity> one =
      column < row.cells.size() ? unit_in(row.cells[column]) : std::nullopt;
  if (one && std::abs(one->value / taken - 1) > rounding_margin)
    file.fail(row, fmt::format("column {} is in \"{}\"; give the series that {}", column + 1,
                               row.cells[column], key.key()));
}

void read_table(const Entry& table, Points& points) {
  const Entry name = table["file"];
  CsvTable file(read_file(name.path(), name.origin(), machine_memory() / 100),
                name.origin() + ": " + name.path().string());
  const CsvTable::Row& heading = heading_of(table, file);
  const std::size_t time = column_of(table["time"], heading, 0);
  const std::size_t column = column_of(table["column"], heading, time == 0 ? 1 : 0);
  if (!table["column"] && heading.cells.size() != 2)
    table["column"].fail(
        fmt::format("is missing, and the file has {} columns", heading.cells.size()));
  if (time == column) table["time"].fail("the time and the value are the same column");

  const bool titled = table["time"] || table["column"] || !CsvTable::is_number(heading.cells[0]);
  std::vector<std::size_t> gaps;
  for (const CsvTable::Row& row : file.rows()) {
    if (row.line < heading.line + (titled ? 1 : 0)) continue;
    if (titled && row.line == heading.line + 1 && is_row_of_units(row)) {
      check_unit(table["time_unit"], points.time_unit, file, row, time);
      check_unit(table["unit"], points.unit.value_or(Quantity{}).value, file, row, column);
      continue;
    }
    if (row.cells.size() > heading.cells.size()) {
      file.fail(
          row,
          fmt::format(
              "it has {} cells, and the heading {}; are commas both between cells and in numbers?",
              row.cells.size(), heading.cells.size()));
    }
    const std::optional<double> value = file.number(row, column);
    const std::optional<double> t = value ? file.number(row, time) : std::nullopt;
    if (!value) gaps.push_back(row.line);
    if (!value) continue;
    const std::string fault =
        t ? points.add(*t * points.time_unit, *value * points.unit.value_or(Quantity{}).value)
          : "it has a value, but no time";
    if (fault.empty()) continue;
    file.require_clear_decimals();  // which may be the cause
    file.fail(row, fault);
  }
  file.require_clear_decimals();
  if (points.times.empty()) file.fail(heading, "no values follow");
  if (!gaps.empty())
    name.note(fmt::format("rows without a value are left out: {}, from line {} on", gaps.size(),
                          gaps[0]));
}

}  // namespace

NamedData read_series(const Entry& table) {
  table.allow({"points", "file", "time", "column", "time_unit", "unit", "interpolation"});
  if (static_cast<bool>(table["points"]) == static_cast<bool>(table["file"]))
    table.fail("it takes either points or a file");
  for (const char* key : {"time", "column"}) {
    if (table[key] && !table["file"])
      table[key].fail("it names a file's column, and there is no file");
  }
  Points points{{},
                {},
                table["unit"].in("*").unit(),
                table["time_unit"].in("s").unit().value_or(Quantity{}).value};
  table["file"] ? read_table(table, points) : read_points(table["points"], points);
  const bool linear = table["interpolation"].choice<int>({"step", "linear"}, 0) == 1;
  return {make_series(points.times, points.values, linear), points.unit};
}

}  // namespace poreweave
