"""What knows no algorithm of ours: the Numba wrapper, array types, errors, threads and the calls into HiGHS."""
