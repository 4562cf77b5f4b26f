find_package(benchmark REQUIRED)

add_executable(micro_benchmarks EXCLUDE_FROM_ALL)
strutd_add_folders(micro_benchmarks .)
set_target_properties(micro_benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
target_compile_options(micro_benchmarks PRIVATE -O2)
target_link_libraries(micro_benchmarks PRIVATE strutd::core benchmark::benchmark benchmark::benchmark_main)
