// What a case will need of the machine's memory, known before any of it is taken.
#pragma once

#include <string>

namespace poreweave {

/// The least of the physical memory, the control group's limit and the process's own, in bytes.
double machine_memory();

/// The most that this process has held so far, in bytes.
double peak_memory();

/// `bytes` are the need of all ranks together. Throws InputError, naming `origin`, if this machine
/// has less than the share of the ranks that run on it.
void require_memory(double bytes, const std::string& origin, const std::string& remedy);

/// Formats a size, as "3.2 GB".
std::string memory_text(double bytes);

/// What upscaling holds at its peak for each pore, in bytes.
inline constexpr double upscaling_pore_bytes = 280;
inline constexpr double dispersion_pore_bytes = 420;  // the same, with a dispersion

}  // namespace poreweave
