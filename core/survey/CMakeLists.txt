# Only the programs use this, so core does without Abseil.
if(NOT STRUTD_BUILD_PROGRAMS)
  return()
endif()
find_package(absl REQUIRED)

add_library(strutd_survey STATIC)
strutd_add_folders(strutd_survey .)
strutd_embed(strutd_survey ShiftReportFiles assets/shift_report.css)
target_compile_options(strutd_survey PRIVATE ${optimisation} -fno-math-errno)
target_link_libraries(strutd_survey PUBLIC strutd_sql PRIVATE absl::time cereal::cereal)
