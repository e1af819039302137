# Builds with the compilers and the libraries of environment.yml, and finds none of the system's.
# The variable POREWEAVE_TOOLCHAIN of the environment names their folder.
set(prefix $ENV{POREWEAVE_TOOLCHAIN})
set(tools ${prefix}/bin/x86_64-conda-linux-gnu)
set(sysroot ${prefix}/x86_64-conda-linux-gnu/sysroot)
set(CMAKE_C_COMPILER ${tools}-gcc)
set(CMAKE_CXX_COMPILER ${tools}-g++)
set(CMAKE_CUDA_COMPILER ${prefix}/bin/nvcc)
set(CMAKE_CUDA_HOST_COMPILER ${tools}-g++)
set(CUDAToolkit_ROOT ${prefix}/targets/x86_64-linux)
foreach(language C CXX CUDA)
  set(CMAKE_${language}_COMPILER_LAUNCHER ccache)
endforeach()

set(CMAKE_PREFIX_PATH ${prefix} ${CUDAToolkit_ROOT} ${sysroot}/usr)
set(CMAKE_LIBRARY_PATH ${sysroot}/usr/lib64)
set(CMAKE_EXE_LINKER_FLAGS_INIT -Wl,-rpath-link,${prefix}/lib) # it reads an RPATH as inside the sysroot
set(CMAKE_IGNORE_PREFIX_PATH / /usr /usr/local)
set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "")
set(Iconv_IS_BUILT_IN OFF) # glibc's needs modules that a small system may lack
