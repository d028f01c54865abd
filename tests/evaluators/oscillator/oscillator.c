/* A unit mass on a spring and a damper, under a constant force: an FMI 2 co-simulation model.
   A negative damping is refused, and a negative stiffness crashes the process. */
#include <stdlib.h>

enum { STIFFNESS, DAMPING, FORCE, POSITION, SPEED, COUNT };
enum { OK = 0, ERROR = 3 };

void *fmi2Instantiate(void) {
    double *v = calloc(COUNT, sizeof(double));
    v[STIFFNESS] = v[DAMPING] = v[FORCE] = 1;
    return v;
}

void fmi2FreeInstance(void *v) { free(v); }

int fmi2GetReal(double *v, const unsigned *references, size_t n, double *values) {
    for (size_t i = 0; i < n; i++) values[i] = v[references[i]];
    return OK;
}

int fmi2SetReal(double *v, const unsigned *references, size_t n, const double *values) {
    for (size_t i = 0; i < n; i++) v[references[i]] = values[i];
    return OK;
}

int fmi2DoStep(double *v, double time, double step) {
    if (v[STIFFNESS] < 0) abort();
    if (v[DAMPING] < 0) return ERROR;
    for (int i = 0; i < 200; i++) {
        v[SPEED] += step / 200 * (v[FORCE] - v[STIFFNESS] * v[POSITION] - v[DAMPING] * v[SPEED]);
        v[POSITION] += step / 200 * v[SPEED];
    }
    return OK;
}

const char *fmi2GetVersion(void) { return "2.0"; }
const char *fmi2GetTypesPlatform(void) { return "default"; }

#define ANSWERS(status, name) int fmi2##name(void) { return status; }
ANSWERS(OK, SetDebugLogging) ANSWERS(OK, SetupExperiment) ANSWERS(OK, Terminate)
ANSWERS(OK, EnterInitializationMode) ANSWERS(OK, ExitInitializationMode) ANSWERS(ERROR, Reset)
ANSWERS(ERROR, GetInteger) ANSWERS(ERROR, GetBoolean) ANSWERS(ERROR, GetString)
ANSWERS(ERROR, SetInteger) ANSWERS(ERROR, SetBoolean) ANSWERS(ERROR, SetString)
ANSWERS(ERROR, GetFMUstate) ANSWERS(ERROR, SetFMUstate) ANSWERS(ERROR, FreeFMUstate)
ANSWERS(ERROR, SerializedFMUstateSize) ANSWERS(ERROR, SerializeFMUstate) ANSWERS(ERROR, DeSerializeFMUstate)
ANSWERS(ERROR, GetDirectionalDerivative) ANSWERS(ERROR, SetRealInputDerivatives)
ANSWERS(ERROR, GetRealOutputDerivatives) ANSWERS(ERROR, CancelStep) ANSWERS(ERROR, GetStatus)
ANSWERS(ERROR, GetRealStatus) ANSWERS(ERROR, GetIntegerStatus) ANSWERS(ERROR, GetBooleanStatus)
ANSWERS(ERROR, GetStringStatus)
