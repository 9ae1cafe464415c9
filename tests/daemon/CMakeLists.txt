weir_test(daemon USES daemon)
weir_script_test(command_line command_line.sh)
weir_script_test(installed installed.sh release-only)

# These make network namespaces, and some of their checks are about time.
foreach(name passive bridge nfqueue bridge_reloads nfqueue_reloads)
  weir_script_test(live_${name} live/${name}.sh release-only)
  if(WEIR_TESTS)
    set_tests_properties(live_${name} PROPERTIES RUN_SERIAL ON)
  endif()
endforeach()

# The label marks what the threads preset runs. It builds no program but weir.
weir_script_test(live_threads live/threads.sh threads)
