cmake_minimum_required(VERSION 3.18...3.30)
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

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# A top-level module, so that it is found from inside a checkout too.
nanobind_add_module(_beleggia_kernels NOMINSIZE NB_SUPPRESS_WARNINGS kernels/cpu/module.cpp)
target_compile_options(_beleggia_kernels PRIVATE ${warnings})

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
