// Solving cells that are stars: an integrate-and-fire soma, with any number of dendrites of one compartment.
//
// The step is the one that NEURON takes for the same cell in sections, so the spikes are the same. The somata come
// first in the arrays, then the first dendrite of each cell, then the second, and so on. Cells with more dendrites
// come earlier, so that each such row lines up with the first somata.
#pragma once

#include "kernel_currents.hpp"

namespace dendmem {
namespace {

// As in dm_noise.mod.
inline void advance_noise(const Stars& stars) {
    if (!stars.noise_sd.size) return;
    const double left = stars.draw_left[0] - model.step_ms;
    stars.draw_left[0] = NMODL(renewed, left);
    double *seed_x = stars.seed_x.data, *seed_y = stars.seed_y.data;
    double *draw = stars.draw.data, *step_mean = stars.step_mean.data;
    const Index count = stars.draw.size;
    if (NMODL(is_due, left) == 0) {
        std::copy_n(draw, count, step_mean);
        return;
    }
    INDEPENDENT for (Index k = 0; k < count; ++k) {
        seed_x[k] = NMODL(next_x, seed_x[k], 1);
        seed_y[k] = NMODL(next_y, seed_y[k], 1);
    }
    const double share_of_fresh = -left / model.step_ms;  // of the coming step
    INDEPENDENT for (Index k = 0; k < count; ++k) {
        const double fresh = NMODL(normal_draw, seed_x[k], seed_y[k]);
        step_mean[k] = draw[k] + (fresh - draw[k]) * share_of_fresh;
        draw[k] = fresh;
    }
}

// Begins each compartment's sums with its leak, tonic current and noise, and each soma's with its spike and shunt.
inline void begin_sums(const Membrane& membrane, const Stars& stars) {
    const double* voltage = membrane.voltage.data;
    double *current = membrane.current.data, *slope = membrane.slope.data;
    INDEPENDENT for (Index k = 0; k < membrane.voltage.size; ++k) {
        current[k] = stars.leak_us[k] * voltage[k] - stars.steady_na[k];
        slope[k] = stars.leak_us[k];
    }
    INDEPENDENT for (Index k = 0; k < stars.noise_sd.size; ++k) current[k] += stars.noise_sd[k] * stars.step_mean[k];
    const Somata& somata = stars.somata;
    INDEPENDENT for (Index k = 0; k < somata.gain_us.size; ++k) {
        const double clamping = somata.gain_us[k] * (voltage[k] - somata.target_mv[k]);
        current[k] += somata.free_ms[k] > 0 ? 0 : clamping;
        slope[k] += somata.gain_us[k];
    }
    INDEPENDENT for (Index k = 0; k < somata.shunt_us.size; ++k) {
        current[k] += somata.shunt_us[k] * (voltage[k] - somata.shunt_mv[k]);
        slope[k] += somata.shunt_us[k];
    }
}

// The backward step (Hines 1984). It leaves the fall of each soma's voltage in `current`.
inline void solve(const Membrane& membrane, const Stars& stars) {
    double *voltage = membrane.voltage.data, *current = membrane.current.data, *slope = membrane.slope.data;
    const double *stiff = membrane.stiff.data, *axial = stars.axial_us.data;
    const Index cells = stars.axial_us.size;
    Index first = cells;
    for (const Index size : stars.row_sizes) {
        INDEPENDENT for (Index cell = 0; cell < size; ++cell) {
            const Index k = first + cell;
            const double flow = axial[cell] * (voltage[k] - voltage[cell]);
            const double inverse = 1 / (stiff[k] + slope[k] + axial[cell]);
            const double fall_alone = (current[k] + flow) * inverse, following = axial[cell] * inverse;
            current[cell] += axial[cell] * fall_alone - flow;
            slope[cell] += axial[cell] * (1 - following);
            current[k] = fall_alone;
            slope[k] = following;
        }
        first += size;
    }
    INDEPENDENT for (Index cell = 0; cell < cells; ++cell) {
        current[cell] /= stiff[cell] + slope[cell];
        voltage[cell] -= current[cell];
    }
    first = cells;
    for (const Index size : stars.row_sizes) {
        INDEPENDENT for (Index cell = 0; cell < size; ++cell) {
            voltage[first + cell] -= current[first + cell] + slope[first + cell] * current[cell];
        }
        first += size;
    }
    const double step_ms = model.step_ms;
    INDEPENDENT for (Index k = 0; k < stars.integral.size; ++k) stars.integral[k] += voltage[k] * step_ms;
}

// These two are the procedures of dm_fast_spike.mod, which explains them.
inline void detect_spike(const Somata& somata, Index k, double start_mv, double end_mv) {
    const double step_ms = model.step_ms, free_ms = somata.free_ms[k];
    const double excess = end_mv - somata.threshold_mv[k] - somata.lift_mv[k];
    somata.fired[k] = free_ms > 0 && excess > 0;
    somata.clamp_left[k] -= step_ms;
    somata.peak_left[k] -= step_ms;
    if (!somata.fired[k]) return;
    const double late_ms = start_mv < somata.threshold_mv[k] ? free_ms * excess / (end_mv - start_mv) : free_ms;
    somata.clamp_left[k] = somata.width_ms[k] + somata.refractory_ms[k] - lesser(late_ms, step_ms);
    somata.peak_left[k] = somata.width_ms[k];
    events.push_back({somata.outlets[k], (model.now + 1) * step_ms, false, 0});
}

inline void prepare_step(const Somata& somata, Index k, double stiff) {
    const double step_ms = model.step_ms, reset_mv = somata.reset_mv[k];
    double at_peak = lesser(somata.peak_left[k] / step_ms, 1);
    at_peak = at_peak > 1e-6 ? somata.bap[k] * at_peak : 0;
    const bool is_clamped = somata.fired[k] + at_peak > 0 || somata.target_mv[k] != reset_mv ||
                            somata.clamp_left[k] > step_ms;
    somata.target_mv[k] = reset_mv + at_peak * (somata.peak_mv[k] - reset_mv);
    const double span_ms = somata.free_ms[k] > 0 ? step_ms : step_ms - somata.clamp_left[k] + 1e-6 * step_ms;
    somata.free_ms[k] = is_clamped ? 0 : span_ms;
    const double inertia = stiff * (step_ms / span_ms);
    somata.gain_us[k] = is_clamped ? 1e6 * stiff : inertia - stiff - 0.5 * lesser(somata.steady_us[k], inertia);
}

inline void advance_somata(const Membrane& membrane, const Somata& somata) {
    INDEPENDENT for (Index k = 0; k < somata.shunt_us.size; ++k) {  // a spike opens it a step later
        taken(somata.shunt_us[k], somata.shunt_decay[k]);
        somata.shunt_us[k] += somata.fired[k] * somata.shunt_jump[k];
    }
    const double *voltage = membrane.voltage.data, *threshold_mv = somata.threshold_mv.data;
    const double *free_ms = somata.free_ms.data, step_ms = model.step_ms;
    for (Index k = 0, cells = somata.outlets.size; k < cells; ++k) {
        if (free_ms[k] == step_ms && voltage[k] <= threshold_mv[k]) continue;
        detect_spike(somata, k, voltage[k] + membrane.current[k], voltage[k]);
        prepare_step(somata, k, membrane.stiff[k]);
    }
}

inline void advance_stars(const Membrane& membrane, const Stars& stars) {
    begin_sums(membrane, stars);
    add_inputs(membrane, model.now);
    solve(membrane, stars);
    advance_somata(membrane, stars.somata);
    advance_noise(stars);
    for (const Conductance& conductance : membrane.conductances) {
        if (conductance.gate == KIR_CHANNEL) show(membrane, conductance);  // at the new voltage, as in dm_kir.mod
    }
}

}  // namespace
}  // namespace dendmem
