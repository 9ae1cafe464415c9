weir_test(netflow USES netflow)
