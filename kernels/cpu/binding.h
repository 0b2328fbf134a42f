// Calls C++ functions from Python through the stable ABI of 3.11, which no binding library offers on its own.
//
// `called<function>` is a Python method. It converts each argument to the type of the function's parameter, runs the
// function without the GIL, and turns a C++ exception into ValueError or MemoryError.
#pragma once
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <chrono>
#include <complex>
#include <cstring>
#include <deque>
#include <new>
#include <stdexcept>
#include <limits>
#include <thread>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace binding {

// This is thrown when Python's error is already set.
struct Raised {};

template <class T> T* checked(T* result) { return result ? result : throw Raised{}; }

// An array argument, which lasts for one call. It has one of `Lengths` for each axis, where -1 means any length.
template <class T, bool Contiguous, int... Lengths> struct View {
    const Py_buffer* buffer;

    T* data() const { return static_cast<T*>(buffer->buf); }
    int ndim() const { return buffer->ndim; }
    size_t itemsize() const { return buffer->itemsize; }
    size_t size() const { return buffer->len / buffer->itemsize; }
    size_t shape(int axis) const { return buffer->shape[axis]; }
    Py_ssize_t stride(int axis) const { return buffer->strides[axis] / buffer->itemsize; }
};

// A result that goes back as an int32 array with so many columns.
struct Matrix { std::vector<int> values; size_t columns; };

// A type's name in NumPy, and the letters that may end its buffer format. Python's `l` is 32 bits wide on Windows.
template <class T>
constexpr const char* type_name = std::is_same_v<T, int> ? "int32"
                                  : sizeof(T) == 4       ? "float32"
                                                         : "float64";
template <class T> constexpr const char* type_name<std::complex<T>> = sizeof(T) == 4 ? "complex64" : "complex128";
template <class T> constexpr const char* letters = std::is_same_v<T, int> ? "il" : sizeof(T) == 4 ? "f" : "d";
template <class T> constexpr const char* letters<std::complex<T>> = letters<T>;

template <class Number> bool holds(const Py_buffer* buffer) {
    const char letter = buffer->format[std::strspn(buffer->format, "@=<Z")];
    return buffer->itemsize == sizeof(Number) && letter && std::strchr(letters<Number>, letter);
}

// Holds the arguments' buffers and copies until the call is over.
class Call {
public:
    ~Call() {
        for (Py_buffer& buffer : buffers) PyBuffer_Release(&buffer);
        for (PyObject* object : objects) Py_DECREF(object);
    }

    void read(PyObject* argument, const char*& text) { text = checked(PyUnicode_AsUTF8AndSize(argument, nullptr)); }

    template <class T> std::enable_if_t<std::is_arithmetic_v<T>> read(PyObject* argument, T& number) {
        if constexpr (std::is_integral_v<T>) {
            const long long value = PyLong_AsLongLong(argument);
            if (PyErr_Occurred()) throw Raised{};
            if (value < 0 || (unsigned long long)value > (unsigned long long)std::numeric_limits<T>::max())
                throw std::invalid_argument("a count is negative or too large");
            number = T(value);
        } else {
            number = PyFloat_AsDouble(argument);
            if (PyErr_Occurred()) throw Raised{};
        }
    }

    // A list of contiguous arrays of any type.
    void read(PyObject* argument, std::vector<const Py_buffer*>& list) {
        for (Py_ssize_t index = 0; index < PyList_Size(argument); ++index)
            list.push_back(borrowed(PyList_GetItem(argument, index), PyBUF_C_CONTIGUOUS | PyBUF_FORMAT));
        if (PyErr_Occurred()) throw Raised{};
    }

    // An input of another type or layout is copied.
    template <class T, bool Contiguous, int... Lengths>
    void read(PyObject* argument, View<T, Contiguous, Lengths...>& view) {
        using Number = std::remove_const_t<T>;
        const Py_buffer* buffer = borrowed(argument, std::is_const_v<T> ? PyBUF_RECORDS_RO : PyBUF_RECORDS);
        bool fits = holds<Number>(buffer);
        fits &= !Contiguous || PyBuffer_IsContiguous(buffer, 'C');
        if (!fits && std::is_const_v<T>) {
            PyObject* copy = kept(PyObject_CallMethod(numpy(), "ascontiguousarray", "Os", argument, type_name<Number>));
            buffer = borrowed(copy, PyBUF_RECORDS_RO);
            fits = true;
        }
        int axis = 0;
        fits &= buffer->ndim == sizeof...(Lengths);
        for (int length : {Lengths...}) {
            fits = fits && (length < 0 || buffer->shape[axis] == length);
            ++axis;
        }
        if (!fits) throw std::invalid_argument("an array has the wrong type, shape or layout");
        view = {buffer};
    }

    PyObject* returned(bool answer) { return PyBool_FromLong(answer); }

    PyObject* returned(const std::vector<Matrix>& matrices) {
        PyObject* list = kept(PyList_New(0));
        for (const auto& [values, columns] : matrices) {
            const auto rows = Py_ssize_t(values.size() / columns);
            PyObject* array = kept(PyObject_CallMethod(numpy(), "empty", "(nn)s", rows, Py_ssize_t(columns), "int32"));
            if (rows) std::memcpy(borrowed(array, PyBUF_CONTIG)->buf, values.data(), values.size() * sizeof(int));
            if (PyList_Append(list, array)) throw Raised{};
        }
        return Py_NewRef(list);
    }

private:
    std::deque<Py_buffer> buffers;
    std::vector<PyObject*> objects;

    PyObject* kept(PyObject* object) { return objects.emplace_back(checked(object)); }
    PyObject* numpy() { return kept(PyImport_ImportModule("numpy")); }

    const Py_buffer* borrowed(PyObject* object, int flags) {
        if (PyObject_GetBuffer(object, &buffers.emplace_back(), flags) == 0) return &buffers.back();
        buffers.pop_back();
        throw Raised{};
    }
};

struct WithoutGil {
    PyThreadState* state = PyEval_SaveThread();

    // While Python exits, it ends a daemon thread that asks for the GIL by unwinding its stack. That would abort the
    // process here, and release buffers without the GIL further up. So the thread sleeps instead, as in Python 3.14.
    ~WithoutGil() {
        try {
            PyEval_RestoreThread(state);
        } catch (...) {
            for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
        }
    }
};

template <class Result, class... Parameters> PyObject* run(Result (*function)(Parameters...), PyObject* tuple) {
    if (PyTuple_Size(tuple) != sizeof...(Parameters)) throw std::invalid_argument("wrong number of arguments");
    Call call;
    std::tuple<std::decay_t<Parameters>...> arguments;
    Py_ssize_t index = 0;
    std::apply([&](auto&... argument) { (call.read(PyTuple_GetItem(tuple, index++), argument), ...); }, arguments);
    const auto work = [&] {
        const WithoutGil released;
        return std::apply(function, arguments);
    };
    if constexpr (std::is_void_v<Result>) {
        work();
        return Py_NewRef(Py_None);
    } else {
        return call.returned(work());
    }
}

template <auto Function> PyObject* called(PyObject*, PyObject* tuple) {
    try {
        return run(Function, tuple);
    } catch (const Raised&) {
    } catch (const std::bad_alloc&) {
        PyErr_NoMemory();
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_ValueError, error.what());
    }
    return nullptr;
}

// Calls the one of two functions that suits the precision of the first argument, which is complex.
template <auto Double, auto Single> PyObject* called_by_precision(PyObject* self, PyObject* tuple) {
    PyObject* first = PyTuple_GetItem(tuple, 0);
    PyObject* size = first ? PyObject_GetAttrString(first, "itemsize") : nullptr;
    if (!size) return nullptr;
    const bool is_single = PyLong_AsLong(size) == sizeof(std::complex<float>);
    Py_DECREF(size);
    return (is_single ? called<Single> : called<Double>)(self, tuple);
}

}  // namespace binding
