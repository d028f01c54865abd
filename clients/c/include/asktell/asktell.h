/* The C interface of the asktell client.

   A function that returns int gives ASKTELL_OK or one of the codes below, and asktell_message() then has the
   cause. No C++ exception crosses it. Once open, a study may be shared between threads. Positions count from 0. */
#ifndef ASKTELL_H
#define ASKTELL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    ASKTELL_OK = 0,
    ASKTELL_DONE = -1, /* no error: the study is finished */
    ASKTELL_WAIT = -2, /* no error: others hold the last candidates */
    /* Errors are gRPC's status codes. */
    ASKTELL_INVALID_ARGUMENT = 3,
    ASKTELL_NOT_FOUND = 5,
    ASKTELL_ALREADY_EXISTS = 6,
    ASKTELL_RESOURCE_EXHAUSTED = 8,
    ASKTELL_FAILED_PRECONDITION = 9,
    ASKTELL_INTERNAL = 13,
    ASKTELL_UNAVAILABLE = 14,
    ASKTELL_UNAUTHENTICATED = 16
};

typedef struct asktell_study asktell_study;

/* The cause of this thread's last error. It is valid until the thread's next call. */
const char *asktell_message(void);

/* A study that is not yet open; NULL if an argument is NULL. asktell_free gives back what it still holds. */
asktell_study *asktell_new(const char *address, const char *name);
void asktell_free(asktell_study *study);

/* Setting up. The first mistake among these calls is reported again by asktell_open, so checking that is enough.

   Keys of the connection: token, ca_file, cert_file, key_file, insecure ("1"), retry_for, lease, worker.
   Keys of a new study: budget, seed, algorithm, options (a JSON object), max_attempts. */
int asktell_set(asktell_study *study, const char *key, const char *value);
int asktell_add_real(asktell_study *study, const char *name, double low, double high, int log, double step);
int asktell_add_integer(asktell_study *study, const char *name, int64_t low, int64_t high, int64_t step);
int asktell_add_choice(asktell_study *study, const char *name, const char *const *labels, size_t count);
int asktell_add_catalogue(asktell_study *study, const char *name, const double *numbers, size_t count);
int asktell_add_objective(asktell_study *study, const char *name, int maximize);
int asktell_add_constraint(asktell_study *study, const char *name, const char *rule);

/* Creates or resumes the study if a problem was added, and otherwise attaches to the one that is there. */
int asktell_open(asktell_study *study);

/* The problem's sizes. Any of the pointers may be NULL. */
int asktell_sizes(asktell_study *study, size_t *variables, size_t *objectives, size_t *constraints);
/* A variable's position in x. */
int asktell_index(asktell_study *study, const char *variable, size_t *index);
/* The text of a string choice whose number in x is `value`; NULL on error. It lives as long as the study. */
const char *asktell_label(asktell_study *study, const char *variable, double value);

/* The next candidate, with its `count` variables in x. Its lease is kept alive in the background.
   asktell_next waits for one, or returns ASKTELL_DONE. asktell_ask returns ASKTELL_WAIT instead of waiting. */
int asktell_next(asktell_study *study, int64_t *id, double *x, size_t count);
int asktell_ask(asktell_study *study, int64_t *id, double *x, size_t count);

/* A result, in the problem's order. A NaN or an infinity fails the candidate. */
int asktell_tell(asktell_study *study, int64_t id, const double *objectives, size_t n_objectives,
                 const double *constraints, size_t n_constraints);
/* A failure. With `retry` the candidate is handed out again. */
int asktell_fail(asktell_study *study, int64_t id, const char *reason, int retry);

/* Fetches the front and gives its size; then copies one of its rows. Any of the arrays may be NULL. */
int asktell_front(asktell_study *study, size_t *rows);
int asktell_front_row(asktell_study *study, size_t row, int64_t *id, double *x, double *objectives,
                      double *constraints);

#ifdef __cplusplus
}
#endif
#endif
