find_package(SQLite3 REQUIRED)
target_link_libraries(strutctl PRIVATE SQLite::SQLite3)
