find_package(GTest REQUIRED)
include(GoogleTest)

# Tests spend their time in core, so their own code is built for a quick compile.
add_library(strutd_test_support INTERFACE)
target_compile_options(strutd_test_support INTERFACE -O0)
target_compile_definitions(strutd_test_support INTERFACE STRUTD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(strutd_test_support INTERFACE strutd::core GTest::gmock GTest::gtest_main)

# A program for each folder of tests: core/model/*.cc becomes core_model_test. It links the library of the tree
# that it mirrors. A folder with a CMakeLists.txt defines its own targets.
set(also_core strutd_calibrate)
set(also_client strutd_proto)
strutd_find_folders(folders *_test.cc)
strutd_find_folders(custom_folders CMakeLists.txt)
list(REMOVE_ITEM folders ${custom_folders})
foreach(folder IN LISTS folders)
  string(REGEX MATCH "^[a-z]+" tree ${folder})
  if(NOT TARGET strutd_${tree})
    continue()
  endif()
  string(MAKE_C_IDENTIFIER ${folder}_test program)
  add_executable(${program})
  strutd_add_folders(${program} ${folder})
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_link_libraries(${program} PRIVATE strutd_test_support strutd_${tree} ${also_${tree}})
  gtest_discover_tests(${program} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)
endforeach()

# Folders under data/ hold projects that tests build on their own.
list(FILTER custom_folders EXCLUDE REGEX "^(\\.$|data/)")
if(NOT STRUTD_BUILD_PROGRAMS)
  list(FILTER custom_folders INCLUDE REGEX "^core/")
endif()
foreach(folder IN LISTS custom_folders)
  add_subdirectory(${folder})
endforeach()
