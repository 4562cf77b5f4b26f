find_package(nlohmann_json REQUIRED)
target_link_libraries(strutd_server PRIVATE nlohmann_json::nlohmann_json)

set(uplot ${PROJECT_SOURCE_DIR}/node_modules/uplot/dist)
file(GLOB web_assets CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/assets/*)
strutd_embed(strutd_server WebAssets ${web_assets} ${uplot}/uPlot.iife.min.js ${uplot}/uPlot.min.css)
