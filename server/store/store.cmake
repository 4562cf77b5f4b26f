find_package(SQLite3 REQUIRED)
target_link_libraries(strutd_server PRIVATE SQLite::SQLite3)
