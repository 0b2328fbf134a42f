// Far from a body the sums over its surface cancel, so a cloud of points that fills its volume stands in for it.
// With r the distance and u the unit vector from a source to the point:
//
//   g = the sum of weight u / r^2,    N = the sum of weight (identity - 3 u u^T) / r^3.
//
// Table: a FieldHead, and then a VolumeSource row for each source. Points that are not far get nothing here.
// Twin: backends/reference/far_field.py.

// The weight is the source's volume over 4 pi. Mirrors layouts.VOLUME_SOURCE.
template <class S> struct VolumeSource { Vec3<S> place; S weight; };
constexpr int VOLUME_SOURCE_ROW = 4;

// Calls visit(u, weight / r^2, 1 / r) for each source; the last two are zero for a point that is not far.
template <class T, class S, class G, class Visit>
FORMULA void walk_cloud(const Table<S>& table, const Vec3<G>& point, Visit visit) {
    const auto far = is_far(table, point);
    if (!any(far)) return;
    const Vec3<T> place = narrow<T>(point);
    for (int row = table.first; row < table.last; row += VOLUME_SOURCE_ROW) {
        const auto& source = table.template at<VolumeSource>(row);
        const Vec3<T> offset = place - source.place;
        const T inverse = select(far, T(1) / root(dot(offset, offset)), T(0));
        const Vec3<T> u{offset.x * inverse, offset.y * inverse, offset.z * inverse};
        visit(u, source.weight * inverse * inverse, inverse);
    }
}

struct CloudTensor {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        walk_cloud<T>(table, point, [&](const Vec3<T>& u, T strength, T inverse) {
            const T dipole = strength * inverse;
            const T radial = S(-3) * dipole;
            add_outer(sum, Vec3<T>{radial * u.x, radial * u.y, radial * u.z}, u);
            sum[0] += dipole;
            sum[1] += dipole;
            sum[2] += dipole;
        });
    }
};

struct CloudUnitPotentials {
    static constexpr int width = 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        walk_cloud<T>(table, point, [&](const Vec3<T>& u, T strength, T) {
            sum[0] += strength * u.x;
            sum[1] += strength * u.y;
            sum[2] += strength * u.z;
        });
    }
};
