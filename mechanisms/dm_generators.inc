: Two congruential generators (L'Ecuyer 1988), exact in doubles. They advance if `due` is 1, and not if it is 0.
PROCEDURE advance_generators(due) {
    LOCAL x, y
    x = (1 + 40013*due)*seed_x
    seed_x = x - 2147483563*floor(x*4.656613057391769e-10)
    y = (1 + 40691*due)*seed_y
    seed_y = y - 2147483399*floor(y*4.656613413010138e-10)
}
