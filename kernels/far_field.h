// Far from a body, a cloud of point sources stands in for it. The weights already hold the factor 1 / (4 pi).
template <class S> struct VolumeSource { Vec3<S> place; S weight; };

// Calls visit(direction, weight / r^2, 1 / r) for each source; the weight is zero for a point that is not far.
template <class T, class S, class G, class Visit>
FORMULA void walk_cloud(const Table<S>& table, const Vec3<G>& point, Visit visit) {
    const auto far = is_far(table, point);
    if (!any(far)) return;
    const Vec3<T> place = narrow<T>(point);
    for (int row = table.first; row < table.last; row += 4) {
        const auto& source = table.template at<VolumeSource>(row);
        const Vec3<T> offset = place - source.place;
        const T inverse = select(far, T(1) / root(dot(offset, offset)), T(0));
        const Vec3<T> direction{offset.x * inverse, offset.y * inverse, offset.z * inverse};
        visit(direction, source.weight * inverse * inverse, inverse);
    }
}

struct CloudTensor {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        walk_cloud<T>(table, point, [&](const Vec3<T>& direction, T strength, T inverse) {
            const T dipole = strength * inverse, radial = S(-3) * dipole;
            add_outer(sum, Vec3<T>{radial * direction.x, radial * direction.y, radial * direction.z}, direction);
            sum[0] += dipole; sum[1] += dipole; sum[2] += dipole;
        });
    }
};

struct CloudAttraction {
    static constexpr int width = 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        walk_cloud<T>(table, point, [&](const Vec3<T>& direction, T strength, T) {
            sum[0] += strength * direction.x; sum[1] += strength * direction.y; sum[2] += strength * direction.z;
        });
    }
};
