weir_test(base USES base)
