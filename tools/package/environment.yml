# The compilers and libraries of the bundle and the wheel. All are built for glibc 2.17.
channels: [conda-forge]
dependencies:
  - sysroot_linux-64=2.17
  - gcc_linux-64=12.4
  - gxx_linux-64=12.4
  # CUDA 12 runs on drivers from 525 on. CUDA 13 would need 580.
  - cuda-version=12.9
  - cuda-nvcc-impl
  - cuda-cudart-static
  - cuda-nvtx-dev
  - suitesparse=5.10.1
  - libblas=*=*openblas
  - libopenblas=0.3.*=*pthreads*
  - tbb-devel=2021.13
  - eigen=3.4
  - fmt=9.1
  - muparser=2.3.5
  - tomlplusplus=3.3
  - cli11=2.3
  - nlohmann_json=3.11
  - libtiff=4.6
  - libpng=1.6
  - zlib=1.2.13
  - bzip2=1.0
  - libiconv=1
  - pugixml=1.15
  # Later builds bring curl, Kerberos and OpenSSL, to read files from S3.
  - hdf5=1.10.5=nompi_h5b725eb_1114
  - catch2=3.5
  - patchelf=0.17
