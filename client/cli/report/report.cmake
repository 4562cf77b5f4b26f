set(assets ${CMAKE_CURRENT_LIST_DIR}/assets)
set(uplot ${PROJECT_SOURCE_DIR}/node_modules/uplot/dist)
strutd_embed(strutctl ReportFiles ${assets}/report.html ${assets}/report.css ${assets}/report.js
             ${uplot}/uPlot.iife.min.js ${uplot}/uPlot.min.css)
