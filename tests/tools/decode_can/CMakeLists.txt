add_executable(decode_can main.cc)
set_target_properties(decode_can PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(decode_can PRIVATE strutd::core)
