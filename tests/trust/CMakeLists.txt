weir_test(trust USES engine capture PACKAGES libbrotlienc)
weir_script_test(captures captures.sh)
if(WEIR_TESTS)
  target_sources(trust_test PRIVATE ../engine/sensor.cpp)
  add_test(NAME ten_million_flows COMMAND trust_test --gtest_also_run_disabled_tests --gtest_filter=*TenMillion*)
  add_test(NAME capped COMMAND trust_test --gtest_also_run_disabled_tests --gtest_filter=*Capped*:-*TenMillion*)
  set_tests_properties(ten_million_flows capped PROPERTIES LABELS release-only TIMEOUT 600 ENVIRONMENT
                                                           WEIR=${PROJECT_BINARY_DIR}/weir)
endif()
