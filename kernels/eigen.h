// The GPU's eigenvalues and eigenvectors of symmetric 3 x 3 matrices, by Jacobi's rotations, one matrix to a thread.
// cuSOLVER's batched solver takes a thousand numbers of workspace for each, and fails from two million on.
// This header has no twin: the processor calls np.linalg.eigh.

// A matrix is scaled so that its largest element is 1. A 2 x 2 block that is closer than this to a multiple of the
// identity is left alone, since its rotation would be 0 / 0, or would rest on squares that underflow in float32.
constexpr double NEGLIGIBLE_BLOCK = 1e-18;
// This scales a matrix of zeros, and is still a normal number in float32.
constexpr double LEAST_SCALE = 1e-35;
// The sweeps converge quadratically. Their number is fixed, so that all threads run in step.
constexpr int JACOBI_SWEEPS = 6;

// Rotates the matrix `a` and the eigenvectors `v` in the plane of the axes P and Q, so that a[P][Q] vanishes.
template <int P, int Q, class S> FORMULA void jacobi_rotation(S (&a)[3][3], S (&v)[3][3]) {
    constexpr int R = 3 - P - Q;
    const S half_gap = S(0.5) * (a[Q][Q] - a[P][P]);
    const S divisor = magnitude(half_gap) + root(half_gap * half_gap + a[P][Q] * a[P][Q]);
    if (!(divisor > S(NEGLIGIBLE_BLOCK))) return;
    // The tangent, cosine and sine of the smaller of the two angles that serve.
    const S t = (half_gap < S(0) ? -a[P][Q] : a[P][Q]) / divisor;
    const S c = inverse_root(S(1) + t * t);
    const S s = t * c;
    const auto turn = [&](S& p, S& q) {
        const S next = c * p - s * q;
        q = s * p + c * q;
        p = next;
    };
    a[P][P] -= t * a[P][Q];
    a[Q][Q] += t * a[P][Q];
    a[P][Q] = a[Q][P] = S(0);
    turn(a[R][P], a[R][Q]);
    a[P][R] = a[R][P];
    a[Q][R] = a[R][Q];
    UNROLL
    for (int row = 0; row < 3; ++row) turn(v[row][P], v[row][Q]);
}

// Takes the six components[c * stride]. Fills `values` in ascending order, and `vectors` with theirs as columns.
template <class S> FORMULA void symmetric_eigen(const S* components, long long stride, S* values, S* vectors) {
    S n[6];
    S scale = S(LEAST_SCALE);
    UNROLL
    for (int c = 0; c < 6; ++c) {
        n[c] = components[c * stride];
        scale = larger(scale, magnitude(n[c]));
    }
    UNROLL
    for (int c = 0; c < 6; ++c) n[c] /= scale;
    S a[3][3] = {{n[0], n[3], n[4]}, {n[3], n[1], n[5]}, {n[4], n[5], n[2]}};
    S v[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int sweep = 0; sweep < JACOBI_SWEEPS; ++sweep) {
        jacobi_rotation<0, 1>(a, v);
        jacobi_rotation<0, 2>(a, v);
        jacobi_rotation<1, 2>(a, v);
    }
    UNROLL
    for (int c = 0; c < 3; ++c) {
        // A value's rank is the number of values below it; of two equal ones, the first comes first.
        int rank = 0;
        UNROLL
        for (int other = 0; other < 3; ++other)
            rank += other < c ? a[other][other] <= a[c][c] : a[other][other] < a[c][c];
        values[rank] = a[c][c] * scale;
        UNROLL
        for (int row = 0; row < 3; ++row) vectors[3 * row + rank] = v[row][c];
    }
}
