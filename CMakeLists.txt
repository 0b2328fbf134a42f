cmake_minimum_required(VERSION 3.26...3.31)
project(beleggia LANGUAGES CXX)

option(BELEGGIA_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "The cpu back end needs GCC or Clang")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(warnings -Wall -Wextra $<$<BOOL:${BELEGGIA_WERROR}>:-Werror>)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.SABIModule)

# A top-level module, so that it is found from inside a checkout too.
python_add_library(_beleggia_kernels MODULE USE_SABI 3.11 WITH_SOABI kernels/cpu/module.cpp)
target_compile_options(_beleggia_kernels PRIVATE ${warnings})

if(MINGW)
  target_link_options(_beleggia_kernels PRIVATE -static)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC does not align the stack for AVX on Windows.
    add_compile_options(-Wa,-muse-unaligned-vector-move)
  endif()
endif()

function(add_loops instruction_set)
  add_library(${instruction_set} OBJECT kernels/cpu/loops.cpp)
  target_compile_definitions(${instruction_set} PRIVATE INSTRUCTION_SET=${instruction_set})
  target_compile_options(${instruction_set} PRIVATE -O3 -fno-math-errno -ffp-contract=fast ${warnings} ${ARGN})
  target_link_libraries(_beleggia_kernels PRIVATE ${instruction_set})
endfunction()

add_loops(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_loops(avx2 -mavx2 -mfma)
  add_loops(avx512 -mavx512f -mavx512dq -mfma)
  target_compile_definitions(_beleggia_kernels PRIVATE WITH_X86_VARIANTS)
endif()

install(TARGETS _beleggia_kernels LIBRARY DESTINATION .)
