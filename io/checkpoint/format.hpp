// What a checkpoint holds.
#pragma once

#include <filesystem>

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/stored_state.hpp"
#include "io/report/pictures.hpp"

namespace poreweave {

struct FrameRecord {
  std::string listing;  // of fields.pvd
  int count = 0;
  ReportPictures pictures;
};

/// How far the files of results had got.
struct OutputState {
  std::uint64_t history_bytes = 0;
  double wall_seconds = 0;
  std::function<FrameRecord&()> frames;
};

/// The two functions are called once, in this order. When reading, the first builds the subdomains
/// on the state just read, and the second couples them.
struct CheckpointContents {
  const Problem& problem;
  RunState& state;
  std::function<std::vector<StoredFields>()> fields;  // by subdomain
  std::function<StoredHistory()> history;
  OutputState& output;
  std::string& phreeqc_cells;  // this rank's; see Phreeqc::dump
};

/// Writes the draft of `path`; see commit_draft. Throws RunError, and then leaves no draft.
void draft_checkpoint(const std::filesystem::path& path, const CheckpointContents& contents);
/// See hold_archive. A lattice's values wait on their device, if it has room.
std::function<void()> hold_checkpoint(const std::filesystem::path& path,
                                      const CheckpointContents& contents);
/// Throws InputError for one that is damaged, of a later format, or of another case.
void read_checkpoint(const std::filesystem::path& path, const CheckpointContents& contents);

}  // namespace poreweave
