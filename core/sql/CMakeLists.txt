# Only the programs open a store, so core does without SQLite.
if(NOT STRUTD_BUILD_PROGRAMS)
  return()
endif()
find_package(SQLite3 REQUIRED)
find_package(Threads REQUIRED)
find_package(SQLiteCpp REQUIRED)

add_library(strutd_sql STATIC)
strutd_add_folders(strutd_sql .)
target_link_libraries(strutd_sql PUBLIC strutd::core PRIVATE SQLiteCpp)
