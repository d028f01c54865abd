#include <asktell/asktell.h>

#include <math.h>
#include <stdio.h>
#include <string.h>

static int mistakes_are_refused(void) {
    asktell_study *study = asktell_new("127.0.0.1:1", "never opened");
    double x;
    int refused = asktell_new(NULL, "s") == NULL && asktell_open(NULL) == ASKTELL_INVALID_ARGUMENT &&
                  asktell_next(study, NULL, &x, 1) == ASKTELL_INVALID_ARGUMENT && !asktell_label(study, "v", 0) &&
                  asktell_set(study, "budget", "many") == ASKTELL_INVALID_ARGUMENT &&
                  asktell_open(study) == ASKTELL_INVALID_ARGUMENT && strstr(asktell_message(), "budget");
    asktell_free(study);
    return refused;
}

int main(int argc, char **argv) {
    if (argc < 2 || !mistakes_are_refused()) return 1;
    asktell_study *study = asktell_new(argv[1], "probe");
    int64_t id;
    double v;
    int status = asktell_open(study);
    while (status == ASKTELL_OK && (status = asktell_ask(study, &id, &v, 1)) == ASKTELL_OK) {
        const double f[] = {v == 7 ? NAN : v, 0.1 + 0.2};
        status = v == 8 ? asktell_fail(study, id, "mesh folded", 0) : asktell_tell(study, id, f, 2, NULL, 0);
    }
    if (status != ASKTELL_DONE) fprintf(stderr, "error: %s\n", asktell_message());
    asktell_free(study);
    return status == ASKTELL_DONE ? 0 : 2;
}
