/* The fused CPU kernel. It takes plain buffers, so it depends on no version of torch or NumPy. */

#include <Python.h>

#include <stdlib.h>

#include "job.h"

#include "carried.h"
#include "screening.h"
#include "sources.h"
#include "surrogate.h"

INLINE void solve_range(int kind, const Job *job, Lanes *work, int *live, ptrdiff_t first,
                        ptrdiff_t last) {
    const Constants constants = *(const Constants *)job->constants.data, *k = &constants;
    Lanes *terms = work + SCREENING_ROWS_PER_POINT * job->mesh.columns, scale_nm, spread;
    Material material;
    Kinetics kinetics;
    if (kind == STEADY || kind == SCHEDULE) find_reaches(job->basis, live + job->basis.rows);
    for (; first < last; first += LANES) {
        if (kind == SAMPLE) {
            store_samples(job, k, work, first);
            continue;
        }
        load((Lanes *)&material, job->material, 0, ROWS_OF(Material), first);
        if (kind == GIVEN || kind == CARRIED) {
            load(&scale_nm, job->settings, 0, 1, first);
        } else {
            load((Lanes *)&kinetics, job->settings, 0, ROWS_OF(Kinetics), first);
            if (kind == STEADY) steady_terms(job, k, &kinetics, terms, spread, first);
            else schedule_terms(job, k, &kinetics, terms, spread, terms + job->basis.rows, first);
            superpose(job, k, &material, terms, spread, work, scale_nm, live);
            store(job->out, SPREAD, spread, first);
            for (ptrdiff_t row = OUTPUTS; row < job->out.rows; row++)
                store(job->out, row, work[row - OUTPUTS], first);
            if (job->out.rows > OUTPUTS) continue;
        }
        const London found = solve_london(kind, job, k, &material, scale_nm, work, first);
        if (job->resistance.rows > 1) store_resistance(job, k, &material, scale_nm, &found, first);
        else store_peaks(job, k, &material, &found, first);
    }
}

/* Either kind of job, and the arrays that it is made of. */
enum { MOST_MATRICES = sizeof(SurrogateJob) / sizeof(Matrix) };
typedef union {
    Job solver;
    SurrogateJob surrogate;
    Matrix matrices[MOST_MATRICES];
} AnyJob;

/* The same source is compiled once for each instruction set. The surrogate has a function of its
 * own, so that neither's registers are shared out with the other in mind. */
#define VARIANT(name, attribute)                                                                  \
    attribute static NOT_INLINE void name##_surrogate(const AnyJob *job, void *work,              \
                                                      ptrdiff_t first, ptrdiff_t last) {          \
        predict_range(&job->surrogate, work, first, last);                                        \
    }                                                                                             \
    attribute static void name(int kind, const AnyJob *job, void *work, int *live,                \
                               ptrdiff_t first, ptrdiff_t last) {                                 \
        if (kind == SURROGATE) name##_surrogate(job, work, first, last);                          \
        else solve_range(kind, &job->solver, work, live, first, last);                            \
    }

VARIANT(solve_portable, )
#if defined(__x86_64__) && defined(__GNUC__)
VARIANT(solve_avx2, __attribute__((target("avx2,fma"))))
VARIANT(solve_avx512, __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma"))))
#define HAS(feature) (__builtin_cpu_supports(feature) != 0)
#define LEVELS (1 + (HAS("avx2") && HAS("fma")) * (1 + (HAS("avx512dq") && HAS("avx512vl"))))
#else
#define solve_avx2 solve_portable
#define solve_avx512 solve_portable
#define LEVELS 1
#endif

/* Whether the shapes are such that no loop above can leave its buffer. */
static int is_sound(int kind, const Job *j) {
    const ptrdiff_t points = j->mesh.columns;
    if (j->constants.rows * j->constants.columns * sizeof(double) != sizeof(Constants)) return 0;
    const Constants *k = (const Constants *)j->constants.data;
    if (j->mesh.rows != 2 || (j->mixing.rows > 1 && j->mixing.rows != j->source.columns)) return 0;
    if (kind == SAMPLE || kind == CARRIED)
        if (j->settings.rows != 2 || j->source.rows % j->times.rows) return 0;
    if (kind == SAMPLE) return j->out.rows == points;
    if ((j->out.rows != OUTPUTS && j->out.rows != OUTPUTS + points) ||
        points % 2 == 0 || points < 2 * STENCIL ||
        j->fit.rows != STENCIL || j->fit.columns != STENCIL ||
        j->material.rows != ROWS_OF(Material) || k->candidates > MOST_CANDIDATES)
        return 0;
    if (kind == GIVEN || kind == CARRIED) return kind == CARRIED || j->source.rows == points;
    if (j->settings.rows != ROWS_OF(Kinetics) || j->basis.columns != points) return 0;
    if (kind == STEADY) return j->source.rows == 2 && j->basis.rows == j->times.rows + 1;
    return kind == SCHEDULE && j->times.columns * sizeof(double) == sizeof(Station) &&
           4 * (((const Station *)j->times.data)[j->times.rows - 1].segment + 1) == j->source.rows;
}

/* A range of a batch, from which each thread helps itself. No Python runs while they do. */
typedef struct {
    int level, kind, failed;
    const AnyJob *job;
    ptrdiff_t next, last, helping;
} Shift;

enum { HELPINGS = 8 };
#if defined(__GNUC__)
#define FETCH_AND_ADD(value, amount) __atomic_fetch_add(&(value), amount, __ATOMIC_RELAXED)
#else /* Only OpenMP's threads share a shift, and only GNU C can borrow those. */
#define FETCH_AND_ADD(value, amount) (((value) += (amount)) - (amount))
#endif

static size_t solver_bytes(const Job *job) {
    const ptrdiff_t rows = SCREENING_ROWS_PER_POINT * job->mesh.columns + job->basis.rows +
                           ROWS_PER_STATION * job->times.rows + job->source.rows + job->mixing.rows;
    return (size_t)rows * sizeof(Lanes);
}

static void take_turns(void *shared) {
    Shift *shift = shared;
    const AnyJob *job = shift->job;
    const int predicts = shift->kind == SURROGATE;
    const size_t bytes = predicts ? surrogate_bytes(&job->surrogate) : solver_bytes(&job->solver);
    /* The spare bytes are room to start on a cache line. */
    char *memory = malloc(bytes + 64);
    int *live = malloc(2 * (predicts ? 1 : (size_t)job->solver.basis.rows) * sizeof(int));
    if (memory && live) {
        void *work = memory + 64 - (uintptr_t)memory % 64;
        if (predicts) set_up_networks(&job->surrogate, work);
        for (ptrdiff_t first; (first = FETCH_AND_ADD(shift->next, shift->helping)) < shift->last;)
            (shift->level == 2 ? solve_avx512 : shift->level == 1 ? solve_avx2 : solve_portable)(
                shift->kind, job, work, live, first,
                first + shift->helping < shift->last ? first + shift->helping : shift->last);
    } else {
        (void)FETCH_AND_ADD(shift->failed, 1);
    }
    free(memory), free(live);
}

typedef void Parallel(void (*)(void *), void *, unsigned threads, unsigned flags);

static PyObject *run(PyObject *module, PyObject *arguments) {
    int level, kind, threads, held = 0, sound = 1;
    unsigned long long parallel;
    Py_ssize_t first, last;
    PyObject *arrays;
    Py_buffer views[MOST_MATRICES];
    AnyJob given;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "iiO!nniK", &level, &kind, &PyTuple_Type, &arrays, &first,
                          &last, &threads, &parallel))
        return NULL;
    const int predicts = kind == SURROGATE, results = predicts ? SURROGATE_RESULTS : 1;
    const int matrices = (int)((predicts ? sizeof(SurrogateJob) : sizeof(Job)) / sizeof(Matrix));
    sound = PyTuple_Size(arrays) == matrices;
    for (; held < matrices && sound; held++) {
        PyObject *array = PyTuple_GetItem(arrays, held);
        Py_buffer *view = views + held;
        int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (held < results ? PyBUF_WRITABLE : 0);
        if (!array || PyObject_GetBuffer(array, view, flags)) break;
        sound = view->ndim == 2 && view->len > 0 && !strcmp(view->format, "d");
        if (sound) given.matrices[held] = (Matrix){view->buf, view->shape[0], view->shape[1]};
    }
    sound = sound && held == matrices && 0 <= level && level < LEVELS && threads > 0 &&
            (predicts ? surrogate_is_sound(&given.surrogate) : is_sound(kind, &given.solver)) &&
            0 <= first && last <= given.matrices[0].columns;
    if (sound) {
        const ptrdiff_t helping = LANES * (1 + (last - first) / LANES / HELPINGS / threads);
        Shift shift = {level, kind, 0, &given, first, last, helping};
        Py_BEGIN_ALLOW_THREADS
        if (parallel) ((Parallel *)(uintptr_t)parallel)(take_turns, &shift, (unsigned)threads, 0);
        else take_turns(&shift);
        Py_END_ALLOW_THREADS
        if (shift.failed) PyErr_NoMemory();
    } else if (!PyErr_Occurred())
        PyErr_SetString(PyExc_ValueError, "The kernel's arrays do not fit together.");
    while (held) PyBuffer_Release(views + --held);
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
    if (module && (PyModule_AddIntConstant(module, "LEVELS", LEVELS) ||
                   PyModule_AddIntConstant(module, "LANES", LANES)))
        Py_CLEAR(module);
    return module;
}
