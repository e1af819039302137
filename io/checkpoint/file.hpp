// checkpoint.bin: a line that names the format and its version, the case's fingerprint, the state,
// and a CRC-32 of all that. Numbers are little-endian. It is one file, whatever the ranks.
#pragma once

#include <functional>

#include "core/archive.hpp"
#include "io/files.hpp"

namespace poreweave {

using Fingerprint = std::map<std::string, std::string>;
using Serializer = std::function<void(Archive&)>;

/// Writes the draft of `path`; see commit_draft. Throws RunError, and then leaves no draft.
void draft_checkpoint(const std::filesystem::path& path, Fingerprint fingerprint,
                      const Serializer& serialize);

/// Throws InputError for one that is damaged, of a later version, or of another case.
void read_checkpoint(const std::filesystem::path& path, const Fingerprint& fingerprint,
                     const Serializer& serialize);

}  // namespace poreweave
