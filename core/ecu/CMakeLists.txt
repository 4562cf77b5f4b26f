# Embedding needs a target of this folder. Only strutctl exports tables, so core does without it.
add_library(strutd_ecu STATIC EXCLUDE_FROM_ALL)
strutd_add_folders(strutd_ecu .)
set(paper ${PROJECT_SOURCE_DIR}/core/estimate/paper)
strutd_embed(strutd_ecu EcuSourceFiles strutd_ecu.c strutd_ecu.h ${paper}/strutd_table.c ${paper}/strutd_table.h
             ${paper}/strutd_wheel.c ${paper}/strutd_wheel.h)
target_link_libraries(strutd_ecu PUBLIC strutd::core)
