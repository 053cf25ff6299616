"""Solutions of lesson 3. Paste each one over the starter cell of its exercise."""

# Exercise 1
# Column 2 must be open, since its entries are equal. Columns 0, 1 and 3 may be open or closed.
fitting = [(0, 3), (0, 4), (1, 3), (1, 4), (2, 3), (2, 4)]

# Exercise 2
# All y add up to the sum of the map, so the z add up to that sum divided by the number of bixels.
weak_bound = 14 / 8

# Exercise 3
# The middle column opens in both rows together. In a sweep, the upper row's left bixel comes before
# that, and the lower row's right bixel comes after it. Without a sweep, those two share a segment.
awkward = [[1, 0, 1, 0, 0], [0, 0, 1, 0, 1]]


# Exercise 4
# A row may start an interval only while the beam is on. Summed over the slots, this says that the
# beam-on time is at least the sum of the row's rises, which is the bound of lesson 1.
def strengthen(model):
    @model.Constraint(model.times, range(m))
    def starts_only_while_on(model, t, i):
        return sum(model.s[t, i, :]) <= model.z[t]
