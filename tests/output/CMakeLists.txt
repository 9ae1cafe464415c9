weir_test(output USES output)
