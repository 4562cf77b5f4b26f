find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

add_executable(strutctl main.cc)
strutd_find_folders(folders *.cc)
strutd_add_folders(strutctl ${folders})
target_link_libraries(strutctl PRIVATE strutd::client strutd_calibrate strutd_ecu strutd_proto CLI11::CLI11
                                       nlohmann_json::nlohmann_json strutd_survey_proto strutd_xlsx)

set(uplot ${PROJECT_SOURCE_DIR}/node_modules/uplot/dist)
file(GLOB report_assets CONFIGURE_DEPENDS report/assets/*)
strutd_embed(strutctl ReportFiles ${report_assets} ${uplot}/uPlot.iife.min.js ${uplot}/uPlot.min.css)
