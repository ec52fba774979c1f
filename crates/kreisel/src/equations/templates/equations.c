@HEADER@
// Matrices are stored by rows.

#include <math.h>

enum {
    KREISEL_STATES = @STATES@,
    KREISEL_PARAMETERS = @PARAMETERS@,
    KREISEL_INPUTS = @INPUTS@,
    KREISEL_RATES = @RATES@,
    KREISEL_CONSTRAINTS = @CONSTRAINTS@
};

// NAN where the model gives no value. The last entry only keeps the list from being empty.
const double kreisel_default_parameters[] = {@DEFAULTS@0.0};

#define choose(condition, a, b) ((condition) > 0.0 ? (a) : (b))

// Each piece of a table is its origin, the integral up to there, and four coefficients.
static inline double look_up(const double *pieces, int count, double x, int order) {
    int low = 0, high = count - 1;
    while (low < high) {
        const int middle = (low + high + 1) / 2;
        if (pieces[6 * middle] <= x) low = middle; else high = middle - 1;
    }
    const double *c = pieces + 6 * low, s = x - c[0];
    if (order < 0) return c[1] + s * (c[2] + s * (c[3] / 2 + s * (c[4] / 3 + s * c[5] / 4)));
    if (order == 0) return c[2] + s * (c[3] + s * (c[4] + s * c[5]));
    if (order == 1) return c[3] + s * (2 * c[4] + s * 3 * c[5]);
    return order == 2 ? 2 * c[4] + s * 6 * c[5] : 6 * c[5];
}

@FUNCTIONS@
// The accelerations v', then the multipliers, of which redundant ones are zero. By elimination with
// complete pivoting. Returns 0, or 1 with NAN in `out` if the mass matrix is singular.
int kreisel_accelerations(double t, const double *x, const double *p, const double *u, double *out) {
    enum { N = KREISEL_RATES, C = KREISEL_CONSTRAINTS, S = N + C };
    double mass[N * N + 1], k[N + 1], f[N + 1], g[C * N + 1], bias[C + 1], a[S + 1][S + 1] = {{0.0}}, scale[S + 1];
    int row_of[S + 1], is_used[S + 1] = {0}, is_singular = 0;
    (void)look_up;
    kreisel_mass_matrix(t, x, p, u, mass);
    kreisel_gyroscopic(t, x, p, u, k);
    kreisel_forces(t, x, p, u, f);
    kreisel_constraint_jacobian(t, x, p, u, g);
    kreisel_constraint_bias(t, x, p, u, bias);
    double heaviest = 0.0, steepest = 0.0;
    for (int i = 0; i < N; i++) heaviest = fmax(heaviest, mass[i * N + i]);
    for (int i = 0; i < N; i++) scale[i] = 1.0 / sqrt(mass[i * N + i] > 0.0 ? mass[i * N + i] : choose(heaviest, heaviest, 1.0));
    for (int r = 0; r < C; r++) for (int j = 0; j < N; j++) steepest = fmax(steepest, fabs(g[r * N + j]) * scale[j]);
    for (int i = 0; i < S; i++) {
        if (i >= N) scale[i] = 1.0 / choose(steepest, steepest, 1.0);
        row_of[i] = -1;
        a[i][S] = scale[i] * (i < N ? f[i] - k[i] : bias[i - N]);
        for (int j = 0; j < N; j++) a[i][j] = a[j][i] = scale[i] * scale[j] * (i < N ? mass[i * N + j] : -g[(i - N) * N + j]);
    }
    for (int step = 0; step < S; step++) {
        int r = -1, c = -1;
        double largest = 1e-12;
        for (int i = 0; i < S; i++) for (int j = 0; j < S; j++)
            if (!is_used[i] && row_of[j] < 0 && fabs(a[i][j]) > largest) largest = fabs(a[i][j]), r = i, c = j;
        if (r < 0) break;
        is_used[r] = 1, row_of[c] = r;
        for (int i = 0; i < S; i++) {
            const double factor = a[i][c] / a[r][c];
            if (i != r) for (int j = 0; j <= S; j++) a[i][j] -= factor * a[r][j];
        }
    }
    for (int j = 0; j < N; j++) is_singular |= row_of[j] < 0;
    for (int j = 0; j < S; j++) out[j] = is_singular ? NAN : row_of[j] < 0 ? 0.0 : scale[j] * a[row_of[j]][S] / a[row_of[j]][j];
    return is_singular;
}
