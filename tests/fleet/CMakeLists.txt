weir_test(fleet USES fleet)
if(WEIR_TESTS)
  target_compile_definitions(fleet_test PRIVATE CLICKHOUSE_CONFIG="${CMAKE_CURRENT_SOURCE_DIR}/clickhouse.xml")
endif()
