/* Tells which builds of the core this processor can run. It uses no special instruction itself. */

#include <Python.h>

#ifdef __x86_64__
#include <cpuid.h>

static int runs_avx2(void) {
    const unsigned features = bit_FMA | bit_AVX | bit_OSXSAVE, xmm_and_ymm = 6;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & features) != features)
        return 0;
    /* The operating system must also save the wide registers when it switches threads. */
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & xmm_and_ymm) != xmm_and_ymm)
        return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}
#else
static int runs_avx2(void) { return 0; }
#endif

static PyObject *instruction_sets(PyObject *module, PyObject *unused) {
    return runs_avx2() ? Py_BuildValue("[ss]", "avx2", "baseline")
                       : Py_BuildValue("[s]", "baseline");
}

static PyMethodDef functions[] = {{"instruction_sets", instruction_sets, METH_NOARGS}, {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "processor", .m_methods = functions};

PyMODINIT_FUNC PyInit_processor(void) { return PyModuleDef_Init(&definition); }
