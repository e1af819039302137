// toml++, whose header was renamed in version 3.4.
#pragma once

#if __has_include(<toml++/toml.hpp>)
#include <toml++/toml.hpp>
#else
#include <toml++/toml.h>
#endif

namespace poreweave {

/// The name of the source of what came from the command line.
inline constexpr std::string_view override_source = "--set";

}  // namespace poreweave
