// The GPU's eigenvalues and eigenvectors of symmetric 3 x 3 matrices, by Jacobi's rotations, one matrix to a thread.
// cuSOLVER's batched solver takes a thousand numbers of workspace for each, and fails from two million on.

template <int P, int Q, class S> FORMULA void jacobi_rotation(S (&a)[3][3], S (&v)[3][3]) {
    constexpr int R = 3 - P - Q;
    const S half_gap = S(0.5) * (a[Q][Q] - a[P][P]),
            reach = magnitude(half_gap) + root(half_gap * half_gap + a[P][Q] * a[P][Q]);
    if (!(reach > S(1e-18))) return;
    const S t = (half_gap < S(0) ? -a[P][Q] : a[P][Q]) / reach, c = inverse_root(S(1) + t * t), s = t * c;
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

// Ascending values, and vectors as columns.
template <class S> FORMULA void symmetric_eigen(const S* components, long long stride, S* values, S* vectors) {
    S n[6], scale = S(1e-35);
    UNROLL
    for (int c = 0; c < 6; ++c) scale = larger(scale, magnitude(n[c] = components[c * stride]));
    UNROLL
    for (int c = 0; c < 6; ++c) n[c] /= scale;
    S a[3][3] = {{n[0], n[3], n[4]}, {n[3], n[1], n[5]}, {n[4], n[5], n[2]}},
      v[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int sweep = 0; sweep < 6; ++sweep) {
        jacobi_rotation<0, 1>(a, v);
        jacobi_rotation<0, 2>(a, v);
        jacobi_rotation<1, 2>(a, v);
    }
    UNROLL
    for (int c = 0; c < 3; ++c) {
        int rank = 0;
        UNROLL
        for (int other = 0; other < 3; ++other)
            rank += other < c ? a[other][other] <= a[c][c] : a[other][other] < a[c][c];
        values[rank] = a[c][c] * scale;
        UNROLL
        for (int row = 0; row < 3; ++row) vectors[3 * row + rank] = v[row][c];
    }
}
