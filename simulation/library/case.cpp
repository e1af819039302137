#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sstream>

#include "core/machine/threads.hpp"
#include "core/stopwatch.hpp"
#include "io/case/read_case.hpp"
#include "io/files.hpp"
#include "io/image/sample_type.hpp"
#include "io/text.hpp"
#include "io/upscale_cache.hpp"
#include "simulation/cost/plan.hpp"
#include "simulation/library/input.hpp"

namespace poreweave {
namespace {

/// `cache` is the folder of upscaled media, or is empty for none.
Plan plan_of(const Case& given, double trial_seconds, const std::string& device,
             const std::string& cache) {
  const ThreadScope threads(0);
  const Stopwatch clock;
  Problem problem = CaseReader::problem_of(given);
  problem.cache = cache;
  ComputeBackend backend = choose_backend(device, workload_of(problem));
  Simulation simulation(std::move(problem), std::move(backend));
  std::ostringstream text;
  const Estimate estimate = check(simulation, clock.seconds(), trial_seconds, text);
  return {text.str(), estimate.memory, estimate.seconds, estimate.is_lower_bound(),
          simulation.state().warnings.lines()};
}

}  // namespace

void append_npy(const ArrayView& array, const std::string& origin, std::string& bytes) {
  const std::optional<SampleType> type = SampleType::named(array.type);
  if (!type)
    throw InputError(
        origin,
        fmt::format("its type is {}, and must be bool, or of integers or floats", array.type));
  if (array.shape.empty() || array.shape.size() > 3 || std::ranges::min(array.shape) == 0 ||
      array.data == nullptr)
    throw InputError(origin,
                     fmt::format("its shape is ({}), and must have one to three axes with values",
                                 fmt::join(array.shape, ", ")));
  const std::string header = fmt::format(
      "{{'descr': '<{}{}', 'fortran_order': False, 'shape': ({},)}}\n",
      "uif"[static_cast<int>(type->kind)], type->bits / 8, fmt::join(array.shape, ", "));
  std::size_t count = 1;
  for (const std::size_t extent : array.shape) count *= extent;
  bytes += std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size()) + '\0' + header;
  bytes.append(static_cast<const char*>(array.data), type->bytes_of(count));
}

Problem CaseReader::problem_of(const Case& given) {
  Problem problem = parse_case(given.text_, given.file_, given.changes_);
  problem.notes.insert(problem.notes.begin(), given.notes_.begin(), given.notes_.end());
  return problem;
}

Case Case::load(const std::filesystem::path& file) {
  Case result;
  result.file_ = file;
  result.text_ = decode_text(read_file(file, "", max_text_bytes), file.string(), &result.notes_);
  return result;
}

Case Case::parse(std::string text, std::filesystem::path file) {
  Case result;
  result.text_ = std::move(text);
  result.file_ = std::move(file);
  return result;
}

Case& Case::set(const std::string& key, const std::string& value) {
  changes_.push_back(key + "=" + value);
  return *this;
}

Case& Case::set(const std::string& key, double value) { return set(key, fmt::format("{}", value)); }

Case& Case::set_array(const std::string& key, const ArrayView& array) {
  std::string change = key + "=";
  append_npy(array, key, change);
  std::erase_if(changes_,
                [&](const std::string& earlier) { return earlier.starts_with(key + "="); });
  changes_.push_back(std::move(change));
  return *this;
}

Plan Case::check(double trial_seconds, const std::string& device) const {
  return plan_of(*this, trial_seconds, device, "");
}

Plan Case::check_with_cache(double trial_seconds, const std::string& device) const {
  return plan_of(*this, trial_seconds, device, default_cache_folder());
}

}  // namespace poreweave
