# embed(HEADER FILE...): makes HEADER in the build folder, with each file's text as a string named
# after it: page.css becomes page_css.
function(embed header)
  set(text "#pragma once\n#include <string_view>\n// NOLINTBEGIN\n")
  foreach(file IN LISTS ARGN)
    cmake_path(GET file FILENAME name)
    string(MAKE_C_IDENTIFIER ${name} name)
    file(READ ${file} content)
    string(APPEND text "inline constexpr std::string_view ${name} = R\"embedded(${content})embedded\";\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  endforeach()
  set(path ${PROJECT_BINARY_DIR}/embedded/${header})
  file(WRITE ${path}.new "${text}// NOLINTEND\n")
  configure_file(${path}.new ${path} COPYONLY) # untouched if it is the same
endfunction()
