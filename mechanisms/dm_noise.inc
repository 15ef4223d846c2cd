: One stream of unit normal noise. Returns its mean over the coming step.
FUNCTION next_noise() {
    LOCAL left, due, fresh
    left = draw_left - dt
    due = is_due(left)
    seed_x = next_x(seed_x, due)
    seed_y = next_y(seed_y, due)
    fresh = normal_draw(seed_x, seed_y)
    next_noise = mean_draw(draw, fresh, left)
    draw = fresh
    draw_left = renewed(left)
}

: An instance that was given no seeds takes them from a stream that NEURON keeps for it alone.
PROCEDURE start_noise() {
    seed_x = first_x
    seed_y = first_y
    if (first_x == 0 && first_y == 0) {
        random_setseq(own_stream, 0)
        seed_x = 1 + floor(2147483398*random_uniform(own_stream))
        seed_y = 1 + floor(2147483398*random_uniform(own_stream))
    } else if (first_x == 0) {
        seed_x = 1
    } else if (first_y == 0) {
        seed_y = 1
    }
    draw = 0
    draw_left = 0
}

INCLUDE "dm_normal.inc"
