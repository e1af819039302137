// The envelope of a checkpoint: a line that names its format, the contents, and a CRC-32 of both.
#pragma once

#include "core/error.hpp"
#include "io/checkpoint/archive.hpp"
#include "io/files.hpp"

namespace poreweave {

using Serializer = std::function<void(Archive&)>;

/// Writes the draft of `path`; see commit_draft. All ranks call it together. Throws RunError, and
/// then leaves no draft.
void draft_archive(const std::filesystem::path& path, const Serializer& serialize);
/// For a run on one rank. Serializes into memory now, and returns a function that writes the same
/// draft later, on any thread. Call that function once.
std::function<void()> hold_archive(const std::filesystem::path& path, const Serializer& serialize);
/// Verifies the checksum, and then reads through `serialize`. All ranks call it together. Throws
/// InputError for a file that is damaged, or of a later format.
void read_archive(const std::filesystem::path& path, const Serializer& serialize);

/// The number of a checkpoint's format. Nothing if there is no such file, or if it does not start
/// as a known format does.
std::optional<int> format_of(const std::filesystem::path& path);

/// The error for a checkpoint of another case, in which `what` was `then` and is `now`.
InputError mismatch(const std::filesystem::path& path, const std::string& what,
                    const std::string& then, const std::string& now);

}  // namespace poreweave
