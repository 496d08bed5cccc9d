# exp and ln of a whole row. elementary.h explains them.

cdef extern from "elementary.h" nogil:
    void exp_each(double* row, int stop)
    void exp_vectors[V](V* vectors, long count)
    void log_each(double* row, int stop)
    double sum_of(double* row, int stop)
    double largest_entry(double* row, int stop)
