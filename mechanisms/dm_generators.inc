: The next states of two congruential generators (L'Ecuyer 1988), exact in doubles.
: They advance if `due` is 1, and not if it is 0.
FUNCTION next_x(state, due) {
    LOCAL x
    x = (1 + 40013*due)*state
    next_x = x - 2147483563*floor(x*4.656613057391769e-10)
}

FUNCTION next_y(state, due) {
    LOCAL y
    y = (1 + 40691*due)*state
    next_y = y - 2147483399*floor(y*4.656613413010138e-10)
}
