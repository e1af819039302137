// What all of poreweave's programs share: two options, and the way that they end.
#pragma once

#include <CLI/CLI.hpp>
#include <functional>

namespace poreweave {

/// Adds --device and --threads.
void add_machine_options(CLI::App& command, std::string& device);

/// Throws InputError if the program was started on several ranks.
void require_one_rank(const std::string& what);

/// `define` adds the options, and callbacks that do the work. Gives the exit status.
int run_program(int argc, char** argv, const std::string& purpose,
                const std::function<void(CLI::App&)>& define) noexcept;

}  // namespace poreweave
