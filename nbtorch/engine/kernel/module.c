/* The fused CPU kernel. It takes plain buffers, so it depends on no version of torch or NumPy.
 * This file receives a job from Python, and shares it among threads. */

#include <Python.h>

#include <stdlib.h>

#include "solver.h"
#include "surrogate.h"

enum {
    SOLVER_MATRICES = sizeof(Job) / sizeof(Matrix),
    SURROGATE_MATRICES = sizeof(SurrogateJob) / sizeof(Matrix),
    MOST_MATRICES = SOLVER_MATRICES > SURROGATE_MATRICES ? SOLVER_MATRICES : SURROGATE_MATRICES
};

/* Either kind of job, and the arrays that it is made of. */
typedef union {
    Job solver;
    SurrogateJob surrogate;
    Matrix matrices[MOST_MATRICES];
} AnyJob;

typedef void Variant(int kind, const AnyJob *job, void *work, int *integers, ptrdiff_t first,
                     ptrdiff_t last);

/* The same source is compiled once for each instruction set. The surrogate has a function of its
 * own, so that neither's registers are shared out with the other in mind. */
#define VARIANT(name, attribute)                                                                  \
    attribute static NOT_INLINE void name##_surrogate(const AnyJob *job, void *work,              \
                                                      ptrdiff_t first, ptrdiff_t last) {          \
        predict_range(&job->surrogate, work, first, last);                                        \
    }                                                                                             \
    attribute static void name(int kind, const AnyJob *job, void *work, int *integers,            \
                               ptrdiff_t first, ptrdiff_t last) {                                 \
        if (kind == SURROGATE) name##_surrogate(job, work, first, last);                          \
        else solve_range(kind, &job->solver, work, integers, first, last);                        \
    }

/* A level is a place in VARIANTS, and in INSTRUCTIONS in __init__.py. */
VARIANT(solve_portable, )
#if defined(__x86_64__) && defined(__GNUC__)
VARIANT(solve_avx2, __attribute__((target("avx2,fma"))))
VARIANT(solve_avx512, __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma"))))
static Variant *const VARIANTS[] = {solve_portable, solve_avx2, solve_avx512};

static int supported_levels(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 1;
    if (!__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl")) return 2;
    return 3;
}
#else
static Variant *const VARIANTS[] = {solve_portable};

static int supported_levels(void) { return 1; }
#endif

/* A range of a batch, of which each thread takes a portion at a time. No Python runs meanwhile. */
typedef struct {
    Variant *solve;
    int kind;
    const AnyJob *job;
    ptrdiff_t next, last, portion;
    /* How many threads found no memory. */
    int failures;
} Queue;

/* Several, so that a thread that is held up does not keep the others waiting. */
enum { PORTIONS_PER_THREAD = 8, CACHE_LINE = 64 };

#if defined(__GNUC__)
#define FETCH_AND_ADD(value, amount) __atomic_fetch_add(&(value), amount, __ATOMIC_RELAXED)
#else /* Only OpenMP's threads share a queue, and only GNU C can borrow those. */
#define FETCH_AND_ADD(value, amount) (((value) += (amount)) - (amount))
#endif

/* What each thread runs. */
static void work_through(void *shared) {
    Queue *queue = shared;
    const AnyJob *job = queue->job;
    const int predicts = queue->kind == SURROGATE;
    const size_t bytes = predicts ? surrogate_bytes(&job->surrogate) : solver_bytes(&job->solver);
    const size_t terms = predicts ? 0 : (size_t)job->solver.basis.rows;
    /* The spare bytes are room to start on a cache line. The integers come after the rest. */
    char *memory = malloc(CACHE_LINE + bytes + 2 * terms * sizeof(int));
    if (!memory) {
        (void)FETCH_AND_ADD(queue->failures, 1);
        return;
    }
    char *work = memory + CACHE_LINE - (uintptr_t)memory % CACHE_LINE;
    if (predicts) set_up_networks(&job->surrogate, (SurrogateWork *)work);
    for (;;) {
        const ptrdiff_t first = FETCH_AND_ADD(queue->next, queue->portion);
        if (first >= queue->last) break;
        const ptrdiff_t end = first + queue->portion;
        queue->solve(queue->kind, job, work, (int *)(work + bytes), first,
                     end < queue->last ? end : queue->last);
    }
    free(memory);
}

/* The buffers that are on loan from Python. */
typedef struct {
    Py_buffer views[MOST_MATRICES];
    int count;
} Loans;

/* Fills `job` from a tuple, each of whose items is a matrix of doubles or None. Returns whether
 * that worked. Whatever it returns, the loans must be given back. */
static int borrow_job(int kind, PyObject *arrays, AnyJob *job, Loans *loans) {
    const int matrices = kind == SURROGATE ? SURROGATE_MATRICES : SOLVER_MATRICES;
    const int results = kind == SURROGATE ? SURROGATE_RESULTS : JOB_RESULTS;
    if (PyTuple_Size(arrays) != matrices) return 0;
    for (int field = 0; field < matrices; field++) {
        PyObject *array = PyTuple_GetItem(arrays, field);
        job->matrices[field] = (Matrix){NULL, 0, 0};
        if (array == Py_None) continue;
        Py_buffer *view = loans->views + loans->count;
        int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT;
        if (field < results) flags |= PyBUF_WRITABLE;
        if (PyObject_GetBuffer(array, view, flags)) return 0;
        loans->count++;
        if (view->ndim != 2 || view->len == 0 || strcmp(view->format, "d") != 0) return 0;
        job->matrices[field] = (Matrix){view->buf, view->shape[0], view->shape[1]};
    }
    return 1;
}

/* Whether the job is sound, and has results for the recipes from `first` to `last`. */
static int can_run(int kind, const AnyJob *job, ptrdiff_t first, ptrdiff_t last) {
    if (first < 0) return 0;
    if (kind == SURROGATE)
        return surrogate_is_sound(&job->surrogate) && last <= job->surrogate.j_tilde.columns;
    return job_is_sound(kind, &job->solver) && last <= batch_size(kind, &job->solver);
}

/* OpenMP's GOMP_parallel, which runs a function on several threads. */
typedef void Parallel(void (*)(void *), void *, unsigned threads, unsigned flags);

static PyObject *run(PyObject *module, PyObject *arguments) {
    int level, kind, threads;
    unsigned long long parallel;
    Py_ssize_t first, last;
    PyObject *arrays;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "iiO!nniK", &level, &kind, &PyTuple_Type, &arrays, &first,
                          &last, &threads, &parallel))
        return NULL;
    AnyJob job;
    Loans loans;
    loans.count = 0;
    const int is_possible = 0 <= level && level < supported_levels() && threads > 0;
    if (is_possible && borrow_job(kind, arrays, &job, &loans) && can_run(kind, &job, first, last)) {
        const ptrdiff_t blocks = 1 + (last - first) / LANES / PORTIONS_PER_THREAD / threads;
        Queue queue = {VARIANTS[level], kind, &job, first, last, blocks * LANES, 0};
        Py_BEGIN_ALLOW_THREADS
        if (parallel) ((Parallel *)(uintptr_t)parallel)(work_through, &queue, (unsigned)threads, 0);
        else work_through(&queue);
        Py_END_ALLOW_THREADS
        if (queue.failures) PyErr_NoMemory();
    } else if (!PyErr_Occurred()) {
        PyErr_SetString(PyExc_ValueError, "The kernel's arrays do not fit together.");
    }
    for (int loan = 0; loan < loans.count; loan++) PyBuffer_Release(loans.views + loan);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"run", run, METH_VARARGS, "run(level, kind, arrays, first, last, threads, parallel or 0)"},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_fused", .m_methods = methods};

PyMODINIT_FUNC PyInit__fused(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddIntConstant(module, "LEVELS", supported_levels()) ||
                   PyModule_AddIntConstant(module, "LANES", LANES)))
        Py_CLEAR(module);
    return module;
}
