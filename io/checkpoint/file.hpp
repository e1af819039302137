// The envelope of a checkpoint: a line that names its format, the contents, and a CRC-32 of both.
#pragma once

#include "core/error.hpp"
#include "io/checkpoint/archive.hpp"
#include "io/files.hpp"

namespace poreweave {

using Serializer = std::function<void(Archive&)>;

/// Writes the draft of `path`; see commit_draft. Throws RunError, and then leaves no draft.
void draft_archive(const std::filesystem::path& path, const Serializer& serialize);
/// On one rank. Gives what writes the same draft later, on any thread. Till then it is in memory.
std::function<void()> hold_archive(const std::filesystem::path& path, const Serializer& serialize);
/// Throws InputError for a file that is damaged, or of a later format.
void read_archive(const std::filesystem::path& path, const Serializer& serialize);

/// Nothing if there is no such file, or if it does not start as a known format does.
std::optional<int> format_of(const std::filesystem::path& path);

/// Refuses a checkpoint of another case.
InputError mismatch(const std::filesystem::path& path, const std::string& what,
                    const std::string& then, const std::string& now);

}  // namespace poreweave
