/* Tells which builds of the core this processor can run. It uses no special instruction itself. */

#include <Python.h>

#ifdef __x86_64__
#include <cpuid.h>

/* 0 for the baseline, 1 for AVX2 with FMA, and 2 for AVX-512 too. */
static int level(void) {
    const unsigned avx = bit_FMA | bit_AVX | bit_OSXSAVE, ymm = 0x06, zmm = 0xe6;
    const unsigned avx512 = bit_AVX512F | bit_AVX512VL | bit_AVX512DQ | bit_AVX512BW;
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & avx) != avx)
        return 0;
    /* The operating system must also save the wide registers when it switches threads. */
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if ((saved & ymm) != ymm || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2))
        return 0;
    /* Processors from before VBMI2 lower their clock for these instructions, and gain nothing. */
    return (saved & zmm) == zmm && (b & avx512) == avx512 && (c & bit_AVX512VBMI2) ? 2 : 1;
}
#else
static int level(void) { return 0; }
#endif

static PyObject *instruction_sets(PyObject *module, PyObject *unused) {
    switch (level()) {
    case 2:
        return Py_BuildValue("[sss]", "avx512", "avx2", "baseline");
    case 1:
        return Py_BuildValue("[ss]", "avx2", "baseline");
    default:
        return Py_BuildValue("[s]", "baseline");
    }
}

static PyMethodDef functions[] = {{"instruction_sets", instruction_sets, METH_NOARGS}, {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "processor", .m_methods = functions};

PyMODINIT_FUNC PyInit_processor(void) { return PyModuleDef_Init(&definition); }
