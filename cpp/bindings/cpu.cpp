// The module that says which builds of the core this processor can run. It is apart from them
// so that only one of them is ever loaded.
#include <Python.h>

namespace {

PyObject* supported(PyObject* /*module*/, PyObject* /*arguments*/) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl")) {
            return Py_BuildValue("(sss)", "avx512", "avx2", "baseline");
        }
        return Py_BuildValue("(ss)", "avx2", "baseline");
    }
#endif
    return Py_BuildValue("(s)", "baseline");
}

PyMethodDef methods[] = {
    {"supported", supported, METH_NOARGS, "The instruction sets of this processor, best first."},
    {nullptr, nullptr, 0, nullptr}};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, -1, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() {  // NOLINT(bugprone-reserved-identifier)
    return PyModule_Create(&definition);
}
