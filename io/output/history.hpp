// history.csv: a row for each coupling step.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/results.hpp"
#include "io/files.hpp"

namespace poreweave {

std::vector<std::string> history_names(const Problem& problem, const StepDiagnostics& diagnostics);
std::vector<double> history_row(const Problem& problem, const StepDiagnostics& diagnostics);
/// For each column of an existing file: its index in `history_names`. Throws InputError for a
/// heading of another case.
std::vector<std::size_t> history_columns(const std::filesystem::path& path, const Problem& problem,
                                         const StepDiagnostics& diagnostics);

class History {
 public:
  /// Appends after the file's first `kept` bytes, with the columns of their heading. With `kept` =
  /// 0 it starts a new file. Throws InputError if those bytes are gone.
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
