// A PHREEQC input file, by its lines and its keywords' blocks.
#pragma once

#include "core/problem/phreeqc_settings.hpp"

namespace poreweave {

class PhreeqcInput {
 public:
  explicit PhreeqcInput(const PhreeqcSettings& settings);

  /// The input as PHREEQC is to run it. Ignored lines are left blank, so the others keep their
  /// numbers.
  [[nodiscard]] std::string text() const { return first_lines(lines_.size()); }
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

  /// Throws InputError for PHREEQC's `errors`. It runs ever shorter parts of the input, to name the
  /// first line from which they arise.
  [[noreturn]] void refuse(const std::string& errors) const;
  /// As "KINETICS 1 at column.pqi:12", for the last block that defines that number.
  [[nodiscard]] std::string block_of(const std::string& keyword, int number) const;
  /// As "column.pqi:12", if the message quotes a line. Otherwise empty.
  [[nodiscard]] std::string quoted_in(const std::string& message) const;

 private:
  [[nodiscard]] std::string first_lines(std::size_t count) const;
  [[nodiscard]] std::string place(std::size_t line) const;

  std::string file_;
  std::string database_;
  std::vector<std::string> lines_;
  std::vector<std::string> notes_;
};

/// PHREEQC's first few messages, on one line.
std::string phreeqc_errors(const std::string& errors);

}  // namespace poreweave
