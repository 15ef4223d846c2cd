: Sets step_mean to the mean, over the coming step, of unit normal draws that each last `interval`.
PROCEDURE next_noise() {
    UNITSOFF
    step_mean = draw
    draw_left = draw_left - dt
    while (draw_left < -1e-9) {
        step_mean = step_mean + draw*draw_left/dt
        draw = random_normal(stream)
        step_mean = step_mean - draw*draw_left/dt
        draw_left = draw_left + interval
    }
    UNITSON
}
