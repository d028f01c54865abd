/* truss_c [HOST:PORT]: creates or joins the study of ../truss.toml, and works until it is done. */
#include <asktell/asktell.h>

#include <math.h>
#include <stdio.h>

/* x: long_area, short_area, height, material. f: mass, sag. */
static void truss(const double x[4], double f[2], double *utilisation) {
    const double density[] = {7.85e-3, 2.7e-3}, modulus[] = {210e3, 70e3}, allowed[] = {235, 160};
    const double span[] = {4, 1}, support[] = {20e3, 80e3};
    const int material = (int)x[3];
    f[0] = f[1] = *utilisation = 0;
    for (int bar = 0; bar < 2; bar++) {
        const double length = hypot(span[bar], x[2]), force = support[bar] * length / x[2];
        f[0] += density[material] * x[bar] * length;
        f[1] += force * force * length / (modulus[material] * x[bar] * 100);
        *utilisation = fmax(*utilisation, force / x[bar] / allowed[material]);
    }
}

int main(int argc, char **argv) {
    const char *const materials[] = {"steel", "aluminium"};
    asktell_study *study = asktell_new(argc > 1 ? argv[1] : "localhost:50051", "truss");
    asktell_add_real(study, "long_area", 100, 5000, 0, 0);
    asktell_add_real(study, "short_area", 100, 5000, 0, 0);
    asktell_add_real(study, "height", 1, 3, 0, 0);
    asktell_add_choice(study, "material", materials, 2);
    asktell_add_objective(study, "mass", 0);
    asktell_add_objective(study, "sag", 0);
    asktell_add_constraint(study, "utilisation", "<= 1");
    asktell_set(study, "budget", "200");

    int64_t id;
    double x[4], f[2], utilisation;
    int status = asktell_open(study);
    while (status == ASKTELL_OK && (status = asktell_next(study, &id, x, 4)) == ASKTELL_OK) {
        truss(x, f, &utilisation);
        status = asktell_tell(study, id, f, 2, &utilisation, 1);
    }

    size_t rows = 0;
    if (status == ASKTELL_DONE) status = asktell_front(study, &rows);
    for (size_t row = 0; row < rows && asktell_front_row(study, row, NULL, x, f, NULL) == ASKTELL_OK; row++)
        printf("%s %g kg %g mm\n", asktell_label(study, "material", x[3]), f[0], f[1]);
    if (status != ASKTELL_OK) fprintf(stderr, "error: %s\n", asktell_message());
    asktell_free(study);
    return status == ASKTELL_OK ? 0 : 2;
}
