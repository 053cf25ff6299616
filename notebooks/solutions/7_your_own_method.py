"""Solutions of lesson 7. Paste each one over the starter cell of its exercise."""

# Exercise 1
# The earliest times are 0, 2, 3, 3, 5, 7, and the last bixel then needs one more unit.
least_time = 7 + 1


# Exercise 2
@dataclass(frozen=True)
class MinWidth(mlcseg.Rule):
    bixels: int

    def allows(self, segment):
        widths = np.subtract(segment.right, segment.left)
        return all(width == 0 or width >= self.bixels for width in widths)


# Exercise 3
# A binary variable says whether the row is open. If it is 0, so is the width.
def min_width_constraints(slot, rows, columns, bixels):
    slot.row_is_open = pyo.Var(range(rows), domain=pyo.Binary)
    for i in range(rows):
        width = slot.right[i] - slot.left[i]
        yield width >= bixels * slot.row_is_open[i]
        yield width <= columns * slot.row_is_open[i]


# Exercise 4
# No right leaf may pass column j until every left leaf has passed column j - w.
def build_window(problem):
    model = sweep_model(problem.a)
    a, w, (m, n) = problem.a, width_of(problem), problem.a.shape

    @model.Constraint(range(m), range(m), range(w, n))
    def window(model, i, p, j):
        return model.x[i, j] - model.x[p, j - w] >= a[p, j - w]

    return model
