#include "io/csv.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <fmt/format.h>
#include <regex>
#include <utility>

#include "core/error.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// The first separator that more than a third of the lines have outside quotes, or else a space.
char separator_of(std::string_view text) {
  for (const char candidate : {';', '\t', ',', '|'}) {
    long votes = 0;
    for (std::size_t from = 0; from < text.size();) {
      const std::string_view line = text.substr(from, text.find('\n', from) - from);
      from += line.size() + 1;
      const std::size_t first = line.find_first_not_of(" \t");
      if (first == std::string_view::npos || line[first] == '#') continue;
      bool quoted = false;
      const bool parts = std::ranges::any_of(
          line.substr(first, line.find_last_not_of(" \t") + 1 - first), [&](char letter) {
            quoted = quoted != (letter == '"');
            return !quoted && letter == candidate;
          });
      votes += parts ? 2 : -1;
    }
    if (votes > 0) return candidate;
  }
  return ' ';
}

/// Removes the marks between thousands where they cannot be a decimal mark, as in "1,250.5",
/// "1.250,5" and "1 250".
std::string without_thousands(std::string cell) {
  if (cell.size() > 40) return cell;
  static const std::regex grouped(
      R"([+-]?\d{1,3}(?:(,)\d{3}(?:,\d{3})*\.\d+|(\.)\d{3}(?:\.\d{3})*,\d+|([ '])\d{3}(?:\3\d{3})*(?:[.,]\d+)?))");
  std::smatch parts;
  if (std::ranges::count_if(cell, [](char letter) { return letter == '.' || letter == ','; }) < 2 &&
      cell.find_first_of(" '") == std::string::npos)
    return cell;
  if (std::regex_match(cell, parts, grouped))
    std::erase(cell, (parts.str(1) + parts.str(2) + parts.str(3))[0]);
  return cell;
}

std::optional<double> parsed(std::string cell) {
  std::ranges::replace(cell, ',', '.');
  if (cell.starts_with('+')) cell.erase(0, 1);
  double value = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  const bool whole = error == std::errc{} && end == cell.data() + cell.size();
  return whole && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

/// Whether the comma may separate thousands, as in "12,345" but not "0,345" or "12,34".
bool may_part_thousands(const std::string& cell) {
  const std::size_t first = cell.find_first_not_of("+-");
  const std::size_t comma = cell.find(',');
  return cell[first] != '0' && comma > first && comma - first <= 3 && cell.size() == comma + 4 &&
         cell.find_first_of("eE") == std::string::npos;
}

}  // namespace

CsvTable::CsvTable(std::string bytes, std::string origin) : origin_(std::move(origin)) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0"))
    throw InputError(origin_, "it is a workbook or an archive; save the sheet as CSV");
  std::vector<std::string> notes;
  std::string text = decode_text(std::move(bytes), origin_, &notes);
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> plain{
      {{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}, {"\u00a0", " "}, {"\u2212", "-"}}};
  for (const auto& [fancy, letter] : plain) text = replaced(text, fancy, letter);
  while (text.ends_with('\x1a')) text.pop_back();
  if (text.starts_with("sep=") && text.size() > 5 && text[5] == '\n') {  // Excel's hint
    separator_ = text[4];
    text.erase(0, 5);
  } else {
    separator_ = separator_of(text);
  }
  split(text + '\n');
  if (rows_.empty()) throw InputError(origin_, "it is empty");
}

// A spreadsheet's error, as #DIV/0!, also starts with #, but is a cell and not a comment.
bool CsvTable::read_comment(std::string_view line, std::size_t number) {
  const std::size_t word = line.find_first_not_of("#ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?");
  if (word != std::string_view::npos && word > 2 && line[word] == separator_ &&
      (separator_ != ' ' || !rows_.empty()))
    return false;
  if (!rows_.empty()) return true;
  comment_ = {number, {}};
  for (std::size_t from = 1; from < line.size();) {
    const std::string cell(line.substr(from, line.find(separator_, from) - from));
    from += cell.size() + 1;
    if (!trimmed(cell).empty()) comment_.cells.push_back(trimmed(cell));
  }
  return true;
}

void CsvTable::split(std::string_view text) {
  std::size_t line = 1;
  Row row{line, {}};
  std::string cell;
  bool quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool at_start =
        !quoted && row.cells.empty() && cell.find_first_not_of(' ') == std::string::npos;
    if (at_start && text[at] == '#' &&
        read_comment(text.substr(at, text.find('\n', at) - at), line))
      at = text.find('\n', at);
    const char letter = text[at];
    line += letter == '\n' ? 1 : 0;
    if (letter == '"' && quoted && text[at + 1] == '"') {
      cell += text[at++];
    } else if (letter == '"' && (quoted || trimmed(cell).empty())) {
      quoted = !quoted;
    } else if (quoted || (letter != separator_ && letter != '\n')) {
      cell += letter;
    } else if (separator_ != ' ' || !cell.empty()) {
      row.cells.push_back(trimmed(std::exchange(cell, "")));
    }
    if (quoted || letter != '\n') continue;
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    if (!row.cells.empty()) rows_.push_back(std::move(row));
    row = {line, {}};
  }
  if (quoted) fail(row, "a quotation mark is never closed");
}

void CsvTable::fail(const Row& row, const std::string& cause) const {
  throw InputError(fmt::format("{}:{}", origin_, row.line), cause);
}

bool CsvTable::is_number(const std::string& cell) {
  return parsed(without_thousands(cell)).has_value();
}

std::optional<double> CsvTable::number(const Row& row, std::size_t column) {
  constexpr std::array<std::string_view, 6> missing{"", "na", "n/a", "#n/a", "nan", "null"};
  if (column >= row.cells.size()) return std::nullopt;
  const std::string cell = without_thousands(row.cells[column]);
  const std::optional<double> value = parsed(cell);
  if (!value && std::ranges::count(missing, lower_case(cell)) > 0) return std::nullopt;
  if (!value) {
    fail(row, fmt::format("\"{}\" in column {} is not a plain number; a date, a unit or a limit of "
                          "detection cannot be read",
                          cell.substr(0, 60), column + 1));
  }
  if (with_point_ == nullptr && cell.find('.') != std::string::npos) with_point_ = &row;
  if (cell.find(',') != std::string::npos) {
    if (with_comma_ == nullptr) with_comma_ = &row;
    comma_is_decimal_ = comma_is_decimal_ || separator_ == ';' || !may_part_thousands(cell);
  }
  return value;
}

void CsvTable::require_clear_decimals() const {
  if (with_comma_ == nullptr) return;
  if (with_point_ != nullptr) {
    fail(*with_comma_, fmt::format("a number here has a comma, and one in line {} a point, so the "
                                   "decimal mark is ambiguous; use one, and none for thousands",
                                   with_point_->line));
  }
  if (!comma_is_decimal_) {
    fail(*with_comma_,
         "it is ambiguous whether a comma here marks decimals or thousands; save the numbers "
         "with decimal points, and no mark for thousands");
  }
}

}  // namespace poreweave
