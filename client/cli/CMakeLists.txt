find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

add_executable(strutctl main.cc)
strutd_find_folders(folders *.cc)
strutd_add_folders(strutctl ${folders})
target_link_libraries(strutctl PRIVATE strutd::client strutd_proto CLI11::CLI11 nlohmann_json::nlohmann_json)

# A subcommand that embeds files or needs another library says so in its own .cmake file.
file(GLOB_RECURSE additions CONFIGURE_DEPENDS *.cmake)
foreach(addition IN LISTS additions)
  include(${addition})
endforeach()
