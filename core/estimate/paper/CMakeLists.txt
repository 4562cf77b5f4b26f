strutd_add_folders(strutd_core .)
# The per-sample steps are C99, because `strutctl table` exports these very files to controllers.
target_sources(strutd_core PRIVATE strutd_wheel.c strutd_table.c)
