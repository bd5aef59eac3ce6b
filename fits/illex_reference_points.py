"""Was Illex fished above F0.1 in 1977? Kawahara's (1979) yield per recruit, with the VPA's uncertainty carried in."""

import squidjax as sj

# At his M of 0.1 a month, opening later raises the yield.
for first in ("May", "Jun", "Jul"):
    value = sj.simulate("kawahara", season=(first, "Nov")).summary().value
    print(f"From {first}: F0.1 is {value['F01']:.2f} a month, and yields {value['yield_at[F01]']:.0f} g a recruit.")

vpa = sj.cohort(sj.datasets.illex_1977(), decline=sj.datasets.illex_1977_decline(), mean_f=(2, 7))
points = sj.simulate("kawahara", season=("May", "Oct"), fit=vpa)  # rates go from four weeks to months
print(points)

# How large the stock would have had to be for the catch to be taken at F0.1.
stocks = sj.simulate("kawahara", season=("May", "Oct"), fit=vpa, combinations=True, fix={"M": 0.1})
print(stocks.summary().value)
