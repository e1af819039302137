// What a checkpoint holds.
#pragma once

#include <filesystem>

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/stored_state.hpp"
#include "io/report/pictures.hpp"

namespace poreweave {

struct FrameRecord {
  std::string listing;  // the DataSet lines of fields.pvd
  int count = 0;        // the frames written so far
  ReportPictures pictures;
};

/// How far the files of results had got when the checkpoint was taken.
struct OutputState {
  std::uint64_t history_bytes = 0;       // the length of history.csv
  double wall_seconds = 0;               // of the run so far, over all its resumes
  std::function<FrameRecord&()> frames;  // it waits for the last frame's pictures
};

/// What a checkpoint is written from or read into. `fields` and then `history` are called once
/// each. When reading, `fields` builds the subdomains on the state that was just read, and
/// `history` couples them.
struct CheckpointContents {
  const Problem& problem;
  RunState& state;
  std::function<std::vector<StoredFields>()> fields;  // by subdomain
  std::function<StoredHistory()> history;
  OutputState& output;
  std::string& phreeqc_cells;  // this rank's; see Phreeqc::dump
};

/// Writes the draft of `path`, between two steps; see commit_draft. All ranks call it together.
/// Throws RunError, and then leaves no draft.
void draft_checkpoint(const std::filesystem::path& path, const CheckpointContents& contents);
/// As `draft_checkpoint`, but the returned function does the writing; see hold_archive. A lattice's
/// values wait on their device, if it has room.
std::function<void()> hold_checkpoint(const std::filesystem::path& path,
                                      const CheckpointContents& contents);
/// All ranks call it together. Throws InputError for a checkpoint that is damaged, of a later
/// format, or of another case.
void read_checkpoint(const std::filesystem::path& path, const CheckpointContents& contents);

}  // namespace poreweave
