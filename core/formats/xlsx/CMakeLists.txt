# Only strutctl reads workbooks, so users of core need neither libzip nor expat.
if(NOT STRUTD_BUILD_PROGRAMS)
  return()
endif()
find_package(EXPAT REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libzip REQUIRED IMPORTED_TARGET GLOBAL libzip)

add_library(strutd_xlsx STATIC EXCLUDE_FROM_ALL)
strutd_add_folders(strutd_xlsx .)
target_link_libraries(strutd_xlsx PUBLIC strutd::core PRIVATE PkgConfig::libzip EXPAT::EXPAT)
