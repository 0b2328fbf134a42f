// Sums over the nodes of a soft body's surface. The strengths already hold the factor 1 / (4 pi).
template <class S> struct Dipole { Vec3<S> place, normal; S surface_tol, strengths[3]; };
template <class S> struct Current { Vec3<S> place, element; };

// The solid angle of each node's area, weighted by three densities. A point in the node's plane sees none.
struct DipoleAngles {
    static constexpr int width = 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        for (int row = table.first; row < table.last; row += 10) {
            const auto& source = table.template at<Dipole>(row);
            const Vec3<T> offset = source.place - point;
            const T square = dot(offset, offset) + S(1e-60);
            const T seen = zero_below(dot(offset, source.normal), T(source.surface_tol)) / (square * positive_root(square));
            UNROLL
            for (int c = 0; c < width; ++c) sum[c] += seen * source.strengths[c];
        }
    }
};

// The slopes of the three components of the vector potential that make its curl: A_z,y A_x,z A_y,x A_y,z A_z,x A_x,y.
struct CurrentSlopes {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        for (int row = table.first; row < table.last; row += 6) {
            const auto& source = table.template at<Current>(row);
            const Vec3<T> offset = source.place - point;
            const T square = dot(offset, offset) + S(1e-60);
            const Vec3<T> pull = scaled(offset, T(1) / (square * positive_root(square)));
            sum[0] += pull.y * source.element.z;
            sum[1] += pull.z * source.element.x;
            sum[2] += pull.x * source.element.y;
            sum[3] += pull.z * source.element.y;
            sum[4] += pull.x * source.element.z;
            sum[5] += pull.y * source.element.x;
        }
    }
};
