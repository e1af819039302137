// What a checkpoint of an earlier format needs, so that today's schemes can go on from it.
//
// Its arrays are read as they are. Where today's defaults would make other arrays, the case gets
// the public options nearest to what that release did. They join the fingerprint, so that the run's
// later checkpoints, which are of the latest format, keep them.
#pragma once

#include <filesystem>

#include "io/checkpoint/archive.hpp"
#include "io/checkpoint/format.hpp"

namespace poreweave {

using Fingerprint = std::map<std::string, std::string>;

/// The fingerprint's key for those options.
inline constexpr const char* kept_options_key = "the options kept from an earlier release";

/// Gives the problem those options, and a note that says so if the checkpoint is of an earlier
/// format. Call it before the run is built from the problem. It does nothing if there is no
/// checkpoint, and throws InputError for a damaged one.
void migrate_case(const std::filesystem::path& checkpoint, Problem& problem);

/// After all of a file of an earlier `format` is read: fills in what that format lacks.
void migrate_contents(const std::filesystem::path& checkpoint, int format,
                      const CheckpointContents& contents);

/// Reads or writes the first entry of every format.
void serialize_fingerprint(Archive& file, Fingerprint& fingerprint);

}  // namespace poreweave
