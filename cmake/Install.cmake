# What `cmake --install` and `cpack` give: the programs, the library, the examples and the docs.
# The component "program" is what a wheel holds.
include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/poreweave)
if(POREWEAVE_NATIVE)
  install(CODE [[message(NOTICE "poreweave: this build has only this machine's kernels; ./dev build adds the others")]])
endif()
install(TARGETS poreweave COMPONENT program)
install(TARGETS poreweave_library EXPORT poreweave LIBRARY COMPONENT program NAMELINK_COMPONENT Unspecified)
install(EXPORT poreweave NAMESPACE poreweave:: FILE poreweaveConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(poreweaveConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/poreweaveConfigVersion.cmake DESTINATION ${package_folder})
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY cases/chemistry cases/examples cases/groundwater cases/jobs cases/python cases/showcase
        DESTINATION ${CMAKE_INSTALL_DATADIR}/poreweave COMPONENT program PATTERN "*_out" EXCLUDE)
install(DIRECTORY cases/studies DESTINATION ${CMAKE_INSTALL_DATADIR}/poreweave
        FILES_MATCHING PATTERN "*.toml" PATTERN "*_out" EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The poreweave project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenblas0)
include(CPack)
