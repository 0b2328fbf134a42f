// Sums over dipoles and current elements at points, which stand for a soft body's distant panels.
// panel_integrals.h says what those are, and integrates the close ones.
// With offset = source - point, and R its length:
//
//   DipoleAngles:      the sum of strength (offset . normal) / R^3
//   CurrentCurlTerms:  d A_i / d x_j = the sum of element_i offset_j / R^3
//
// Table: a Dipole or a Current row for each source. Strengths and elements hold the factor 1 / (4 pi) already.
// Twin: backends/reference/point_sources.py.

// Mirrors layouts.DIPOLE.
template <class S> struct Dipole {
    Vec3<S> place, normal;
    S surface_tol;  // a point this close to the dipole's plane sees no solid angle
    S strengths[3];
};
constexpr int DIPOLE_ROW = 10;

// Mirrors layouts.CURRENT.
template <class S> struct Current { Vec3<S> place, element; };
constexpr int CURRENT_ROW = 6;

// The solid angle of each source's area, weighted by three densities.
struct DipoleAngles {
    static constexpr int width = 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        for (int row = table.first; row < table.last; row += DIPOLE_ROW) {
            const auto& source = table.template at<Dipole>(row);
            const Vec3<T> offset = source.place - point;
            const T r_squared = dot(offset, offset) + S(TINY_SQUARE);
            const T depth = zero_below(dot(offset, source.normal), T(source.surface_tol));
            const T solid_angle = depth / (r_squared * positive_root(r_squared));
            UNROLL
            for (int c = 0; c < width; ++c) sum[c] += solid_angle * source.strengths[c];
        }
    }
};

// The six derivatives of the vector potential that make its curl: A_z,y A_x,z A_y,x A_y,z A_z,x A_x,y.
struct CurrentCurlTerms {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        for (int row = table.first; row < table.last; row += CURRENT_ROW) {
            const auto& source = table.template at<Current>(row);
            const Vec3<T> offset = source.place - point;
            const T r_squared = dot(offset, offset) + S(TINY_SQUARE);
            const Vec3<T> gradient = scaled(offset, T(1) / (r_squared * positive_root(r_squared)));
            sum[0] += gradient.y * source.element.z;
            sum[1] += gradient.z * source.element.x;
            sum[2] += gradient.x * source.element.y;
            sum[3] += gradient.z * source.element.y;
            sum[4] += gradient.x * source.element.z;
            sum[5] += gradient.y * source.element.x;
        }
    }
};
