# Most of a file's time in the compiler goes to these headers. Further arguments are more of them.
function(precompile target)
  target_precompile_headers(${target} PRIVATE
    <algorithm> <array> <cmath> <filesystem> <functional> <map> <memory> <numeric> <optional> <span>
    <string> <variant> <vector> <fmt/format.h> ${ARGN})
endfunction()
