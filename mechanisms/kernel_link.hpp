// All that the mechanisms know of the kernel. The kernel is compiled into NEURON's library alone, and
// CoreNEURON's mechanisms reach it through a Link.
#pragma once

#include <cstdint>

namespace dendmem {

using Index = std::int64_t;

// A view of an array that something else owns.
template <class T>
struct Array {
    T* data;
    Index size;

    T& operator[](Index k) const { return data[k]; }
    T* begin() const { return data; }
    T* end() const { return data + size; }
};

// An event for a point process. A port is a NetCon without a source, through which the kernel sends it.
struct Event {
    Index port;
    double time_ms;
    bool sets_weight;
    double weight;
};

// Some compartments' voltages, with the outward current and the solver's conductance that the kernel sums.
struct Sums {
    Array<double> voltage, current, slope;
};

struct Link {
    void (*hear_spike)(Index gid);
    Array<Event> (*begin_step)();
    void (*sum_for_sections)();
    Sums* sums;      // of each group of cells
    double next_ms;  // when the next step is to begin
};

extern Link* link;

}  // namespace dendmem
