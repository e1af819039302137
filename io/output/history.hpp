// history.csv: a row for each coupling step.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/results.hpp"
#include "io/files.hpp"

namespace poreweave {

std::vector<std::string> history_names(const Problem& problem, const StepDiagnostics& diagnostics);
std::vector<double> history_row(const Problem& problem, const StepDiagnostics& diagnostics);
/// By column of a file: its place among those. Throws InputError for a heading of another case.
std::vector<std::size_t> history_columns(const std::filesystem::path& path, const Problem& problem,
                                         const StepDiagnostics& diagnostics);

class History {
 public:
  /// Goes on after the first `kept` bytes, if there are any, with the columns that those have.
  /// Throws InputError if they are gone.
  History(const std::filesystem::path& path, const Problem& problem, const StepDiagnostics& start,
          std::uint64_t kept);
  [[nodiscard]] std::uint64_t size() const { return file_.size(); }
  void add(const StepDiagnostics& diagnostics);

 private:
  const Problem& problem_;
  OutputFile file_;
  std::vector<std::size_t> columns_;  // of the file, among those of history_row
};

}  // namespace poreweave
