weir_test(flow USES flow)
