weir_module(web USES archive base PACKAGES cpp-httplib libmaxminddb)

# The console's files go into the binary: its own, and three from packages.
find_file(WEIR_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)
find_file(WEIR_EARTH_IMAGE earth.jpg PATHS /usr/share/xplanet/images REQUIRED)
find_file(WEIR_ZONE_TABLE zone.tab PATHS /usr/share/zoneinfo REQUIRED)
file(GLOB assets CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
list(APPEND assets ${WEIR_CHART_JS} ${WEIR_EARTH_IMAGE} ${WEIR_ZONE_TABLE})

set(embedded "")
set(entries "")
foreach(path IN LISTS assets)
  cmake_path(GET path FILENAME name)
  string(MAKE_C_IDENTIFIER "weir_asset_${name}" symbol)
  string(APPEND embedded
         "asm(R\"(.pushsection .rodata\n${symbol}: .incbin \"${path}\"\n${symbol}_end:\n.popsection)\");\n"
         "extern \"C\" [[gnu::visibility(\"hidden\")]] const char ${symbol}[], ${symbol}_end[];\n")
  string(APPEND entries "  if (name == \"${name}\") return {${symbol}, ${symbol}_end};\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp @ONLY CONTENT [=[
#include "assets.h"
@embedded@std::string_view weir::web::find_asset(std::string_view name) {
@entries@  return {};
}
]=])
target_sources(weir_web PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cpp
                            PROPERTIES OBJECT_DEPENDS "${assets}" SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)
