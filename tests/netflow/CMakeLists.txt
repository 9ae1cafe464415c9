weir_test(netflow USES netflow)
weir_script_test(collect collect.sh)
