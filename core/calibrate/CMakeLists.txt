# Only strutctl calibrates, so core does without the least-squares library.
if(NOT STRUTD_BUILD_PROGRAMS AND NOT STRUTD_BUILD_TESTS)
  return()
endif()
find_package(PkgConfig REQUIRED)
pkg_check_modules(cminpack REQUIRED IMPORTED_TARGET GLOBAL cminpack)

add_library(strutd_calibrate STATIC EXCLUDE_FROM_ALL)
strutd_add_folders(strutd_calibrate .)
target_compile_options(strutd_calibrate PRIVATE -O1)
target_link_libraries(strutd_calibrate PUBLIC strutd::core PRIVATE Eigen3::Eigen PkgConfig::cminpack
                                                                   tomlplusplus::tomlplusplus)
