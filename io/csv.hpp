// Tables of numbers as spreadsheets and loggers save them, in any locale.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace poreweave {

/// Any fault in the table is an InputError that names the line.
class CsvTable {
 public:
  struct Row {
    std::size_t line = 0;
    std::vector<std::string> cells;  // trimmed, without the empty ones at the end
  };

  /// Cells are parted by tabs, semicolons, commas or spaces. Empty lines and comments are left out.
  CsvTable(std::string bytes, std::string origin);

  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  /// The last comment before the first row. NumPy writes its heading there.
  [[nodiscard]] const Row& comment() const { return comment_; }
  [[noreturn]] void fail(const Row& row, const std::string& cause) const;

  [[nodiscard]] static bool is_number(const std::string& cell);
  /// Nothing for a cell that is empty or marked as missing.
  std::optional<double> number(const Row& row, std::size_t column);
  /// Call it after the last `number`. Fails if it is unclear whether the numbers' commas mark
  /// decimals or thousands.
  void require_clear_decimals() const;

 private:
  void split(std::string_view text);
  /// Returns whether a line that starts with # is a comment, and keeps it if it may be the heading.
  bool read_comment(std::string_view line, std::size_t number);

  std::string origin_;
  char separator_ = ' ';
  std::vector<Row> rows_;
  Row comment_;
  // The first rows with each kind of number.
  const Row* with_point_ = nullptr;
  const Row* with_comma_ = nullptr;
  bool comma_is_decimal_ = false;
};

}  // namespace poreweave
