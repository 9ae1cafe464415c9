weir_module(fleet USES archive base event output PACKAGES cpp-httplib rdkafka zlib)

# The schema that is shipped is also the one that a sensor creates.
set(schema_file ${PROJECT_SOURCE_DIR}/config/clickhouse.sql)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${schema_file})
file(READ ${schema_file} schema)
file(CONFIGURE OUTPUT schema.inc CONTENT "R\"sql(@schema@)sql\"" @ONLY)
target_include_directories(weir_fleet PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
